"""Builds a grammar from states that are joined by words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

import numpy as np

from hwr_runtime.ctc.grammars.automaton import FINAL, START, Grammar
from hwr_runtime.text.lines import LINE_SYMBOLS, MARKS, comparable_words, reordered

Alphabet = Mapping[str, Mapping[str, float]]
"""For each label of a grammar, the characters that count for it, with their weights. The label ""
is for what is passed over, and the character "" is CTC's blank."""


def skeleton(text: str) -> str:
    """Return a text as labels of WRITING, in their order on the page from the right.

    Spaces and marks go, and spellings that look alike on paper become the same.
    """
    return "".join(comparable_words(reordered(text))).replace("ء", "")


def _writing() -> Alphabet:
    labels: dict[str, dict[str, float]] = defaultdict(dict)
    for symbol in LINE_SYMBOLS:
        labels["" if symbol in MARKS else skeleton(symbol)][symbol] = 1
    return dict(labels)


WRITING = _writing()
"""Letters and digits. Spaces and marks are passed over, since writers and the network both move
spaces freely."""


class Builder:
    """Collects a grammar. Its texts are strings of labels, in their order from the right."""

    def __init__(self, alphabet: Alphabet) -> None:
        """Labels are numbered in the alphabet's order, but for "", which is always first."""
        self._alphabet = {"": alphabet[""]} | dict(alphabet)
        self._numbers = count(FINAL + 1)
        self._words: list[tuple[int, int, str, int]] = []

    def state(self) -> int:
        return next(self._numbers)

    def join(self, source: int, target: int, texts: Iterable[str], value: int = 0) -> None:
        """Lead from one state to another by any of the texts, and add `value`.

        An empty text, which cannot have a value, lets that step be left out.
        """
        self._words += [(source, target, text, value) for text in texts]

    def after(self, source: int, texts: Iterable[str], value: int = 0) -> int:
        """Return a new state, which any of the texts leads to."""
        self.join(source, target := self.state(), texts, value)
        return target

    def grammar(self, from_left: bool = False) -> Grammar:
        """Return the automaton, in which words from one state share their beginnings.

        No word may lead to START or from FINAL.
        """
        words = self._words
        if from_left:
            turned = {START: FINAL, FINAL: START}
            words = [(turned.get(b, b), turned.get(a, a), x[::-1], v) for a, b, x, v in words]
        numbers = {label: number for number, label in enumerate(self._alphabet)}
        states: dict[int | tuple[int, str], int] = {START: START, FINAL: FINAL}
        arcs: dict[tuple[int, int, int, int, int], None] = {}
        for source, target, text, value in _without_skips(words):
            state = states.setdefault(source, len(states))
            for label in text[:-1]:
                following = states.setdefault((state, label), len(states))
                arcs[state, following, numbers[label], 0, 0] = None
                state = following
            following = states.setdefault(target, len(states))
            arcs[state, following, numbers[text[-1]], *_scientific(value)] = None
        characters = sorted({x for own in self._alphabet.values() for x in own})
        labels = np.array([[own.get(x, 0) for x in characters] for own in self._alphabet.values()])
        table = np.array(list(arcs), np.int32).reshape(-1, 5)
        return Grammar("".join(x or "\0" for x in characters), labels, table, from_left)


def _without_skips(words: list[tuple[int, int, str, int]]) -> Iterator[tuple[int, int, str, int]]:
    """Yield the words, with each empty one replaced by those that it leads to."""
    skips, leaving = defaultdict(list), defaultdict(list)
    for source, target, text, value in words:
        if text:
            leaving[source].append((target, text, value))
        else:
            skips[source].append(target)

    def reached(state: int) -> list[int]:
        return [*dict.fromkeys([state, *(x for each in skips[state] for x in reached(each))])]

    pending = [START]
    for source in pending:  # grows, so that only states in which a word can end get arcs
        for target, text, value in (x for each in reached(source) for x in leaving[each]):
            ahead = reached(target)
            if FINAL in ahead:
                yield source, FINAL, text, value
            if any(leaving[each] for each in ahead):
                yield source, target, text, value
                pending += [] if target in pending else [target]


def _scientific(value: int) -> tuple[int, int]:
    """Return m and e such that the value is m × 10^e."""
    exponent = len(str(value)) - len(str(value).rstrip("0")) if value else 0
    return value // 10**exponent, exponent
