"""The texts that the line network is trained on: lines, amounts, and numbers as on forms."""

from functools import cache

import numpy as np

from hwr_runtime.text.lines import as_symbols
from hwr_runtime.text.script import ARABIC_DIGITS, is_arabic
from hwr_trainer.currencies import currency_of, shipped_codes
from hwr_trainer.network.vocabulary import Vocabulary

_TO_EASTERN = str.maketrans("0123456789.", ARABIC_DIGITS + ",")  # a point would be a zero
_WORDS = {1: 0.2, 2: 0.2, 3: 0.25, 4: 0.19, 5: 0.09, 6: 0.04, 8: 0.03}
_KINDS = {"running": 0.44, "word": 0.45, "number": 0.09, "latin": 0.02}
_AFTER_A_WORD = {
    "،": 0.45,
    ".": 0.3,
    ":": 0.09,
    " -": 0.06,
    "؟": 0.03,
    "!": 0.02,
    "؛": 0.02,
    " /": 0.03,
}
_ENDINGS = {
    "": 0.58,
    ".": 0.11,
    ".-": 0.08,
    "-": 0.07,
    "=": 0.04,
    ",": 0.05,
    ".=": 0.02,
    "/": 0.01,
    "#": 0.03,
    ",-": 0.01,
}


def line_text(vocabulary: Vocabulary, rng: np.random.Generator, nonsense: float) -> str:
    """Return words in no meaningful order, with some numbers and punctuation.

    One is an Arabic word. `nonsense` is the share of the others that are random letters.
    """
    count = int(_pick(_WORDS, rng))
    others = ("letters" if x < nonsense else _pick(_KINDS, rng) for x in rng.random(count - 1))
    kinds = ["word", *others]
    words = []
    for kind in rng.permutation(kinds):
        if kind == "number":
            words.append(_in_either_digits(_number(rng), rng, eastern=0.5))
            continue
        word = vocabulary.draw_one(kind, rng).lower()
        if rng.random() < 0.015:
            word = f"({word})" if rng.random() < 0.5 else f'"{word}"'
        words.append(word + (_pick(_AFTER_A_WORD, rng) if rng.random() < 0.08 else ""))
    return " ".join(words)


def amount_text(vocabulary: Vocabulary, rng: np.random.Generator) -> str:
    """Return words of amounts, in no order, so that the network comes to expect no amount."""
    numerals, others = _words_of_amounts()
    words: list[str] = []
    for _ in range(rng.integers(2, 7)):
        if words and rng.random() < 0.05:
            words.append(_in_either_digits(str(rng.integers(1, 1000)), rng, eastern=0.4))
            continue
        spellings = numerals[rng.integers(len(numerals))] if rng.random() < 0.78 else others
        # The first spellings of a numeral are the usual ones.
        place = rng.random() ** (1 if spellings is others else 1.6)
        word = (
            str(rng.choice(["", "و", "و "], p=[0.5, 0.35, 0.15]))
            + spellings[int(len(spellings) * place)]
        )
        words += [word] if vocabulary.allows(word) else []
    return " ".join(words) if any(map(is_arabic, words)) else vocabulary.draw_one("word", rng)


@cache
def _words_of_amounts() -> tuple[list[tuple[str, ...]], tuple[str, ...]]:
    """Return the spellings of each numeral, and all the other words of the shipped currencies."""
    currencies = [currency_of(code, {}) for code in shipped_codes()]
    shared = currencies[0].numerals
    hundreds = [
        tuple(shared[str(count)][1] + hundred for hundred in shared["100"][:3])
        for count in range(3, 10)
    ]
    others = tuple(
        as_symbols(word)
        for x in currencies
        for word in (*x.units, *x.minor_units[:2], *x.countries[:2], *x.opening[:2], *x.closing)
    )
    return [*shared.values(), *hundreds, *currencies[0].counted.values()], others


def figures_text(rng: np.random.Generator, eastern: float) -> str:
    """Return an amount, a code or a date, with any guard marks. `eastern` is the share in ٠١٢."""
    ending = _pick(_ENDINGS, rng)
    start = ending if ending in ("#", "=", "-") and rng.random() < 0.3 else ""
    number = _number(rng)
    return _in_either_digits(start + number + ending, rng, eastern, bare=number)


def _number(rng: np.random.Generator) -> str:
    kind = rng.random()
    if kind < 0.04:
        parts = rng.integers(1, 32), rng.integers(1, 13), rng.integers(1950, 2060)
        return str(rng.choice(["/", "/", "-"])).join(f"{n:0{rng.integers(1, 3)}}" for n in parts)
    count = int(
        rng.choice(np.arange(1, 10), p=[0.04, 0.07, 0.15, 0.27, 0.27, 0.12, 0.04, 0.02, 0.02])
    )
    digits = "".join(map(str, rng.integers(10, size=count)))
    if kind < 0.6:  # a code
        return digits
    zeros = min(int(rng.choice([0, 0, 0, 1, 2, 3, 3, 4])), count - 1)  # amounts are often round
    amount = int(str(rng.integers(1, 10)) + digits[1 : count - zeros] + "0" * zeros)
    text = f"{amount:,}".replace(",", str(rng.choice(["", ".", ".", ".", " ", ","])))
    if rng.random() < 0.12:
        text += str(rng.choice([",", "."])) + "".join(map(str, rng.integers(10, size=2)))
    return text


def _in_either_digits(text: str, rng: np.random.Generator, eastern: float, bare: str = "") -> str:
    """`bare` is the text without its guard marks, which Eastern numbers more seldom have."""
    if rng.random() >= eastern:
        return text
    return (bare if bare and (rng.random() < 0.6 or text[-1] in ".,") else text).translate(
        _TO_EASTERN
    )


def _pick(shares: dict, rng: np.random.Generator) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))
