"""The grammar of an amount in words, and its Arabic part. Its value is in minor units.

It is lenient, as writers are: no gender or case has to agree, and any و may be left out. Every
wording has the same weight, so a text that can mean two amounts gives a tie.
"""

import string
from collections.abc import Iterable, Mapping
from itertools import product

from hwr_runtime.ctc.grammars.automaton import FINAL, START, Grammar
from hwr_runtime.ctc.grammars.building import WRITING, Builder, skeleton
from hwr_trainer.currencies import Currency
from hwr_trainer.forms.grammars.latin_words import LatinAmounts
from hwr_trainer.languages import ARABIC, languages

_AND = ("و", "")
_ALPHABET = {**WRITING, "/": {"/": 1.0}}
_COMMA = {",": dict.fromkeys(",،.", 1.0)}


def words_grammar(wordings: Mapping[str, Currency], as_released: bool) -> Grammar:
    """It reads from the end, and so knows what a number counts before it comes to the number.

    wordings: the currency's words, by the code of each language.
    """
    is_arabic = ARABIC in wordings
    builder = _Amounts(wordings[ARABIC], as_released) if is_arabic else Builder(_ALPHABET)
    for code, words in wordings.items():
        if code != ARABIC:
            LatinAmounts(builder, languages()[code], words).add()
    return builder.grammar(from_left=True)


def _texts(words: Iterable[str]) -> list[str]:
    return [*dict.fromkeys(map(skeleton, words))]


class _Amounts(Builder):
    """A method that takes a `source` and a `target` adds the ways from one to the other. Its
    `worth` is the value of one of what the number counts."""

    def __init__(self, currency: Currency, as_released: bool) -> None:
        super().__init__(_ALPHABET if as_released else _ALPHABET | _COMMA)
        self._as_released = as_released
        self._currency, self._places = currency, currency.places or 0
        start, end = self.after(START, ["", *_texts(currency.opening)]), self.state()
        self.join(end, FINAL, ["", *_texts(currency.closing)])
        number, named = self.state(), self.state()
        self._number(start, number, 10**self._places)
        self._units(start, number, named)
        for state in (number, named):
            self.join(state, end, [""])
        if self._places:
            self._with_minor_part(number, named, end)
            self._minor_units_alone(start, end)
        if not as_released:
            self._units_again(number, named, end)
            self._decimals(number, named, end)

    def _units(self, start: int, number: int, target: int) -> None:
        """The currency's name after a number, or standing for one or two by itself."""
        words, worth, unit = self._currency, 10**self._places, self.state()
        self.join(number, unit, _texts(words.units))
        self.join(number, target, _texts(words.signs))
        self.join(unit, target, ["", *_texts(words.countries)])
        self._by_name_alone(start, unit, words.units[:1], words.two_units, worth)

    def _units_again(self, number: int, named: int, end: int) -> None:
        """In the classical way the last one or two are named again, as in مائة ريال وريالان."""
        words, worth, unit = self._currency, 10**self._places, self.state()
        self.join(unit, named, ["", *_texts(words.countries)])
        again = self.after(self.after(number, _texts(words.units)), ["و"])
        one = [name + each for name in _texts(words.units[:1]) for each in self._numeral(1)]
        self.join(again, unit, one, worth)
        self.join(again, unit, _texts(words.two_units), 2 * worth)
        # The bare singular ends the units, or واحد after it could also be one of the minor unit.
        self.join(
            self.after(again, _texts(words.units[:1]), worth), end, ["", *_texts(words.countries)]
        )

    def _decimals(self, number: int, named: int, end: int) -> None:
        """The digits after a decimal comma, said as a number. A written comma is also passed over,
        so أربعمائة ، خمسون is a tie of 400.50 and 450."""
        words, count = self._currency, self.state()
        comma = self.after(number, [",", *_texts(words.points)])
        self.join(named, comma, _texts(words.points))
        for places in range(1, self._places + 1):
            self._minor_count(comma, count, places, 10 ** (self._places - places))
        for zeros in range(1, self._places):
            lead = self.after(comma, [each * zeros for each in self._numeral(0)])
            self._minor_count(lead, count, self._places - zeros, 1)
        unit = self.after(count, ["", *_texts([*words.units, *words.signs, *words.minor_units])])
        self.join(unit, end, ["", *_texts(words.countries)])

    def _with_minor_part(self, number: int, named: int, end: int) -> None:
        """What follows the whole units. Without their name, the minor part needs its own."""
        words, after_name = self._currency, self.after(named, _AND)
        either, count = self.after(number, ["و"]), self.state()
        self.join(after_name, either, [""])
        self._minor_count(either, count, self._places, 1)
        self.join(either, count, self._numeral(0))
        minor = self.after(count, _texts(words.minor_units))
        self.join(minor, end, ["", *_texts(words.countries)])
        if self._places >= 2:
            self._half_or_quarter(after_name, part := self.state(), 10**self._places)
            self.join(part, end, ["", *_texts(words.units[:1])])
        self._minor_count(after_name, end, self._places, 1)
        self._by_name_alone(either, end, words.minor_units[:1], words.two_minor_units, 1)
        if words.tens_of_minor_units:
            self._minor_count(either, tens := self.state(), self._places - 1, 10)
            self.join(tens, end, _texts(words.tens_of_minor_units))
        self._fraction(after_name, end)
        self._fraction(self.after(number, _AND), fraction := self.state())
        unit = self.after(fraction, _texts(words.units))
        self.join(fraction, end, [""])
        self.join(unit, end, ["", *_texts(words.countries)])

    def _minor_units_alone(self, start: int, end: int) -> None:
        """Any number of them, as Algerians count in centimes."""
        words, number = self._currency, self.state()
        self._number(start, number, 1)
        minor = self.after(number, _texts(words.minor_units))
        self.join(minor, end, ["", *_texts(words.countries)])
        self._by_name_alone(start, end, words.minor_units[:1], words.two_minor_units, 1)

    def _by_name_alone(
        self, source: int, target: int, one: Iterable[str], two: Iterable[str], worth: int
    ) -> None:
        """A singular or a dual that is its own count, and may have the numeral beside it."""
        self.join(self.after(source, _texts(one), worth), target, ["", *self._numeral(1)])
        dual = self.after(self.after(source, ["", *self._numeral(2)]), _texts(two), 2 * worth)
        self.join(dual, target, ["", *self._numeral(2)])

    def _minor_count(self, source: int, target: int, places: int, worth: int) -> None:
        """A number of up to so many places, in words or in figures."""
        (self._up_to_9, self._up_to_99, self._up_to_999)[max(places, 1) - 1](source, target, worth)
        self._figures(source, target, places, worth)

    def _figures(self, source: int, target: int, places: int, worth: int) -> None:
        for place in range(places):
            source = self._digit(source, worth * 10**place)
            self.join(source, target, [""])

    def _fraction(self, source: int, target: int) -> None:
        """A part of the unit as in 50/100, or as in ١٠٠/٥٠, which is read from the right."""
        for places in range(min(2, self._places), self._places + 1):
            whole, worth = "0" * places + "1", 10 ** (self._places - places)
            self._figures(self.after(source, [f"{whole}/"]), target, places, worth)
            self._figures(source, part := self.state(), places, worth)
            self.join(part, target, [f"/{whole}"])

    def _half_or_quarter(self, source: int, target: int, worth: int) -> None:
        self.join(source, target, _texts(self._currency.halves), worth // 2)
        self.join(source, target, _texts(self._currency.quarters), worth // 4)

    def _digit(self, source: int, worth: int) -> int:
        target = self.state()
        for value, digit in enumerate(string.digits):
            self.join(source, target, [digit], value * worth)
        return target

    def _number(self, source: int, target: int, worth: int) -> None:
        """From 1 to 999,999,999, and a few milliards, which are usual among centimes."""
        ascending = self.state()  # as in مائة وألف
        self._up_to_999(source, ascending, worth)
        for times in (1, 2):
            texts = ["و" + each for each in self._numeral(times * 1000)]
            self.join(ascending, target, texts, times * 1000 * worth)
        for scale in (10**9, 10**6, 1000):
            group, rest = self._group(source, scale, worth), self.state()
            self.join(group, target, [""])
            self._half_or_quarter(self.after(group, ["و"]), target, scale * worth)
            self.join(group, rest, _AND)
            self.join(source, rest, [""])
            source = rest
        self._up_to_999(source, target, worth)

    def _group(self, source: int, scale: int, worth: int) -> int:
        """Return the state after so many thousands, millions or milliards."""
        count, group = self.state(), self.state()
        if scale < 10**9:
            self._up_to_999(source, count, scale * worth)
            self._figures(source, count, 3, scale * worth)
        else:
            (self._up_to_99 if worth == 1 else self._up_to_9)(source, count, scale * worth)
        self._half_or_quarter(source, count, scale * worth)
        forms = _texts(self._currency.counted.get(str(scale), ()))
        self.join(count, group, [*self._numeral(scale), *forms])
        sources = [source]
        if scale < 10**9 and not self._as_released:  # as in مائة ألف وألفان
            self._hundreds(source, hundreds := self.state(), scale * worth)
            sources.append(self.after(hundreds, [each + "و" for each in self._numeral(scale)]))
        for state, times in product(sources, (1, 2)):
            self.join(state, group, self._numeral(times * scale), times * scale * worth)
        return group

    def _up_to_999(self, source: int, target: int, worth: int) -> None:
        hundreds, rest = self.state(), self.after(source, [""])
        self._hundreds(source, hundreds, worth)
        self.join(hundreds, target, [""])
        self.join(hundreds, rest, _AND)
        self._up_to_99(rest, target, worth)

    def _hundreds(self, source: int, target: int, worth: int) -> None:
        for count in range(1, 10):
            compounds = [a + b for a in self._numeral(count) for b in self._numeral(100)]
            texts = self._numeral(100 * count) + compounds * (count > 2)
            self.join(source, target, texts, 100 * count * worth)

    def _up_to_99(self, source: int, target: int, worth: int) -> None:
        self._up_to_9(source, units := self.state(), worth)
        self.join(units, target, [""])
        self.join(units, target, self._numeral(10), 10 * worth)
        for value in range(10, 20):
            self.join(source, target, self._numeral(value), value * worth)
        tens = self.after(units, _AND)
        self.join(source, tens, [""])
        for value in range(20, 100, 10):
            self.join(tens, target, self._numeral(value), value * worth)

    def _up_to_9(self, source: int, target: int, worth: int) -> None:
        for value in range(1, 10):
            self.join(source, target, self._numeral(value), value * worth)

    def _numeral(self, value: int) -> list[str]:
        return _texts(self._currency.numerals.get(str(value), ()))
