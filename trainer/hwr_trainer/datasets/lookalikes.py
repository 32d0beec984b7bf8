"""Warns of labels and images that no recogniser could keep apart."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable

from hwr_runtime.words.lookalikes import lookalike_groups

_NAMED = 10  # groups in one message

_log = logging.getLogger("hwr")


def warn_of_twin_labels(new: Collection[str], known: Iterable[str]) -> None:
    """Say which new labels look like others on paper."""
    labels = [*known, *new]
    groups = [
        [labels[x] for x in group] for group in dict.fromkeys(lookalike_groups(labels).values())
    ]
    if named := [" and ".join(map(repr, x)) for x in groups if any(label in new for label in x)]:
        more = f", and {len(named) - _NAMED} more such groups," if len(named) > _NAMED else ""
        _log.warning(
            "%s%s look alike on paper; the first is answered, with the codes of all (in a bundle "
            "for hwr 0.1.0, only if their codes are the same)",
            *("; ".join(named[:_NAMED]), more),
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
