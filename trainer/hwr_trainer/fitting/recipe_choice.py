"""Chooses the recipe for a fit or a study, keeping the options of release 0.1.0 in force."""

import logging
import os
from collections.abc import Iterable, Mapping

from hwr_trainer.network.files import read_network, text_encoder_of
from hwr_trainer.recipes import RELEASED_DEFAULT, Recipe, load_recipe
from hwr_trainer.recipes.settings import Value, with_settings

_FORMER_DEFAULT = "synthetic"
# The settings that mean the same in both recipes, by their whole key or its first part.
_SHARED = {"augmentation", "pca", "spelling", "confidence", "text", "fusion.sure_lead"}
_SHARED |= {"box", "moments", "equimass", "gradients", "line", "shortlist.size", "shortlist.share"}
_SHARED |= {"design.unknown_share"}


def chosen_recipe(
    name: str | os.PathLike[str],
    settings: Mapping[str, Value],
    network: str | None = None,
    has_fonts: bool = False,
    varied: Iterable[str] = (),
    release: str | None = None,
) -> Recipe:
    """Load a recipe, with its settings changed and any `network` in place of its own.

    The default gives way to the former one, with a notice, for options that only that can honour.
    `varied` are the keys of any settings that a study will change. `release` is that of the
    devices, if it is given.
    """
    keys = [key for key, value in settings.items() if (key, value) != ("cleaning", 2)]
    if name == "default" and (cause := _cause_to_give_way([*keys, *varied], network, has_fonts)):
        logging.getLogger("hwr").info(
            "%s, so the recipe is %r, which draws images of every spelling", cause, _FORMER_DEFAULT
        )
        name = _FORMER_DEFAULT
    elif name == "default" and release == "0.2.0":
        name = RELEASED_DEFAULT
    return with_settings(load_recipe(name, network), settings)


def _cause_to_give_way(keys: list[str], network: str | None, has_fonts: bool) -> str | None:
    for key in keys:
        if _SHARED.isdisjoint([key, key.partition(".")[0]]):
            return f"{key} is set"
    if network and text_encoder_of(read_network(network)) is None:
        return f"{network}: has no text encoder"
    return "fonts are given" if has_fonts else None
