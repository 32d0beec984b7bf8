"""Warns of labels and images that no recogniser could keep apart."""

import logging
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable

from hwr_runtime.text.script import as_written

_log = logging.getLogger("hwr")


def warn_of_twin_labels(new: Collection[str], known: Iterable[str]) -> None:
    """Warn of each new label that differs from another only by vowel marks or hamza."""
    groups = defaultdict(set)
    for label in (*known, *new):
        # NFD splits hamza and madda off their letters as marks, which `as_written` drops.
        bare = as_written(unicodedata.normalize("NFD", label.replace("ئ", "ي")))
        groups[bare.replace("ء", "") or bare].add(label)
    for group in groups.values():
        if len(group) > 1 and any(label in new for label in group):
            _log.warning(
                "%s differ only by vowel marks or hamza, which writers leave out; if they are one "
                "name, list one as a spelling of the other",
                " and ".join(map(repr, sorted(group))),
            )


def warn_of_shared_images(uses: Iterable[tuple[str, str, str]]) -> None:
    """Warn of each image that is listed under more than one label.

    uses: for each sample, the digest of its pixels, its label, and where it is listed.
    """
    labels: dict[str, dict[str, str]] = defaultdict(dict)
    for key, label, origin in uses:
        labels[key].setdefault(label, origin)
    for origins in labels.values():
        (first, where), *others = origins.items()
        for label, origin in others:
            _log.warning(
                "%s: is %r here, and the same image is %r at %s", origin, label, first, where
            )
