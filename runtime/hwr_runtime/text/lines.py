"""Whole lines of text: the symbols that they are read in, and their order on the page."""

import re
import string
import unicodedata
from collections.abc import Collection
from functools import cache

from hwr_runtime.text.script import (
    ARABIC_DIGITS,
    DIGITS,
    LETTERS,
    SAME_LETTER,
    TATWEEL,
    as_written,
    is_arabic,
)

MARKS = '.,،:؛؟!-=/#()"%+'
LINE_SYMBOLS = ("", " ", *LETTERS, *DIGITS, *string.ascii_lowercase, *MARKS)
"""What every grammar knows, with CTC's blank first. Each network's file names its own symbols."""
RAISED, STRUCK = "^", "▒"
"""The symbols before small raised digits, and for a digit or a word that is struck out."""

_ACCENTED = "àâçèéêëîïôùûü"
VARIANTS = {
    **{x: unicodedata.normalize("NFD", x)[0].lower() for x in _ACCENTED + "ÀÂÇÈÉÊÎÏÔ"},
    **dict(zip(string.ascii_uppercase + "'?;*×", string.ascii_lowercase + " ؟؛##", strict=True)),
}
"""What a network may tell apart from one of LINE_SYMBOLS. Only a transcription shows these."""

TO_ASCII_DIGITS = str.maketrans(ARABIC_DIGITS + "۰۱۲۳۴۵۶۷۸۹", 2 * string.digits)

_SAME_MARK = str.maketrans("–—_٫٬«»“”?;٪۴۵۶", '---,,""""؟؛%٤٥٦')
_SAME_SPELLING = str.maketrans({"’": "'", "‘": "'", "œ": "oe", "Œ": "OE", "æ": "ae", "Æ": "AE"})
_CHARACTER = "0-9٠-٩A-Za-zÀ-ÖØ-öø-ÿ"
_NOT_ARABIC = re.compile(rf"[{_CHARACTER}](?:[ .,،:/'-]*[{_CHARACTER}])*")
_NUMBER = re.compile(r"\d(?:[.,،:/-]?\d)*")


def reordered(text: str) -> str:
    """Convert between logical order and the order on the page from right to left, either way.

    Numbers and Latin words run from left to right within an Arabic line, and so does the whole of
    a line that has no Arabic letter. Numbers beside Latin words run with those.
    """
    if not is_arabic(text):
        return text[::-1]
    return _NOT_ARABIC.sub(lambda run: _turned(run[0]), text)


def _turned(run: str) -> str:
    if any(map(str.isalpha, run)):
        return run[::-1]
    return _NUMBER.sub(lambda number: number[0][::-1], run)


def as_symbols(text: str) -> str:
    """Reduce a transcription to what a line network can write.

    Vowel marks, tatweel, case and accents go, and so does punctuation that is not in MARKS. Letters
    of other scripts stay, so that the caller can refuse them.
    """
    return spelt_with(text, ())


def spelt_with(text: str, symbols: Collection[str]) -> str:
    """Like `as_symbols`, but keeps what is among a network's `symbols`, such as its capitals."""
    bare = as_written(unicodedata.normalize("NFKC", text)).replace(TATWEEL, "")
    kept = (x if x in symbols else _as_symbol(x) for x in bare.translate(_SAME_SPELLING))
    return " ".join("".join(kept).split())


@cache
def _as_symbol(char: str) -> str:
    char = char.translate(_SAME_MARK).lower()[0]
    char = char if is_arabic(char) else unicodedata.normalize("NFKD", char)[0]
    return char if char.isalnum() or char in MARKS else " "


def comparable_words(text: str) -> list[str]:
    """Split a line into words and numbers, in the form in which two readings count as the same.

    Punctuation is ignored. So are hamza on its seat, the dots of a final yeh or teh marbuta, and
    the choice between the two sets of digits.
    """
    folded = as_symbols(text).translate(SAME_LETTER).translate(TO_ASCII_DIGITS)
    return re.findall(r"[^\W_]+", folded)
