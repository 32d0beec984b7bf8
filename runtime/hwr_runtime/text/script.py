"""Facts about Arabic script: which letters join, and how a text breaks into runs."""

import re
import unicodedata
from typing import Literal

Form = Literal["isolated", "initial", "medial", "final"]

TATWEEL = "\u0640"
DUAL_JOINING = "بتثجحخسشصضطظعغفقكلمنهيىئپچڤڨگ"
RIGHT_JOINING = "اأإآدذرزوؤة"
LETTERS = DUAL_JOINING + RIGHT_JOINING + "ء"
ARABIC_DIGITS = "٠١٢٣٤٥٦٧٨٩"
DIGITS = ARABIC_DIGITS + "0123456789"
# Common substitutes for a letter in handwriting: a hamza or final dots are dropped or added.
STAND_INS = {"ا": "أإ", "أ": "ا", "إ": "ا", "آ": "اأ", "ة": "ه", "ي": "ى", "ى": "ي", "ڨ": "ڤق"}

SAME_ON_PAPER = str.maketrans("ٱکی۰۱۲۳۷۸۹", "اكي٠١٢٣٧٨٩")
"""Folds the characters that are written just like an Arabic one, such as the Persian kaf."""
SAME_LETTER = str.maketrans("أإآىئةؤ", "اااييهو")
"""Folds what writers mix: they add and drop hamza and final dots."""

_ARABIC = "\u0620-\u065f\u066e-\u06d3\u06fa-\u06ff\u0750-\u077f"
_RUN = re.compile(rf"[{_ARABIC}]+|[^\s{_ARABIC}]+")
_ARABIC_LETTER = re.compile(f"[{_ARABIC}]")


def is_arabic(text: str) -> bool:
    """Return whether the text has at least one Arabic letter."""
    return _ARABIC_LETTER.search(text) is not None


def has_latin(text: str) -> bool:
    return any(char.isascii() and char.isalpha() for char in text)


def may_stand_in(char: str, form: Form) -> bool:
    """Return whether a writer may replace this form of a letter with one of its STAND_INS.

    Only a yeh that ends a word loses or gains its dots, and only an unjoined alef gains a hamza.
    """
    only = {"ي": ("isolated", "final"), "ى": ("isolated", "final"), "ا": ("isolated",)}
    return char in STAND_INS and form in only.get(char, (form,))


def as_written(text: str) -> str:
    """Return the text as it is handwritten: without vowel marks or invisible characters.

    Characters that look the same on paper, such as Persian and Arabic kaf, become the Arabic one.
    """
    visible = (char for char in text if unicodedata.category(char) not in ("Mn", "Cf"))
    return "".join(visible).translate(SAME_ON_PAPER)


def runs_from_right(text: str) -> list[str]:
    """Split a text into Arabic words, numbers and other words, in page order from right to left."""
    groups: list[list[str]] = []
    previous_is_latin = False
    for run in _RUN.findall(text):
        latin = not is_arabic(run) and (previous_is_latin or any(map(str.isalpha, run)))
        if groups and (not is_arabic(text) or (latin and previous_is_latin)):
            groups[-1].insert(0, run)
        else:
            groups.append([run])
        previous_is_latin = latin
    return [run for group in groups for run in group]


def forms(word: str) -> list[Form]:
    """Return the positional form that each character takes between its neighbours."""
    joins = [
        first in DUAL_JOINING + TATWEEL and second in DUAL_JOINING + RIGHT_JOINING + TATWEEL
        for first, second in zip(word, word[1:], strict=False)  # noqa: RUF007
    ]
    names: tuple[Form, ...] = ("isolated", "initial", "final", "medial")
    return [names[2 * a + b] for a, b in zip([False, *joins], [*joins, False], strict=True)][
        : len(word)
    ]
