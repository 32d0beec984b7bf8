"""Reads the letters' stroke templates from letterforms.toml, whose header explains the notation."""

import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.script import Form

_STEPS = 3  # straight segments between two points of a path


@dataclass(frozen=True)
class PenPath:
    """One way of writing a letter in one of its positional forms."""

    points: Array
    """(count, 2) points, as in the file. The last two are where marks go, above and below."""
    curves: tuple[Array, ...]
    """For each stroke, the matrix that turns the points into a polyline."""
    has_dots: bool
    """Whether the path includes the letter's dots, so that none are to be added."""

    @cached_property
    def hangs(self) -> bool:
        """Whether it turns back under the letter before it, or ends well below its start."""
        stroke = self.curves[0] @ self.points - self.points[0]
        return bool(stroke[:, 0].min() < -0.2 or stroke[-1, 1] < -1.5)


@dataclass(frozen=True)
class Letter:
    """A letter's pen paths for each positional form, and the dots or sign that it carries."""

    paths: dict[Form, list[PenPath]]
    mark: str = ""
    """A number of dots, or the name of a sign."""
    below: bool = False
    """Whether the mark goes below the letter, not above it."""


@cache
def letterforms(quick: bool = False) -> dict[str, Letter]:
    """Return the letters and digits by character, and the ligatures by pair of characters.

    With `quick`, the paths of quickforms.toml are among them, and so is punctuation.
    """
    names = ("letterforms", "quickforms") if quick else ("letterforms",)
    tables = [
        tomllib.loads(Path(__file__).with_name(f"{n}.toml").read_text("utf-8")) for n in names
    ]
    shapes: dict[str, dict[Form, list[PenPath]]] = defaultdict(dict)
    descriptions: dict[str, str] = {}
    for table in tables:
        descriptions |= table["letters"] | {char: char for char in table["digits"]}
        digits = {char: {"isolated": paths} for char, paths in table["digits"].items()}
        for name, forms in (table["shapes"] | digits).items():
            for form, paths in forms.items():
                shapes[name].setdefault(form, []).extend(map(_parse, paths))
    letters = {}
    for char, description in descriptions.items():
        shape, place, mark = [*description.split(), "", ""][:3]
        paths = shapes[tables[0]["joins_like"].get(shape, shape)] | shapes[shape]
        letters[char] = Letter(paths, mark, below=place == "_")
    return letters


def _parse(text: str) -> PenPath:
    points: list[list[float]] = []
    places = {"^": [0.0, 0.0], "_": [0.0, 0.0]}
    strokes: list[list[list[int]]] = [[[]]]  # point indices, by stroke and by smooth stretch
    for token in text.removeprefix("*").split():
        if token == "|":
            strokes.append([[]])
        elif token[0] in places:
            places[token[0]] = list(map(float, token[1:].split(",")))
        else:
            strokes[-1][-1].append(len(points))
            if token.endswith("!"):
                strokes[-1].append([len(points)])
            points.append(list(map(float, token.rstrip("!").split(","))))
    points += places.values()
    basis = np.eye(len(points))
    curves = tuple(np.vstack([smooth(basis[part]) for part in stroke]) for stroke in strokes)
    return PenPath(np.array(points), curves, has_dots=text.startswith("*"))


def smooth(points: Array) -> Array:
    """Return the Catmull-Rom spline through two or more points, as a polyline."""
    p = np.vstack([2 * points[0] - points[1], points, 2 * points[-1] - points[-2]])
    a, b, c, d = (p[i : len(p) - 3 + i, None] for i in range(4))
    t = np.arange(_STEPS)[:, None] / _STEPS
    curve = b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2
    return np.vstack([curve.reshape(-1, points.shape[1]), points[-1]])
