"""Counts the errors in a line's reading, against its transcription."""

from dataclasses import dataclass

from rapidfuzz.distance import Levenshtein

from hwr_runtime.text.lines import comparable_words
from hwr_runtime.text.script import is_arabic


@dataclass(frozen=True)
class EditCounts:
    """Insertions, deletions and substitutions, and the transcription's size in the same units."""

    letter_errors: int
    letters: int
    word_errors: int
    words: int


def arabic_letters(text: str) -> str:
    """Return a line's Arabic letters alone, in the form in which they are compared."""
    return "".join(filter(is_arabic, "".join(comparable_words(text))))


def edit_counts(read: str | None, truth: str) -> EditCounts:
    """Compare by `comparable_words`, which include numbers, and by letters: the Arabic ones, or in
    a line that has none, all its letters and digits."""
    words = [comparable_words(text) for text in (read or "", truth)]
    letters = ["".join(own) for own in words]
    letters = [*map(arabic_letters, letters)] if is_arabic(truth) else letters
    return EditCounts(
        Levenshtein.distance(*letters), len(letters[1]), Levenshtein.distance(*words), len(words[1])
    )
