"""Finds the labels that look alike on paper, which count as one answer."""

import re
from collections import defaultdict
from collections.abc import Iterable

from hwr_runtime.text.script import is_arabic

# Writers add and drop hamza and final dots, and Persian yeh and kaf are written like the Arabic.
_SAME_LETTER = str.maketrans("أإآٱىیئةؤک۰۱۲۳۷۸۹", "اااايييهوك٠١٢٣٧٨٩")
# Spaces, joiners, punctuation and vowel marks are no letters. A gap between digits does count.
_UNSEEN = re.compile(r"ء|(?<!\d)[\W_]|[\W_](?![\W_]*\d)")


def on_paper(label: str) -> str:
    """Return what all the labels that look like this one have in common.

    A lone letter, or a label that is not Arabic, looks like nothing else.
    """
    if not is_arabic(label):
        return label
    bare = _UNSEEN.sub("", label).translate(_SAME_LETTER)
    return bare if len(bare) > 1 else label


def lookalike_groups(labels: Iterable[str]) -> dict[int, tuple[int, ...]]:
    """Return, for the index of each label that has look-alikes, those of its group, rising."""
    groups = defaultdict(list)
    for index, label in enumerate(labels):
        groups[on_paper(label)].append(index)
    shared = [tuple(group) for group in groups.values() if len(group) > 1]
    return {index: group for group in shared for index in group}
