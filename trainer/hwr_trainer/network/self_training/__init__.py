"""Self-training: adapts a network to a site's images by teaching it its own surest answers.

In each round `guessing` labels the images, and the network trains on the best supported of them,
distorted, beside synthetic ones. `checking` then compares it with the network that it began as.
"""

import logging
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from hwr_runtime._internal.arrays import Grey, Ink
from hwr_runtime._internal.files import write_atomically
from hwr_runtime.bundle.manifest import digest
from hwr_trainer.datasets import Data, PathLike, Sample, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.errors import DataError, RecipeError
from hwr_trainer.network import SHIPPED
from hwr_trainer.network.files import is_line_network, read_network
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.network.lines.training import train_line_network
from hwr_trainer.network.self_training.checking import Check, labelled_check, unlabelled_checks
from hwr_trainer.network.self_training.guessing import Content, Guesser, ink_of
from hwr_trainer.network.self_training.images import labelled_inks, synthetic_inks, unlabelled_pages
from hwr_trainer.network.training import train_network
from hwr_trainer.parallel.workers import with_progress


@dataclass(frozen=True)
class _Rounds:
    """How one kind of content is self-trained."""

    trusted: tuple[float, ...]
    """The share of the images that each round learns from."""
    steps: int
    """In all."""
    settings: Mapping[str, object]


# Averaging evens out the pull of the labels that are wrong. All were tuned on figures.
_ROUNDS = {
    "word": _Rounds((0.65, 0.8), 600, {"averaging": 0.6}),
    "text": _Rounds((0.65, 0.8), 600, {"averaging": 0.6, "dropout": 0.25}),
    "number": _Rounds((0.65, 0.8, 0.88), 1800, {"averaging": 0.6, "dropout": 0.25, "damage": 1}),
}
_LEAST_SUPPORT = 0.05  # below this a guess is no label, however few are better
_HELD_BACK, _MOST_HELD_BACK = 10, 300  # one image in so many, and their number
_FEWEST = 20

_log = logging.getLogger("hwr")


def self_train(
    output: PathLike,
    unlabelled: Sequence[PathLike],
    data: Data = (),
    *,
    content: Content,
    start: str | None = None,
    steps: int | None = None,
    watch: Sequence[PathLike] = (),
    images: PathLike | None = None,
    skip_bad: bool = False,
    **options: Any,
) -> list[Check]:
    """Adapt a network to the images in some folders, and to any labelled `data` too.

    Returns the checks that it passed. If one shows harm, it raises DataError and writes nothing.
    The labelled sets in `watch` are among the checks. The rest is as for `train_line_network`.
    """
    path, start = Path(output), start or "shipped"
    stored = read_network(start, SHIPPED if content == "word" else SHIPPED_LINES)
    if is_line_network(stored) == (content == "word"):
        raise RecipeError(f"{start}: does not read the kind {content}, so it cannot label images")
    with gathering(skip=skip_bad) as faults:
        pages = unlabelled_pages(unlabelled, content, faults)
        labelled = read_samples(data, "train", faults, content)
        known = labelled_inks(labelled, content, faults)
        watched = {str(each): labelled_inks(each, content, faults) for each in watch}
    taken = set(known).union(*watched.values())
    cleaned = ((key, ink_of(pages[key], content)) for key in sorted(pages.keys() - taken))
    inks = {key: ink for key, ink in cleaned if ink is not None}
    if len(inks) < _FEWEST:
        raise DataError(f"{path}: {len(inks)} unlabelled images are too few; it takes {_FEWEST}")
    held_back = [inks.pop(key) for key in [*inks][::_HELD_BACK][:_MOST_HELD_BACK]]

    work = path.with_name(f"{path.name}.rounds")  # a finished round is kept, for resuming
    train = train_network if content == "word" else partial(train_line_network, content=content)
    rounds = _ROUNDS[content]
    options["steps"] = -(-(steps or rounds.steps) // len(rounds.trusted))
    options["images"] = images or work
    options["settings"] = {"kept": 1, **rounds.settings, **(options.get("settings") or {})}
    network = stored.SerializeToString()
    first = guesser = Guesser(network, content)
    for number, share in enumerate(rounds.trusted, 1):
        guessed = _surest(guesser, inks, pages, share)
        if not guessed:
            raise DataError(
                f"{path}: the network can read none of these images as the kind {content}"
            )
        _log.info("round %d: learning from the %d surest of %d", number, len(guessed), len(inks))
        labels = [(x.origin, x.label) for x in guessed], [(x, known[x][1]) for x in known]
        file = work / f"{digest(repr((digest(network), labels, options)).encode())[:12]}.onnx"
        if not file.exists():
            train(file, [*labelled, *guessed], start=start, skip_bad=skip_bad, **options)
        start, guesser = str(file), Guesser(network := file.read_bytes(), content)

    checks = unlabelled_checks(first, guesser, held_back)
    checks.append(
        labelled_check("synthetic images", first, guesser, synthetic_inks(content, len(inks)))
    )
    checks += [labelled_check(x, first, guesser, [*own.values()], 0) for x, own in watched.items()]
    if harms := [check for check in checks if check.is_harmed]:
        shutil.rmtree(work, ignore_errors=True)
        raise DataError(f"{path}: not written, since self-training did harm: {harms[0]}")
    write_atomically(path, network)
    shutil.rmtree(work, ignore_errors=True)
    return checks


def _surest(
    guesser: Guesser, inks: Mapping[str, Ink], pages: Mapping[str, Grey], share: float
) -> list[Sample]:
    """Label the images, and return the best supported share of them."""
    guesses = {key: guesser(inks[key]) for key in with_progress(inks, len(inks), "Labelling")}
    ranked = sorted(guesses.items(), key=lambda pair: -pair[1].support)[: round(share * len(inks))]
    return [
        Sample(pages[key], guess.label, origin=key)
        for key, guess in ranked
        if guess.label and guess.support >= _LEAST_SUPPORT
    ]
