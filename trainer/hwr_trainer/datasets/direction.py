"""Finds Arabic that a PDF or an old program has stored in visual order, from the left."""

import re
import unicodedata
from collections.abc import Sequence

from hwr_runtime.text.labels import PRESENTATION_FORMS, normalise_label
from hwr_runtime.text.script import TATWEEL

VISUAL_ORDER = (
    "is in visual order, with its last letter first, as text that is copied from a PDF often is; "
    "export it again from its source, in logical order"
)
"""The cause, for a message about one text."""

_WORD = re.compile("[\u0621-\u064a\u066e-\u06d3]+")
_LEAST_SIGNS = 3
# In a reversed lam-alef, the article's lam follows the next word's alef: اإلصبع for الإصبع.
_SWAPPED_LAM_ALEF = re.compile(r"(?<!\w)[وبفك]?ا[اأإآ]ل")


def is_shaped_backwards(text: str) -> bool:
    """Whether a text's presentation forms join up better when it is read from its end."""
    if not PRESENTATION_FORMS.search(text):
        return False
    return _broken_joins(text[::-1]) < _broken_joins(text)


def _broken_joins(text: str) -> int:
    """Count the places where a form reaches out to a neighbour that does not reach back."""
    forms = [
        unicodedata.decomposition(char).partition(">")[0].lstrip("<")
        for char in f" {text} "
        if not unicodedata.combining(char) and char != TATWEEL
    ]
    leads_on = [form in ("initial", "medial") for form in forms[:-1]]
    follows = [form in ("final", "medial") for form in forms[1:]]
    return sum(one != other for one, other in zip(leads_on, follows, strict=True))


def backward_words(texts: Sequence[str]) -> list[int]:
    """Return the indices of the texts that show a list of plain letters to be reversed, if it is.

    No word begins with ة or ى, and far more begin with the article than end with its reverse.
    """
    backward, forward = [], 0
    for index, text in enumerate(texts):
        words = [word for word in _WORD.findall(normalise_label(text)) if len(word) > 2]
        forward += sum(x[-1] in "ةى" or x.startswith("ال") for x in words)
        backward += [index for x in words if x[0] in "ةى" or (x.endswith("لا") and len(x) > 4)]
    return backward if len(backward) >= max(_LEAST_SIGNS, 2 * forward) else []


def begins_impossibly(text: str) -> bool:
    """Whether some word of a text begins with a letter that can only end one."""
    return any(word[0] in "ةى" and len(word) > 2 for word in _WORD.findall(text))


def has_swapped_lam_alef(text: str) -> bool:
    return _SWAPPED_LAM_ALEF.search(normalise_label(text)) is not None
