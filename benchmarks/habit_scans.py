"""Crops that show the habits of people who write figures, dates and amounts. All are composed.

Digits are one real writer's, pasted side by side. Marks are drawn with a pen like that writer's,
and words are traced from typefaces. The network's own synthesis makes none of these figures.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, partial

import cv2
import numpy as np

from forms import one_bit, saved
from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.ink import above, mask_pen_width
from hwr_trainer import Sample
from hwr_trainer.languages import languages
from hwr_trainer.marking import NO_VALUE
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.pages.layout import base_line, cropped, resized
from parts import Parts, wording

Rng = np.random.Generator
_HIGH, _ROWS = 40, 120  # pixels in a digit, and in the strip that it is the middle of
# Polylines of x and y, in heights of a digit from its top left.
_MARKS = {
    ".": [[(0, 0.96), (0.03, 0.98)]],
    ",": [[(0.1, 0.88), (0.07, 1.05), (0, 1.22)]],
    "/": [[(0.45, -0.15), (0.2, 0.55), (0, 1.15)]],
    "-": [[(0, 0.55), (0.55, 0.53)]],
    "=": [[(0, 0.4), (0.5, 0.38)], [(0, 0.66), (0.5, 0.65)]],
    "X": [[(0, 0.1), (0.6, 0.95)], [(0.6, 0.1), (0, 0.95)]],
    "(": [[(0.25, -0.15), (0.05, 0.2), (0, 0.5), (0.05, 0.8), (0.25, 1.15)]],
    ")": [[(0, -0.15), (0.2, 0.2), (0.25, 0.5), (0.2, 0.8), (0, 1.15)]],
}
_STRIKES = (
    [[(-0.2, 0.4), (1.2, 0.35)], [(-0.2, 0.62), (1.2, 0.58)]],
    [[(-0.15, 1), (1.15, 0)], [(-0.15, 0), (1.15, 1)]],
    [[(0, 0.1), (1, 0.25), (-0.1, 0.45), (1.1, 0.6), (0, 0.8), (1, 0.9)]],
)
_GUARDS = (("/", "/"), ("//", "//"), ("", "/-"), ("X", "X"), ("(", ")"), ("=", "="), ("", "//"))


@dataclass(frozen=True)
class Habit:
    field: str
    """Of habits.toml."""
    scan: Callable[["Habits", Rng], tuple[Array, str]]
    """Returns the ink and its label."""


@dataclass(frozen=True)
class Habits:
    parts: Parts

    def samples(self, name: str, count: int) -> Iterator[Sample]:
        """Every second one is a G4 TIFF, and the others are grey JPEG."""
        for number in range(count):
            ink, label = HABITS[name].scan(self, seeded(number, name, self.parts.split))
            page = (240 - 0.85 * np.pad(cropped(ink), 16)).astype(np.uint8)
            if number % 2:
                bits = one_bit(255 * (page > 165).view(np.uint8))
                yield Sample(saved(bits, "TIFF", compression="group4"), label)
            else:
                yield Sample(saved(page, "JPEG", quality=85), label)

    @cached_property
    def _western(self) -> list[dict[str, list[Sample]]]:
        hands: dict[str, dict[str, list[Sample]]] = defaultdict(lambda: defaultdict(list))
        for sample in self.parts.corpus.split("hands/digits", self.parts.split):
            hands[sample.writer][sample.label].append(sample)
        return [hand for hand in hands.values() if len(hand) == 10]

    def glyphs(self, text: str, rng: Rng, is_eastern: bool = False) -> list[Array]:
        """Return each character's strip. Digits after ^ are raised, and one after ~ is struck."""
        hands = self.parts.digits if is_eastern else self._western
        hand, digits = hands[rng.integers(len(hands))], {}
        for index, char in enumerate(text):
            if char.isdigit() and isinstance(hand, list):
                digits[index] = resized(hand[int(char)], _HIGH / np.median([*map(len, hand[6:])]))
            elif char.isdigit() and isinstance(hand, dict):
                ink = cropped(255 - hand[char][rng.integers(len(hand[char]))].load())
                digits[index] = resized(ink, _HIGH * rng.lognormal(0, 0.05) / len(ink))
        pen = max(
            1,
            round(np.median([mask_pen_width(above(x, x.max() / 2)) for x in digits.values()])) - 1,
        )
        small, lift, strips = rng.uniform(0.42, 0.6), rng.uniform(0, 0.2) * _HIGH, []
        for index, char in enumerate(text):
            if char in _MARKS:
                strips.append(
                    _stroked(np.zeros((_ROWS, _HIGH), np.uint8), _MARKS[char], _HIGH, pen, rng)
                )
            elif index in digits:
                ink, top = digits[index][: _ROWS - 20], None
                if "^" in text[:index]:
                    ink, top = resized(cv2.dilate(ink, np.ones((2, 2))), small), _HIGH - lift
                top = round((_ROWS - len(ink)) / 2 + rng.normal(0, 1.5) if top is None else top)
                strip = np.pad(ink, ((top, _ROWS - top - len(ink)), (10, 10)))
                if text[index - 1 : index] == "~":
                    strip = _stroked(strip, _STRIKES[rng.integers(3)], ink.shape[1], pen, rng)
                strips.append(strip)
        return [strip[:, (strip > 40).any(axis=0)] for strip in strips]

    def figures(self, text: str, rng: Rng, is_eastern: bool = False) -> Array:
        return _in_a_row(self.glyphs(text, rng, is_eastern), rng.uniform(3, 10), rng)

    def words(self, text: str, rng: Rng) -> Array:
        return self.parts.drawn(text, int(rng.integers(2**31)))


def _stroked(strip: Array, lines: list, width: float, pen: int, rng: Rng) -> Array:
    fine = np.zeros((3 * len(strip), 3 * strip.shape[1]), np.uint8)
    size = np.array([width * rng.uniform(0.85, 1.15), _HIGH])
    for line in lines:
        points = (line + rng.normal(0, 0.015, (len(line), 2))) * size + (8, _HIGH)
        cv2.polylines(fine, [(3 * points).astype(np.int32)], False, (225,), 3 * pen + 2)
    return np.maximum(strip, resized(fine, 1 / 3))


def _in_a_row(strips: list[Array], gap: float, rng: Rng) -> Array:
    gaps = np.maximum(rng.normal(gap, gap / 4, len(strips)), 1).astype(int)
    return np.hstack([np.pad(x, ((0, 0), (0, y))) for x, y in zip(strips, gaps, strict=True)])


def _whole(rng: Rng) -> int:
    return int(10 ** rng.uniform(2, 6))


def _grouped(whole: int, rng: Rng) -> str:
    return f"{whole:,}".replace(",", "." * int(rng.integers(2)))


def _amount(
    habits: Habits, rng: Rng, mark: str = "", guards: tuple = (("", ""),)
) -> tuple[Array, str]:
    """`mark` stands before the cents, if there are any."""
    whole, (start, end) = _whole(rng), guards[rng.integers(len(guards))]
    cents = f"{rng.integers(100) * (rng.random() < 0.7) * bool(mark):02}"
    text = start + _grouped(whole, rng) + (mark and mark + cents) + end
    return habits.figures(text, rng), NO_VALUE if (start, end) == ("-", "") else f"{whole}.{cents}"


def _ones(habits: Habits, rng: Rng) -> tuple[Array, str]:
    return habits.figures(text := "1" * int(rng.integers(3, 7)), rng), text


def _struck(habits: Habits, rng: Rng) -> tuple[Array, str]:
    text = str(10 * _whole(rng) + rng.integers(10))
    place = rng.integers(len(text))
    return habits.figures(f"{text[:place]}~{text[place:]}", rng), NO_VALUE


def _eastern(habits: Habits, rng: Rng, is_round: bool) -> tuple[Array, str]:
    text = str(rng.integers(1, 100) * 10 ** rng.integers(2, 6) if is_round else _whole(rng))
    return habits.figures(text, rng, is_eastern=True), text


def _postcode(habits: Habits, rng: Rng, has_boxes: bool) -> tuple[Array, str]:
    strips = habits.glyphs(text := f"{rng.integers(100_000):05}", rng, rng.random() < 0.3)
    if not has_boxes:
        return _in_a_row(strips, rng.uniform(3, 10), rng), text
    width, height = int(rng.integers(36, 52)), int(rng.integers(48, 64))
    pitch, wall, tone = (
        width + int(rng.integers(5, 14)),
        int(rng.integers(1, 3)),
        int(rng.integers(150, 256)),
    )
    row = np.zeros((_ROWS, 5 * pitch + 2 * _ROWS), np.uint8)
    for index, strip in enumerate(strips):
        left, top = _ROWS + index * pitch, (_ROWS - height) // 2
        cv2.rectangle(row, (left, top), (left + width, top + height), (tone,), wall)
        place = row[:, round(left + (width - strip.shape[1]) / 2 + rng.normal(0, 2.5)) :]
        np.maximum(place[:, : strip.shape[1]], strip, out=place[:, : strip.shape[1]])
    turn = cv2.getRotationMatrix2D((row.shape[1] / 2, _ROWS / 2), rng.normal(0, 1), 1)
    return cv2.warpAffine(row, turn, row.shape[::-1]), text


def _day(rng: Rng) -> date:
    return date(date.today().year - 1, 1, 1) + timedelta(int(rng.integers(900)))


def _date(habits: Habits, rng: Rng, is_eastern: bool = False) -> tuple[Array, str]:
    day, forms = (
        _day(rng),
        ["%d/%m/%Y", "%Y/%m/%d"] + ["%d-%m-%Y", "%d/%m/%y", "%d.%m.%Y"] * (not is_eastern),
    )
    return habits.figures(day.strftime(str(rng.choice(forms))), rng, is_eastern), day.isoformat()


def _hijri(habits: Habits, rng: Rng) -> tuple[Array, str]:
    text = f"{rng.integers(1, 30):02}/{rng.integers(1, 13):02}/{rng.integers(45, 50)}"
    return habits.figures(text, rng, rng.random() < 0.3), NO_VALUE


def _month_name(habits: Habits, rng: Rng, language: str) -> tuple[Array, str]:
    day = _day(rng)
    name = str(rng.choice(languages()[language].months[day.month - 1]))
    word = habits.words(name, rng) if language == "ar" else habits.parts.drawn_latin(name, rng)
    top = max(_ROWS // 2 + _HIGH // 4 - base_line(word), 0)
    word = np.pad(word, ((top, _ROWS), (0, 0)))[:_ROWS]
    digits = habits.glyphs(f"{day.day:02}{day.year}", rng)
    parts = [_in_a_row(digits[:2], 5, rng), word, _in_a_row(digits[2:], 5, rng)]
    return _in_a_row(parts[:: -1 if language == "ar" else 1], 20, rng), day.isoformat()


def _in_words(habits: Habits, rng: Rng, how: str) -> tuple[Array, str]:
    hundreds, cents, last = (
        100 * int(rng.integers(3, 10)),
        int(rng.integers(11, 100)),
        int(rng.integers(1, 3)),
    )
    first, second = (wording(number, rng, is_bare=True) for number in (hundreds, cents))
    text, label = {
        "plain": (f"{first} و{second} دينار", f"{hundreds + cents}"),
        "comma": (f"{first} ، {second}", NO_VALUE),
        "point": (f"{first} فاصلة {second} دينار", f"{hundreds}.{cents}"),
        "thousands": (f"{first} ألف و{('ألف', 'ألفا')[last - 1]} دينار", f"{hundreds + last}000"),
        "units": (f"{first} دينار و{('دينار واحد', 'ديناران')[last - 1]}", f"{hundreds + last}"),
    }[how if how != "classical" else str(rng.choice(["thousands", "units"]))]
    return habits.words(text, rng), label


HABITS = {
    "plain": Habit("figures", _amount),
    "cents": Habit("figures", partial(_amount, mark=",")),
    "raised-cents": Habit("figures", partial(_amount, mark="^")),
    "guards": Habit("figures", partial(_amount, guards=_GUARDS)),
    "guards-and-cents": Habit("figures", partial(_amount, mark=",", guards=_GUARDS)),
    "dash-before": Habit("figures", partial(_amount, guards=(("-", ""),))),
    "ones": Habit("figures", _ones),
    "ones-western": Habit("western", _ones),
    "struck-digit": Habit("figures", _struck),
    "eastern": Habit("figures", partial(_eastern, is_round=False)),
    "eastern-round": Habit("figures", partial(_eastern, is_round=True)),
    "postcode": Habit("postcode", partial(_postcode, has_boxes=False)),
    "boxes": Habit("postcode", partial(_postcode, has_boxes=True)),
    "date": Habit("date", _date),
    "date-eastern": Habit("date", partial(_date, is_eastern=True)),
    "hijri": Habit("date", _hijri),
    "month-arabic": Habit("date", partial(_month_name, language="ar")),
    "month-french": Habit("date", partial(_month_name, language="fr")),
    "words": Habit("words", partial(_in_words, how="plain")),
    "words-comma": Habit("words", partial(_in_words, how="comma")),
    "words-point": Habit("words", partial(_in_words, how="point")),
    "words-classical": Habit("words", partial(_in_words, how="classical")),
}
