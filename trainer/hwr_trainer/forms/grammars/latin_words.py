"""The grammar of an amount in a language that names tens before units, such as French.

Its texts are in logical order, since a field mirrors a Latin line before it searches. Hyphens,
spaces, case and accents never reach a grammar. Plurals need not agree, and any "et" may be missing.
"""

import string
from collections.abc import Iterable

from hwr_runtime.ctc.grammars.automaton import FINAL, START
from hwr_runtime.ctc.grammars.building import Builder, skeleton
from hwr_trainer.currencies import Currency
from hwr_trainer.languages import Language

_GUARDS = ("", "x", "xx", "xxx")


def _texts(words: Iterable[str]) -> list[str]:
    return [*dict.fromkeys(skeleton(word)[::-1] for word in words)]


class LatinAmounts:
    """Adds one language's amounts to a grammar. A method that takes a `source` and a `target` adds
    the ways from one to the other. Its `worth` is the value of one of what the number counts."""

    def __init__(self, builder: Builder, language: Language, currency: Currency) -> None:
        self._join, self._after, self._state = builder.join, builder.after, builder.state
        self._language, self._words, self._places = language, currency, currency.places or 0
        self._link = ["", *_texts(language.links)]

    def add(self) -> None:
        words, number, end = self._words, self._state(), self._state()
        names = _texts([*words.units, *words.signs])
        start = self._after(self._after(START, _GUARDS), ["", *_texts(words.opening), *names])
        self._join(self._after(end, ["", *_texts(words.closing)]), FINAL, _GUARDS)
        self._number(start, number, 10**self._places)
        named = self._named(number, names)
        for state in (number, named):
            self._join(state, end, [""])
        if self._places:
            self._minor_part(number, named, end)
            self._decimals(number, names, end)
            self._number(start, coins := self._state(), 1)
            self._join(self._named(coins, _texts(words.minor_units)), end, [""])

    def _named(self, number: int, names: list[str]) -> int:
        unit = self._after(self._after(number, ["", *_texts(self._language.partitives)]), names)
        return self._after(unit, ["", *_texts(self._words.countries)])

    def _minor_part(self, number: int, named: int, end: int) -> None:
        """What follows the whole units. Without their name, the minor part needs its own, and in
        words it also needs an "et", or "cent vingt centimes" would have a second meaning."""
        after_name, bare = self._after(named, self._link), self._after(number, self._link)
        self._count(after_name, end, self._places, 1)
        either, count = self._after(number, self._link[1:]), self._state()
        self._join(after_name, either, [""])
        self._count(either, count, self._places, 1)
        self._join(either, count, self._numeral(0))
        self._figures(number, count, self._places, 1)
        self._join(count, end, _texts(self._words.minor_units))
        for places in range(min(2, self._places), self._places + 1):
            part = self._state()
            for source in (after_name, bare):
                self._figures(source, part, places, 10 ** (self._places - places))
            fraction = self._after(part, ["/1" + "0" * places])
            self._join(fraction, end, ["", *_texts([*self._words.units, *self._words.signs])])

    def _decimals(self, number: int, names: list[str], end: int) -> None:
        comma, count = self._after(number, _texts(self._words.points)), self._state()
        for places in range(1, self._places + 1):
            self._count(comma, count, places, 10 ** (self._places - places))
        for zeros in range(1, self._places):
            lead = self._after(comma, [each * zeros for each in self._numeral(0)])
            self._count(lead, count, self._places - zeros, 1)
        self._join(self._named(count, ["", *names, *_texts(self._words.minor_units)]), end, [""])

    def _count(self, source: int, target: int, places: int, worth: int) -> None:
        """A number of up to so many places, in words or in figures."""
        (self._up_to_9, self._up_to_99, self._up_to_999)[places - 1](source, target, worth)
        self._figures(source, target, places, worth)

    def _figures(self, source: int, target: int, places: int, worth: int) -> None:
        for place in range(places):
            before = self._after(source, [""])
            for value, digit in enumerate(string.digits):
                self._join(before, target, [digit], value * worth * 10**place)
            target = before

    def _number(self, source: int, target: int, worth: int) -> None:
        """From 1 to 999,999,999, and a few milliards, which are usual among centimes."""
        hundreds = self._state()
        for count in range(11, 20):  # as in douze cent cinquante
            texts = [a + b for a in self._numeral(count) for b in self._numeral(100)]
            self._join(source, hundreds, texts, 100 * count * worth)
        self._join(hundreds, target, [""])
        self._up_to_99(hundreds, target, worth)
        for scale in (10**9, 10**6, 1000):
            count, rest = self._state(), self._after(source, [""])
            self._count(source, count, 3 if scale < 10**9 else 1 + (worth == 1), scale * worth)
            group = self._after(count, self._numeral(scale))
            if scale == 1000:
                self._join(source, group, self._numeral(scale), scale * worth)
            else:
                halves = [a + b for a in self._link for b in _texts(self._words.halves)]
                self._join(group, target, halves, scale * worth // 2)
            self._join(group, target, [""])
            self._join(group, rest, self._link)
            source = rest
        self._up_to_999(source, target, worth)

    def _up_to_999(self, source: int, target: int, worth: int) -> None:
        hundreds, rest = self._state(), self._after(source, [""])
        for count in range(1, 10):
            counts = self._numeral(count) + [""] * (count == 1)
            texts = [a + b for a in counts for b in self._numeral(100)]
            self._join(source, hundreds, texts, 100 * count * worth)
        self._join(hundreds, target, [""])
        self._join(hundreds, rest, self._link)
        self._up_to_99(rest, target, worth)

    def _up_to_99(self, source: int, target: int, worth: int) -> None:
        units, teens = self._after(source, [""]), self._after(source, [""])
        for value in range(20, 100, 10):
            tens = self._after(source, self._numeral(value), value * worth)
            self._join(tens, target, [""])
            for following in [units, teens][: 1 + (value in self._language.scores)]:
                self._join(tens, following, self._link)
        self._up_to_9(units, target, worth)
        for value in range(10, 20):
            self._join(teens, target, self._numeral(value), value * worth)

    def _up_to_9(self, source: int, target: int, worth: int) -> None:
        for value in range(1, 10):
            self._join(source, target, self._numeral(value), value * worth)

    def _numeral(self, value: int) -> list[str]:
        return _texts(self._words.numerals.get(str(value), ()))
