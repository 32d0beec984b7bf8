"""Finds known phrases, such as a cheque's captions, in a transcription that has errors."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate

from hwr_runtime.text.lines import comparable_words

_LONG = 6  # letters; a shorter phrase must be whole words
_LETTERS_FOR_AN_ERROR = 4


@dataclass(frozen=True)
class Match:
    """A phrase in a text. It is placed among the text's `letters_of`."""

    role: str
    start: int
    end: int
    errors: int


def words_of(text: str) -> list[str]:
    """Split a text into words, without what writers and readers add or drop freely."""
    return comparable_words(text.replace("ء", ""))


def letters_of(text: str) -> str:
    return "".join(words_of(text))


class Phrases:
    """Phrases by their roles. One letter in four may be wrong, and spaces may be anywhere."""

    def __init__(self, roles: Mapping[str, Sequence[str]]) -> None:
        self._roles: dict[str, set[str]] = defaultdict(set)
        for role, phrases in roles.items():
            for phrase in filter(None, map(letters_of, phrases)):
                self._roles[phrase].add(role)
        self._with_pair: dict[str, list[str]] = defaultdict(list)
        for phrase in self._roles:
            for pair in _runs(f" {phrase} " if len(phrase) < _LONG else phrase, 2):
                self._with_pair[pair].append(phrase)

    def within(self, text: str) -> list[Match]:
        """Return the best match of each phrase that a text in logical order holds."""
        words = words_of(text)
        letters, edges = "".join(words), [0, *accumulate(map(len, words))]
        pairs = {*_runs(letters, 2), *_runs(f" {' '.join(words)} ", 2)}
        matches = []
        for phrase, shared in Counter(x for y in pairs for x in self._with_pair.get(y, ())).items():
            most, is_long = len(phrase) // _LETTERS_FOR_AN_ERROR, len(phrase) >= _LONG
            # Each error spoils at most two of the phrase's pairs of letters.
            if shared >= len(phrase) + (-1 if is_long else 1) - 2 * most:
                found = (
                    [_nearest(phrase, letters, most)]
                    if is_long
                    else _as_words(phrase, letters, edges)
                )
                errors, start, end = min(found, default=(most + 1, 0, 0))
                if errors <= most:
                    matches += [Match(role, start, end, errors) for role in self._roles[phrase]]
        return sorted(matches, key=lambda each: (each.start, each.end, each.role))


class Likeness:
    """Measures how much of a text is made of some words, by their runs of three letters."""

    def __init__(self, words: Iterable[str]) -> None:
        self._words = set(map(letters_of, words))
        self._runs = {x for word in self._words for x in _runs(word, 3)}
        self._lengths = sorted({len(x) for x in self._words if len(x) > 3})

    def has_a_word(self, text: str) -> bool:
        """Whether a text holds one of them exactly. One of three letters must stand alone."""
        words = words_of(text)
        runs = (x for length in self._lengths for x in _runs("".join(words), length))
        return not self._words.isdisjoint([*runs, *(x for x in words if len(x) == 3)])

    def covered(self, letters: str) -> list[bool]:
        """Return whether each letter is in such a run."""
        found = [False, False, *(x in self._runs for x in _runs(letters, 3))]
        return [any(found[index : index + 3]) for index in range(len(letters))]


def _runs(text: str, length: int) -> list[str]:
    return [text[start : start + length] for start in range(len(text) - length + 1)]


def _as_words(phrase: str, letters: str, edges: list[int]) -> Iterator[tuple[int, int, int]]:
    """Yield the edit distance of each few whole words of about the phrase's length."""
    for index, start in enumerate(edges):
        for end in edges[index + 1 : index + 4]:
            if abs(end - start - len(phrase)) <= 1:
                yield _best_end(f"^^{phrase}$$", f"^^{letters[start:end]}$$")[0], start, end


def _nearest(phrase: str, text: str, most: int) -> tuple[int, int, int]:
    """Return the least edit distance to any part of a text, and that part's start and end.

    The start is right only if the distance is at `most` so much.
    """
    if (start := text.find(phrase)) >= 0:
        return 0, start, start + len(phrase)
    errors, end = _best_end(phrase, text)
    return (
        errors,
        end - (_best_end(phrase[::-1], text[:end][::-1])[1] if errors <= most else 0),
        end,
    )


def _best_end(phrase: str, text: str) -> tuple[int, int]:
    """Return that distance and that end, by Myers's algorithm, which holds a column in bits."""
    places, last = _places_of(phrase), 1 << len(phrase) - 1
    rises, falls, errors, best = 2 * last - 1, 0, len(phrase), (len(phrase), 0)
    for end, letter in enumerate(text, 1):
        same = places.get(letter, 0) | falls
        same |= ((same & rises) + rises) ^ rises
        more, fewer = falls | ~(same | rises), rises & same
        errors += bool(more & last) - bool(fewer & last)
        rises, falls = (
            (fewer << 1 | ~(same | more << 1)) & (2 * last - 1),
            more << 1 & same & (2 * last - 1),
        )
        if errors < best[0] or (errors, end - 1) == best:
            best = errors, end
    return best


@cache
def _places_of(phrase: str) -> dict[str, int]:
    return {x: sum(1 << place for place, own in enumerate(phrase) if own == x) for x in phrase}
