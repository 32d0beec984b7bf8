"""Finds the labels that look alike on paper, which count as one answer."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Literal

from hwr_runtime.text.script import SAME_LETTER, SAME_ON_PAPER, is_arabic
from hwr_runtime.version import FIRST_RELEASE

Joining = Literal["all", "same-codes", "none"]
"""Which look-alikes count as one answer, and not as rivals."""

_LISTED = 5  # unknown labels in a message
_FOLDED = SAME_ON_PAPER | SAME_LETTER
# Writers leave out vowel marks, spaces, joiners and punctuation. A gap or a stop between digits
# does count, and so does a hyphen that may be a minus sign.
_UNSEEN = re.compile(
    r"(?<=[^\W\d]) ?[-–] ?(?=[^\W\d])|(?<!\d)[ .,،]|[ .,،](?!\d)"
    r"""|[ء\u064b-\u065f\u0670\u200c()\[\]«»"']"""
)


def joining_for(release: str) -> Joining:
    """Return the rule for a bundle that needs this release.

    Programs that were written for the first release count on one code for an accepted label.
    """
    return "same-codes" if release == FIRST_RELEASE else "all"


def on_paper(label: str) -> str:
    """Return what all the labels that look like this one have in common.

    A lone letter, or a label that is not Arabic, looks like nothing else.
    """
    if not is_arabic(label):
        return label
    return common if len(common := bare(label)) > 1 else label


def bare(text: str) -> str:
    """Return text without what writers leave out, and with one letter for those that they mix."""
    return _UNSEEN.sub("", text).translate(_FOLDED)


def with_hints(unknown: Sequence[str], labels: Iterable[str]) -> str:
    """List the first few unknown labels for a message, each as `with_hint` does."""
    named = ", ".join(with_hint(label, labels) for label in unknown[:_LISTED])
    return named + (f" and {len(unknown) - _LISTED} more" if len(unknown) > _LISTED else "")


def with_hint(unknown: str, labels: Iterable[str]) -> str:
    """Quote an unknown label for a message, with any that looks like it and how they differ."""
    key = on_paper(unknown).casefold()
    if (meant := next((x for x in labels if on_paper(x).casefold() == key), None)) is None:
        return repr(unknown)
    ours, theirs = (
        ", ".join(
            f"U+{ord(x):04X} {unicodedata.name(x, '')}" for x in sorted(set(one) - set(other))
        )
        for one, other in ((meant, unknown), (unknown, meant))
    )
    differences = [f"has {ours}"] * bool(ours) + [f"has no {theirs}"] * bool(theirs)
    which = f", which {' and '.join(differences)}" if differences else ""
    return f"{unknown!r} (did you mean {meant!r}{which}?)"


def lookalike_groups(
    labels: Sequence[str], kinds: Sequence[Hashable] | None = None
) -> dict[int, tuple[int, ...]]:
    """Return, for the index of each label that has look-alikes, those of its group, rising.

    If `kinds` gives a value for each label, only labels with the same value are grouped.
    """
    groups = defaultdict(list)
    for index, label in enumerate(labels):
        groups[on_paper(label), kinds[index] if kinds else None].append(index)
    shared = [tuple(group) for group in groups.values() if len(group) > 1]
    return {index: group for group in shared for index in group}
