"""The numbers that the line network is trained on, as people write them on forms."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from hwr_runtime.text.lines import RAISED, STRUCK
from hwr_runtime.text.script import ARABIC_DIGITS

T = TypeVar("T")

_TO_EASTERN = str.maketrans("0123456789.", ARABIC_DIGITS + ",")  # a point would be a zero
# What stands before and after a number, with how often.
_GUARDS = {
    ("", ""): 55,
    ("(", ")"): 2,
    **{("", end): 7 for end in (".", ".-", "-")},
    **{("", end): 2 for end in ("=", ",", ".=", "#", ",-", "/-")},
    **{(mark, mark): 2 for mark in ("#", "/", "×", "=")},
    **dict.fromkeys([("-", "-"), ("*", "*"), ("", "×"), ("//", "//")], 1),
    **dict.fromkeys([("-", ""), ("#", ""), ("×", "=×"), ("", "/="), ("××", "××")], 0.7),
    **dict.fromkeys([("", "/"), ("", "//")], 0.5),
}
_LENGTHS = dict(enumerate([4, 7, 15, 25, 27, 12, 4, 2, 2, 1, 0.5, 0.5], 1))
_DATES, _CODES, _RUNS = 0.09, 0.42, 0.05  # shares of the numbers; the rest are amounts
_CENTS, _RAISED, _STRUCK = 0.2, 0.17, 0.04  # shares of the amounts, and of all


def figures_text(rng: np.random.Generator, eastern: float, by_hand: bool = True) -> str:
    """Return an amount, a code or a date, with any guard marks. `eastern` is the share in ٠١٢."""
    number, (start, end) = number_text(rng, by_hand), pick(_GUARDS, rng)
    places = [index for index, char in enumerate(number) if char.isdigit()]
    if by_hand and len(places) > 2 and RAISED not in number and rng.random() < _STRUCK:
        place = rng.choice(places)
        number = number[:place] + STRUCK + number[place + 1 :]
    if rng.random() >= eastern:
        return start + number + end
    is_bare = rng.random() < 0.6 or end[:1] in ".,"  # Eastern numbers more seldom have guards
    return in_eastern_digits(number if is_bare else start + number + end)


def number_text(rng: np.random.Generator, raised: bool = False) -> str:
    """Return a bare number in Western digits. `raised` allows small raised cents."""
    kind, count = rng.random(), pick(_LENGTHS, rng)
    digits = "".join(map(str, rng.integers(10, size=count)))
    if (kind := kind - _DATES) < 0:
        return _date(rng)
    if (kind := kind - _CODES) < 0:
        return digits
    if kind < _RUNS:  # of one digit, which has no other beside it to be compared with
        run = str(rng.choice([*"1111180235679"]))
        return "".join(run if rng.random() < 0.85 else digit for digit in digits)
    count = min(count, 9)
    zeros = min(int(rng.choice([0, 0, 0, 1, 2, 3, 3, 4, 5])), count - 1)  # amounts are often round
    amount = int(str(rng.integers(1, 10)) + digits[1 : count - zeros] + "0" * zeros)
    text = f"{amount:,}".replace(",", mark := str(rng.choice(["", "", ".", ".", ".", " ", ","])))
    minor = "".join(map(str, rng.integers(10, size=rng.choice([2, 2, 2, 3]))))
    minor = "0" * len(minor) if rng.random() < 0.35 else minor
    if (chance := rng.random()) < _CENTS:
        return text + str(rng.choice([x for x in ",,." if x != mark])) + minor
    if raised and chance < _CENTS + _RAISED:
        return text + str(rng.choice(["", "", "", "", ",", "."])) + RAISED + minor
    return text


def in_eastern_digits(text: str) -> str:
    return text.translate(_TO_EASTERN)


def year_text(rng: np.random.Generator) -> str:
    """Return a year, mostly of this century and sometimes a Hijri one."""
    first, last = pick({(2000, 2100): 7, (1900, 2000): 1, (1400, 1500): 1}, rng)
    return str(rng.integers(first, last))


def _date(rng: np.random.Generator) -> str:
    width, year = rng.choice([1, 2, 2]), year_text(rng)[-rng.choice([2, 4, 4]) :]
    parts = [f"{rng.integers(1, 32):0{width}}", f"{rng.integers(1, 13):0{width}}", year]
    mark = pick({"/": 12, "-": 3, ".": 2, " / ": 2, " ": 0.5}, rng)
    return mark.join(parts[:: rng.choice([1, 1, -1])])


def pick(weights: Mapping[T, float], rng: np.random.Generator) -> T:
    """Return one key at random, each as often as its weight says."""
    reached = np.cumsum([*weights.values()])
    return [*weights][reached.searchsorted(rng.random() * reached[-1])]
