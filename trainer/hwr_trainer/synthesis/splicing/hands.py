"""Joins the letters that were cut from real lines into new words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime.cleaning.ink import crop
from hwr_runtime.text.script import STAND_INS, Form, forms, may_stand_in
from hwr_trainer.synthesis.habits import Habits
from hwr_trainer.synthesis.letterforms import Letter, letterforms
from hwr_trainer.synthesis.scribe import write_piece
from hwr_trainer.synthesis.splicing.culling import without_bad_cuts
from hwr_trainer.synthesis.splicing.cutting import INK, ROWS, SPREAD, CutLine

Shapes: TypeAlias = tuple[tuple[str, Form], ...]

_LONGEST = 4  # letters that are taken together; more would bring back the words that were copied
_LENGTHS = (0.15, 0.25, 0.3, 0.3)  # the chances that at most so many are looked for
_FROM_ANOTHER = 0.05  # the chance of another writer's letter where the hand has its own
_ALEF, _BASELINE = 3.3 * SPREAD, ROWS // 2 + 0.55 * SPREAD  # pixels, for the scribe's letters
_ROOM = 20  # rows above and below a line, for its letters to wander into


@dataclass(frozen=True)
class _Run:
    """The ink of a few letters of one word. Points are a column and a row."""

    ink: Array
    entry: tuple[int, int] | None
    """Where the pen comes from the letter before, if they are joined."""
    exit: tuple[int, int] | None

    def body(self) -> tuple[int, int]:
        """Return its first and last column near the line, where tails and dots do not count."""
        is_inked = self.ink > 255 * INK
        near = is_inked[ROWS // 2 - 2 * SPREAD : ROWS // 2 + SPREAD]
        columns = np.flatnonzero((near if near.any() else is_inked).any(axis=0))
        return columns[0], columns[-1]


class RealHands:
    """Writes in the hands of several people, given each one's cut lines."""

    def __init__(self, lines: Mapping[str, Sequence[CutLine]]) -> None:
        self._pens = {name: float(np.mean([x.pen for x in own])) for name, own in lines.items()}
        self._runs: dict[tuple[str | None, Shapes], list[_Run]] = defaultdict(list)
        for writer, own in without_bad_cuts(lines).items():
            for shapes, run in (each for line in own for each in _runs_of(line)):
                self._runs[writer, shapes].append(run)
                self._runs[None, shapes].append(run)

    def write(self, text: str, rng: np.random.Generator) -> Ink | None:
        """Return Arabic words in one hand, or None if they need a letter that nobody has written.

        A letter that the hand lacks is another's, or at the end of a piece the scribe's.
        """
        writer, habits = list(self._pens)[rng.integers(len(self._pens))], Habits.everyday(rng)
        piece_gap = SPREAD * rng.uniform(0.25, 0.8)
        word_gap = piece_gap + SPREAD * rng.lognormal(0.1, 0.5)
        placed: list[tuple[_Run, int, int]] = []
        edge, drift = 0.0, 0
        for word in text.split():
            if (runs := self._spelt(word, writer, habits, rng)) is None:
                return None
            edge -= (word_gap - piece_gap) * rng.lognormal(0, 0.35)
            for run in runs:
                left, right = run.body()
                if run.entry and placed and (before := placed[-1])[0].exit:
                    x = before[1] + before[0].exit[0] - run.entry[0]
                    drift = before[2] + before[0].exit[1] - run.entry[1]
                    if abs(drift) > _ROOM:
                        return None
                else:
                    x = round(edge - piece_gap * rng.lognormal(0, 0.3) - right)
                    drift = round(float(np.clip(rng.normal(0, 1), -3, 3)))
                placed.append((run, x, drift))
                edge = x + left
        return _pasted(placed)

    def _spelt(
        self, word: str, writer: str, habits: Habits, rng: np.random.Generator
    ) -> list[_Run] | None:
        shapes, runs = tuple(zip(word, forms(word), strict=True)), []
        while shapes:
            longest = 1 + rng.choice(_LONGEST, p=_LENGTHS)
            ends = [n for n in range(1, len(shapes) + 1) if not _is_lam_alef(shapes[n - 1 : n + 1])]
            ends = [n for n in ends if n <= longest][::-1] or ends[:1]
            writers = [None] if rng.random() < _FROM_ANOTHER else [writer, None]
            keys = [(x, shapes[:n]) for x in writers for n in ends]
            keys += [(x, each) for x in writers for each in _stand_ins(shapes[: ends[-1]])]
            if key := next((each for each in keys if each in self._runs), None):
                runs.append(self._runs[key][rng.integers(len(self._runs[key]))])
            elif ends[-1] == 1 and shapes[0][1] in ("final", "isolated"):
                runs.append(_by_the_scribe(*shapes[0], habits, self._pens[writer], rng))
            else:
                return None
            shapes = shapes[len(key[1]) if key else 1 :]
        return runs


def _is_lam_alef(pair: Shapes) -> bool:
    return len(pair) == 2 and pair[0][0] == "ل" and pair[1][0] in "اأإآ"


def _stand_ins(shapes: Shapes) -> list[Shapes]:
    """Return the same letters with the last one as people also write it, as ا for إ."""
    char, form = shapes[-1]
    return [(*shapes[:-1], (x, form)) for x in STAND_INS.get(char, "") if may_stand_in(char, form)]


def _runs_of(line: CutLine) -> Iterator[tuple[Shapes, _Run]]:
    """Yield each few letters of a word that part cleanly from the rest."""
    letters, inked = line.letters, line.ink > 255 * INK
    columns = [
        np.flatnonzero((inked & (line.owners == i)).any(axis=0)) for i in range(len(letters))
    ]
    for first in range(len(letters)):
        # A lone hamza is written over the letter before it as often as after that.
        if (first and not letters[first - 1].is_cut_free) or letters[first].char == "ء":
            continue
        for last in range(first, min(first + _LONGEST, len(letters))):
            if not letters[last].is_whole:
                break
            spanned = np.concatenate(columns[first : last + 1])
            if letters[last].is_cut_free and len(spanned) >= 2 * (last + 1 - first):
                left, right = max(spanned.min() - 2, 0), spanned.max() + 3
                owners = line.owners[:, left:right]
                ink = line.ink[:, left:right] * ((owners >= first) & (owners <= last))
                points = (letters[first - 1].exit if first else None), letters[last].exit
                entry, end = (x and (x[0] - left, x[1]) for x in points)
                yield (
                    tuple((x.char, x.form) for x in letters[first : last + 1]),
                    _Run(ink, entry, end),
                )
            if letters[last].ends_word:
                break


def _by_the_scribe(
    char: str, form: Form, habits: Habits, pen: float, rng: np.random.Generator
) -> _Run:
    habits = replace(habits, elongates=0, reach=0.3, slope=0)
    letter = letterforms(quick=True)[char]
    lead_in: list[tuple[Letter, Form]] = (
        [(letterforms()["ـ"], "initial")] if form == "final" else []
    )
    points = write_piece([*lead_in, (letter, form)], habits, rng).segments * (_ALEF / 10)
    points += np.array([4 - points[..., 0].min(), _BASELINE])
    fine = np.zeros((2 * ROWS, 2 * int(points[..., 0].max() + 5)), np.uint8)
    cv2.polylines(fine, [*(2 * points).round().astype(np.int32)], False, (255,), round(2 * pen - 1))
    ink = cv2.resize(cv2.blur(fine, (3, 3)), None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    x, y = points[0, 0].round().astype(int).tolist()
    return _Run(ink, (x, y) if lead_in else None, None)


def _pasted(placed: Sequence[tuple[_Run, int, int]]) -> Ink:
    """Overlay runs, each with its left edge and its drop."""
    left = min(x for _, x, _ in placed)
    width = max(x + run.ink.shape[1] for run, x, _ in placed) - left
    line = np.zeros((ROWS + 2 * _ROOM, width), np.uint8)
    for run, x, drop in placed:
        place = line[_ROOM + drop :, x - left :][:ROWS, : run.ink.shape[1]]
        np.maximum(place, run.ink, out=place)
    return crop(line / np.float32(255))
