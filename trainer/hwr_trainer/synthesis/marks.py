"""Draws dots and small signs such as hamza, as they look in quick handwriting."""

import numpy as np

from hwr_runtime._internal.arrays import Array

# A stroke is a polyline around the mark's centre, with x to the right and y down.
_Stroke = list[tuple[float, float]]
_SIGNS: dict[str, list[list[_Stroke]]] = {
    "hamza": [
        [[(0.6, -1), (-0.2, -1.1), (-0.8, -0.4), (-0.3, 0.2), (0.9, 0), (-1, 1)]],
        [[(0.5, -1), (-0.6, -0.5), (0.7, 0.1), (-0.9, 0.9)]],
        [[(0.6, -1), (-0.3, -0.8), (-0.6, 0), (0, 0.3)], [(1.1, 0.1), (-1.1, 0.7)]],
    ],
    "madda": [[[(-1.8, 0.4), (-1, -0.3), (0.7, 0.3), (1.8, -0.4)]], [[(-1.6, 0.1), (1.6, -0.2)]]],
    "bar": [[[(-1.8, 0.9), (1.8, -0.9)]]],
    "shadda": [
        [[(-1, -0.4), (-0.8, 0.5), (-0.2, 0.5), (0, -0.3), (0.3, 0.4), (0.9, 0.3), (1, -0.6)]]
    ],
    "vowel": [[[(-1, 0.5), (1, -0.5)]], [[(0, -1), (0.1, 0.9)]]],
}
_DASHES: list[_Stroke] = [
    [(-1.2, 0), (1.2, 0)],
    [(-1.2, 0.2), (0, -0.15), (1.2, 0.1)],
    [(-1.2, -0.3), (-0.5, 0.25), (0.5, 0.25), (1.2, -0.3)],
    [(-1.3, 0.2), (-0.5, -0.3), (0.4, 0.2), (1.2, -0.2)],
]
_CARETS: list[_Stroke] = [
    [(-1.2, 0.6), (0, -1), (1.2, 0.6)],
    [(-1.1, 0.6), (-0.7, -0.5), (0, -0.9), (0.7, -0.5), (1.1, 0.6)],
    [(-1.1, 0.6), (0, -1), (1.1, 0.6), (-0.8, 0.7)],
]
_DOT_PLACES: dict[int, _Stroke] = {
    1: [(0, 0)],
    2: [(-0.85, 0), (0.85, 0)],
    3: [(-0.9, 0.4), (0.9, 0.4), (0, -1.1)],
}
_RING = np.array([(np.cos(t), np.sin(t)) for t in np.linspace(0, 2 * np.pi, 8)])


def dots(count: int, joined: bool, rng: np.random.Generator) -> list[Array]:
    """Return the strokes of one to three dots around the origin.

    If `joined`, two dots become a dash, and three a caret or a dash with a dot.
    """
    if count == 1 or not joined:
        return [_dot(rng) + place + rng.normal(0, 0.17, 2) for place in _DOT_PLACES[count]]
    if count == 3 and rng.random() < 0.25:
        return _varied([np.add(_DASHES[0], (0, 0.5)), _dot(rng) + np.array([0, -1])], rng)
    shapes = _DASHES if count == 2 else _CARETS
    return _varied([np.array(shapes[rng.integers(len(shapes))])], rng)


def sign(name: str, rng: np.random.Generator) -> list[Array]:
    """Return the strokes of a random variant of a sign, such as "hamza", around the origin."""
    strokes = _SIGNS[name][rng.integers(len(_SIGNS[name]))]
    return _varied([np.array(stroke, float) for stroke in strokes], rng)


def _dot(rng: np.random.Generator) -> Array:
    kind = rng.random()
    if kind < 0.06:
        return _RING * rng.uniform(0.25, 0.55)
    flick = rng.normal(0, 0.1 if kind < 0.5 else 0.3, 2)
    return np.array([-flick, flick])


def _varied(strokes: list[Array], rng: np.random.Generator) -> list[Array]:
    shape = np.eye(2) * rng.uniform(0.8, 1.3) + rng.normal(0, 0.14, (2, 2))
    return [stroke @ shape + rng.normal(0, 0.07, stroke.shape) for stroke in strokes]
