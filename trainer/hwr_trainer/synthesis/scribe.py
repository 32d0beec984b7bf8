"""Writes Arabic words and numbers from stroke templates, each time in a new random style.

Fonts lack what is commonest in handwriting: teeth that flatten, loops that swell or close, and dots
that join. A "piece" is a run of joined letters (a piece of Arabic word, or PAW).
"""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.script import DIGITS, Form, forms, is_arabic
from hwr_trainer.synthesis import marks
from hwr_trainer.synthesis.drawing import Drawing, in_a_line, kerned
from hwr_trainer.synthesis.habits import Habits, Style
from hwr_trainer.synthesis.letterforms import Letter, PenPath, letterforms
from hwr_trainer.synthesis.motion import drift, hurried

_BODY = 4.0  # the height of a letter's body, where an alef is 10; above it is an ascender
_PEN_LIFT = 0.05  # the chance of a gap between two letters that should join
# The chance that a letter cuts short the exit stroke of the one before it. The second value is for
# a letter that hangs under its predecessor.
_TUCK, _TUCK_UNDER = 0.08, 0.5
_RAISED_END = 0.12  # the chance that a last letter which stands alone is written above the line
_LAM_ALEFS = ("لا", "لأ", "لإ", "لآ")
_LIGATURE = 0.4  # the chance of using an optional ligature; lam-alef is always used
_TO_PAGE = np.array([-1.0, -1.0])  # paths run leftward and up


class Scribe:
    """The `Hand` that writes from the stroke templates in letterforms.toml."""

    def __init__(self, habits: Style = Habits.random) -> None:
        self._habits = habits

    def can_write(self, run: str) -> bool:
        known = letterforms() if is_arabic(run) else DIGITS
        return all(char in known for char in run)

    def write(self, run: str, rng: np.random.Generator) -> Drawing:
        return self.write_with(self._habits(rng), run, rng)

    def write_with(self, habits: Habits, run: str, rng: np.random.Generator) -> Drawing:
        """Write in a given style, such as that of the rest of a line."""
        pieces: list[list[tuple[Letter, Form]]] = []
        for letter, form in _letters(run if is_arabic(run) else run[::-1], habits, rng):
            if form in ("isolated", "initial"):
                pieces.append([])
            pieces[-1].append((letter, form))
        gap = rng.uniform(0.6, 2.8) if is_arabic(run) else rng.uniform(1.5, 3.5)
        drawings = [write_piece(piece, habits, rng) for piece in pieces]
        if habits.piece_gap is not None:
            gaps = habits.piece_gap * rng.lognormal(0, 0.3, len(pieces))
            drops = rng.normal(0, 0.6, len(pieces))
            if len(pieces) > 1 and len(pieces[-1]) == 1 and rng.random() < _RAISED_END:
                drops[-1] -= rng.uniform(1.5, 5)
            return kerned(drawings, gaps, drops)
        gaps = gap + rng.normal(0, 0.5, len(pieces))
        for index, (before, _) in enumerate(itertools.pairwise(drawings), 1):
            if before.bounds()[1][1] > 2.5 and is_arabic(run):  # a tail can pass under what follows
                gaps[index] -= rng.uniform(0, 1.5)
        return in_a_line(drawings, gaps, rng.normal(0, 0.6, len(pieces)))


def _letters(run: str, habits: Habits, rng: np.random.Generator) -> list[tuple[Letter, Form]]:
    """Return each letter with its positional form, merging some pairs into ligatures."""
    table, shapes = letterforms(habits.quick), forms(run)
    if habits.maghrebi:
        table = table | _maghrebi_letters()
    letters, index = [], 0
    while index < len(run):
        pair = run[index : index + 2]
        if len(pair) == 2 and pair in table and _joins_as_one(pair, shapes[index + 1], rng):
            form: Form = "isolated" if shapes[index] == "initial" else "final"
            letters.append((table[pair], form))
            index += 2
        elif f"{pair}-" in table and _stacks(table[f"{pair}-"], shapes[index:], habits, rng):
            letters.append((table[f"{pair}-"], shapes[index]))
            index += 2
        else:
            letters.append((table[run[index]], shapes[index]))
            index += 1
    return letters


@cache
def _maghrebi_letters() -> dict[str, Letter]:
    """Return ف with a dot under its head, and ق with one dot above."""
    table = letterforms(quick=True)

    def with_place_below(path: PenPath) -> PenPath:
        return replace(path, points=np.vstack([path.points[:-1], (path.points[-2, 0], -2.2)]))

    paths = {form: list(map(with_place_below, own)) for form, own in table["ف"].paths.items()}
    return {"ف": Letter(paths, "1", below=True), "ق": replace(table["ق"], mark="1")}


def _stacks(stack: Letter, shapes: list[Form], habits: Habits, rng: np.random.Generator) -> bool:
    return shapes[0] in stack.paths and shapes[1] == "medial" and rng.random() < habits.stacks


def _joins_as_one(pair: str, last: Form, rng: np.random.Generator) -> bool:
    return last == "final" and (pair in _LAM_ALEFS or rng.random() < _LIGATURE)


def write_piece(
    piece: list[tuple[Letter, Form]], habits: Habits, rng: np.random.Generator
) -> Drawing:
    """Draw one run of joined letters, with their dots and signs."""
    lines: list[list[Array]] = [[]]
    extras, heights = [], []
    pen = np.zeros(2)
    for letter, form in piece:
        paths = [p for p in letter.paths[form] if not p.has_dots or letter.mark in ("1", "2")]
        path = paths[rng.integers(len(paths))]
        points = _reshaped(path.points, habits, rng)
        if form in ("isolated", "final"):  # the pen is free here, and often takes more room
            points *= rng.lognormal((0.12, 0.05), (0.18, 0.12))
            points[:, 1] += rng.normal(0.04, 0.09) * (points[:, 0] - points[0, 0])
        if form in ("medial", "final"):
            stretch = rng.uniform(2, 9) if rng.random() < habits.elongates else 0
            link = rng.exponential(habits.reach) + stretch - 0.6
            if rng.random() < (_TUCK_UNDER if path.hangs else _TUCK):
                lines[-1][-1] = _without_exit(lines[-1][-1], rng.uniform(0.8, 2.6))
                pen, link = lines[-1][-1][-1] * _TO_PAGE, 0
            points += pen + np.array([link, rng.normal(-0.03, 0.07) * (1 + link)]) - points[0]
        first, *others = (curve @ points for curve in path.curves)
        if lines[-1] and rng.random() < _PEN_LIFT:
            lines.append([])
        lines[-1].append(first * _TO_PAGE)
        extras += [(stroke + rng.normal(0, 0.25, 2)) * _TO_PAGE for stroke in others]
        needs_mark = letter.mark and not path.has_dots
        if needs_mark and (len(piece) == 1 or rng.random() > habits.forgets[letter.below]):
            extras += _mark(letter, points[-1 if letter.below else -2] * _TO_PAGE, habits, rng)
        if len(piece) > 1 and rng.random() < 0.012:
            above = np.array([first[:, 0].mean(), first[:, 1].max() + 2.5]) * _TO_PAGE
            extras += [
                above + stroke for stroke in marks.sign(rng.choice(["shadda", "vowel"]), rng)
            ]
        heights.append(pen[1])
        pen = first[-1]
    strokes = [*(_rounded(np.vstack(line), habits, rng) for line in lines), *extras]
    drawing = Drawing.of(strokes).moved(0, heights[-1] * rng.uniform(0.5, 1))
    low, high = drawing.bounds()
    slope = (habits.slope + rng.normal(0, 0.04)) * min(1, 20 / max(high[0] - low[0], 1))
    drawing.segments[..., 1] += slope * ((low[0] + high[0]) / 2 - drawing.segments[..., 0])
    return drawing


def _without_exit(stroke: Array, length: float) -> Array:
    """Cut up to `length` off the end of a stroke, but only where it runs along the line."""
    away = np.abs(stroke - stroke[-1])
    kept = np.flatnonzero((away[:, 0] > length) | (away[:, 1] > 1.2))
    return stroke[: kept[-1] + 2] if len(kept) else stroke


def _reshaped(points: Array, habits: Habits, rng: np.random.Generator) -> Array:
    """Distort a template's control points, by the writer's style and at random."""
    noise = habits.looseness * rng.standard_normal(11)
    x, y = points.T
    y = np.where(y > _BODY, _BODY + (y - _BODY) * habits.ascent * np.exp(0.15 * noise[0]), y)
    y = np.where(y < 0, y * habits.descent * np.exp(0.15 * noise[1]), y)
    size = np.exp(0.15 * noise[2] + 0.14 * noise[3:5])
    x = x + habits.bow * np.maximum(y, 0) ** 2
    # Waves as long as a letter swell one part of it and pinch another.
    phase = rng.uniform(0, 2 * np.pi, 4)
    dx = noise[5] * np.sin(0.6 * y + phase[0]) + noise[6] * np.sin(0.7 * x + phase[1])
    dy = noise[7] * np.sin(0.6 * x + phase[2]) + noise[8] * np.sin(0.8 * y + phase[3])
    moved = np.column_stack(
        [x + 0.27 * dx + 0.1 * noise[9] * y, y + 0.24 * dy + 0.07 * noise[10] * x]
    )
    moved = moved * size + rng.normal(0, 0.1 * habits.looseness, points.shape)
    if habits.haste:  # the last two points, where marks go, follow the middle of the letter
        errors = drift(len(moved) - 2, habits.haste, rng)
        moved += np.vstack([errors, errors[[len(errors) // 2] * 2]])
    return moved


def _rounded(line: Array, habits: Habits, rng: np.random.Generator) -> Array:
    """Smooth a polyline's corners, perhaps in place."""
    if habits.haste:
        return hurried(line, habits.haste, rng)
    for _ in range(2):
        line[1:-1] += 0.5 * habits.roundness * ((line[:-2] + line[2:]) / 2 - line[1:-1])
    return line


def _mark(letter: Letter, place: Array, habits: Habits, rng: np.random.Generator) -> list[Array]:
    """Return the strokes of a letter's dots or sign, near `place`."""
    if letter.mark.isdigit():
        strokes = marks.dots(int(letter.mark), habits.joins_dots != (rng.random() < 0.1), rng)
    else:
        strokes = marks.sign(letter.mark, rng)
    along, away = habits.mark_shift
    down = rng.normal(0.2 + away, 0.45) * (1 if letter.below else -1)
    centre = place + np.array([rng.normal(along - 0.25, 0.85), down])
    return [centre + habits.mark_size * stroke for stroke in strokes]
