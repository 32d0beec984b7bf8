"""The lines that the line network is trained on: prose, places, dates and amounts.

Their words are in no meaningful order, so that the network comes to expect none.
"""

from functools import cache

import numpy as np

from hwr_runtime.text.lines import STRUCK, as_symbols
from hwr_runtime.text.script import is_arabic
from hwr_trainer.currencies import currency_of, shipped_codes
from hwr_trainer.languages import languages
from hwr_trainer.network.lines.figure_texts import in_eastern_digits, number_text, pick, year_text
from hwr_trainer.network.vocabulary import Vocabulary

_WORDS = {1: 20, 2: 20, 3: 25, 4: 19, 5: 9, 6: 4, 8: 3}
_ARABIC_KINDS = {"running": 38, "word": 42, "number": 11, "place": 6, "french": 3, "struck": 0.3}
_FRENCH_KINDS = {"french": 70, "syllables": 9, "latin": 5, "number": 10, "place": 6}
_AFTER_ARABIC = {"،": 45, ".": 30, ":": 9, " -": 6, "؟": 3, "!": 2, "؛": 2, " /": 3}
_AFTER_FRENCH = {",": 45, ".": 35, " :": 6, " -": 5, " ?": 2, " !": 2, ";": 2, " /": 3}
_DATES = 0.14  # of the lines
_SIGNS = ("دج", "د.ج", "د.ت", "ر.س", "درهم", "ريال"), ("DA", "DH", "DT", "DZD", "Dhs", "da")


def arabic_text(
    vocabulary: Vocabulary, rng: np.random.Generator, nonsense: float, is_plain: bool = False
) -> str:
    """Return a line with an Arabic word. `nonsense` is the share of the others that are random
    letters. A plain one has only Arabic letters, commas and stops."""
    if not is_plain and rng.random() < _DATES:
        text = _date_or_price("ar", _SIGNS[0], rng)
        return in_eastern_digits(text) if "." not in text and rng.random() < 0.4 else text
    kinds = ["word", *(pick(_ARABIC_KINDS, rng) for _ in range(pick(_WORDS, rng) - 1))]
    words = []
    for kind in rng.permutation(kinds):
        if is_plain and kind in ("number", "french", "struck"):
            kind = "running"
        if kind == "number":
            word = in_eastern_digits(number_text(rng)) if rng.random() < 0.45 else number_text(rng)
        elif kind == "struck":
            word = STRUCK
        elif kind == "french":
            word = _cased(vocabulary.draw_one(kind, rng).replace("'", ""), rng, 0.35, 0.15)
        elif kind == "place" and vocabulary.allows(
            word := _one_of(languages()["ar"].place_words, rng)
        ):
            pass
        else:
            kind = "letters" if rng.random() < nonsense else "word" if kind == "place" else kind
            word = vocabulary.draw_one(kind, rng)
            word = _punctuated(
                word, {"،": 3, ".": 2} if is_plain else _AFTER_ARABIC, rng, not is_plain
            )
        words.append(word)
    return " ".join(words)


def arabic_amount(vocabulary: Vocabulary, rng: np.random.Generator, is_plain: bool = False) -> str:
    """Return words of amounts. A plain one has no figures among them."""
    numerals, others = _words_of_amounts()
    words: list[str] = []
    for _ in range(rng.integers(2, 7)):
        if words and not is_plain and rng.random() < 0.05:
            number = str(rng.integers(1, 1000))
            words.append(in_eastern_digits(number) if rng.random() < 0.4 else number)
            continue
        spellings = numerals[rng.integers(len(numerals))] if rng.random() < 0.78 else others
        # The first spellings of a numeral are the usual ones.
        word = spellings[int(len(spellings) * rng.random() ** (1 if spellings is others else 1.6))]
        lead = pick({"": 50, "و": 33, "و ": 14, "، ": 4 * bool(words)}, rng)
        words += [lead + word] if vocabulary.allows(word) else []
    return " ".join(words) if any(map(is_arabic, words)) else vocabulary.draw_one("word", rng)


def french_text(vocabulary: Vocabulary, rng: np.random.Generator, amounts: float) -> str:
    """Return a line in Latin script. `amounts` is the share that are words of amounts."""
    french, count = languages()["fr"], pick(_WORDS, rng)
    if rng.random() < _DATES:
        text = _date_or_price("fr", _SIGNS[1], rng)
    elif rng.random() < amounts:
        words = [_one_of(french.amount_words, rng) for _ in range(count + 1)]
        text = "".join(pick({" ": 4, "-": 1}, rng) + word for word in words)[1:]
    else:
        kinds = ["french", *(pick(_FRENCH_KINDS, rng) for _ in range(count - 1))]
        words = [_french_word(vocabulary, kind, rng) for kind in rng.permutation(kinds)]
        text = "".join(pick({" ": 30, "-": 1}, rng) + word for word in words)[1:]
    return _cased(text, rng, 0.25, 0.16)


def _french_word(vocabulary: Vocabulary, kind: str, rng: np.random.Generator) -> str:
    if kind == "number":
        return number_text(rng)
    if kind == "place":
        return _one_of(languages()["fr"].place_words, rng)
    word = _cased(vocabulary.draw_one(kind, rng), rng, 0.7 if kind == "syllables" else 0.1, 0.02)
    if word[0] in "aeiouéhAE" and rng.random() < 0.2:
        word = f"{_one_of(('l', 'l', 'd', 'd', 'qu', 's', 'n', 'L', 'M'), rng)}'{word}"
    return _punctuated(word, _AFTER_FRENCH, rng, encloses=True)


def _date_or_price(language: str, signs: tuple[str, ...], rng: np.random.Generator) -> str:
    if rng.random() < 0.3:
        return " ".join([number_text(rng), _one_of(signs, rng)][:: rng.choice([1, 1, -1])])
    month = _one_of(languages()[language].months[rng.integers(12)], rng)
    parts = (
        f"{rng.integers(1, 32):0{rng.integers(1, 3)}}",
        _cased(month, rng, 0.4, 0),
        year_text(rng),
    )
    return pick({" ": 8, " / ": 1, " - ": 1}, rng).join(parts)


def _punctuated(word: str, marks: dict[str, int], rng: np.random.Generator, encloses: bool) -> str:
    if encloses and rng.random() < 0.015:
        word = f"({word})" if rng.random() < 0.5 else f'"{word}"'
    return word + (pick(marks, rng) if rng.random() < 0.09 else "")


def _cased(text: str, rng: np.random.Generator, initial: float, capitals: float) -> str:
    """Give the text a capital first letter, or all capitals, with those chances."""
    chance = rng.random()
    cased = text.upper() if chance < capitals else text[0].upper() + text[1:]
    return cased.translate(_RARE_CAPITALS) if chance < capitals + initial else text


_RARE_CAPITALS = str.maketrans("ËÙÛÜ", "EUUU")


def _one_of(words: tuple[str, ...], rng: np.random.Generator) -> str:
    return words[rng.integers(len(words))]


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
        for word in (
            *x.units,
            *x.minor_units[:2],
            *x.countries[:2],
            *x.opening[:2],
            *x.closing,
            *x.points[:1],
        )
    )
    return [*shared.values(), *hundreds, *currencies[0].counted.values()], others
