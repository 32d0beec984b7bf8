"""The grammar of an amount in figures. Its value is in minor units.

A point and a comma may each group the digits or mark the decimals, so "1.250" in a currency of
three places has two values. Digits are grouped throughout or not at all, and with one mark.
"""

import string

from hwr_runtime.ctc.grammars.automaton import FINAL, START, Grammar
from hwr_runtime.ctc.grammars.building import WRITING, Builder, skeleton
from hwr_runtime.text.lines import RAISED
from hwr_runtime.text.script import ARABIC_DIGITS, DIGITS
from hwr_trainer.currencies import Currency

_WHOLE_PLACES = 9
_MISTAKEN, _SPECK = 0.03, 0.01  # the weights of one separator for the other, and for nothing
_ALPHABET = {
    **{label: own for label, own in WRITING.items() if label.isalpha()},
    **{digit: {digit: 1.0} for digit in DIGITS},
    "": {"": 1, " ": 1} | dict.fromkeys(".,،", _SPECK),
    "٠": {"٠": 1, ".": 1},  # the Eastern zero is a dot
    ".": {".": 1} | dict.fromkeys(",،", _MISTAKEN),
    ",": dict.fromkeys(",،:", 1) | {".": _MISTAKEN},
    "/": dict.fromkeys("/-=", 1),
    " ": {" ": 1},
    "#": dict.fromkeys('.,،:/-=#()"%+!؟؛x', 1),
}


def figures_grammar(currency: Currency, as_released: bool) -> Grammar:
    builder = Builder(_ALPHABET if as_released else {**_ALPHABET, RAISED: {RAISED: 1}})
    places = currency.places or 0
    signs = ["", *dict.fromkeys(map(skeleton, [*currency.signs, *currency.units[:1]]))]
    # A sign's own stops, as in د.ت, are marks to this alphabet.
    signs += [f"{sign[0]}#{sign[1]}" for sign in signs if len(sign) == 2]
    right, left = builder.state(), builder.state()
    _margin(builder, START, right, signs)
    _margin(builder, left, FINAL, signs)
    for digits in (string.digits, ARABIC_DIGITS):
        units = builder.after(right, [""])
        for count in range(1, places + 1):
            state = right
            for place in range(places - count, places):
                state = _digit(builder, state, digits, 10**place)
            builder.join(state, units, ".,")
            builder.join(state, left, ".,")  # as in ,50
            if count >= min(places, 2) and not as_released:
                builder.join(state, units, [RAISED + mark for mark in ("", ".", ",")])
            if count == places:
                builder.join(state, units, ["/", " ", *filter(None, signs)])
        for count in range(2, places + 1):  # as in 1250 50/100
            state = builder.after(right, [digits[0] * count + digits[1] + "/"])
            for place in range(places - count, places):
                state = _digit(builder, state, digits, 10**place)
            builder.join(state, units, ["", ".", ","])
        _whole_part(builder, units, left, digits, 10**places)
    return builder.grammar()


def _margin(builder: Builder, source: int, target: int, signs: list[str]) -> None:
    """Guard marks and fillers, with a currency's sign among them or not."""
    before = builder.after(source, [""])
    after = builder.after(before, filter(None, signs))
    for state in (before, after):
        builder.join(state, state, "#")
        builder.join(state, target, [""])


def _whole_part(builder: Builder, source: int, target: int, digits: str, worth: int) -> None:
    builder.join(source, target, digits[0])
    for place in range(3):
        _leading_digit(builder, source, target, digits, worth * 10**place)
        source = _digit(builder, source, digits, worth * 10**place)
    for mark in ("", ".", ","):
        state = source
        for place in range(3, _WHOLE_PLACES):
            state = builder.after(state, [mark]) if place % 3 == 0 else state
            _leading_digit(builder, state, target, digits, worth * 10**place)
            state = _digit(builder, state, digits, worth * 10**place)


def _digit(builder: Builder, source: int, digits: str, worth: int) -> int:
    target = builder.after(source, digits[0])
    _leading_digit(builder, source, target, digits, worth)
    return target


def _leading_digit(builder: Builder, source: int, target: int, digits: str, worth: int) -> None:
    for value in range(1, 10):
        builder.join(source, target, digits[value], value * worth)
