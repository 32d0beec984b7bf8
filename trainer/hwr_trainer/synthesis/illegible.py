"""Draws what a recogniser should reject: crossed-out words, scribbles and dirt."""

import numpy as np

from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.letterforms import smooth


def crossed_out(word: Drawing, rng: np.random.Generator) -> Drawing:
    """Return the word crossed out at random, with lines, a cross, a zigzag or loops."""
    low, high = word.bounds()
    kind = rng.integers(5)
    # Strokes in a unit square that stands for the word's box.
    if kind <= 1:  # struck through, once or several times
        levels = rng.uniform(0.3, 0.7, 1 if kind == 0 else rng.integers(2, 5))
        rises = rng.normal(0, 0.12, len(levels))
        strokes = [
            np.array([(0, y - r), (0.5, y), (1, y + r)]) for y, r in zip(levels, rises, strict=True)
        ]
    elif kind == 2:  # a cross, or half of one
        strokes = [np.array([(0, 0.05), (1, 0.95)]), np.array([(0, 0.95), (1, 0.05)])]
        strokes = strokes[int(rng.random() < 0.25) :]
    elif kind == 3:  # a zigzag, along the word or down it
        along = np.linspace(0, 1, rng.integers(5, 22))
        zigzag = np.column_stack(
            [along, 0.5 + rng.uniform(0.25, 0.5) * (-1) ** np.arange(len(along))]
        )
        strokes = [zigzag if len(along) > 8 or rng.random() < 0.5 else zigzag[:, ::-1]]
    else:  # loops
        turn = np.arange(rng.integers(16, 50)) * np.pi / 2
        strokes = [
            np.column_stack([turn / turn[-1] + 0.1 * np.cos(turn), 0.5 + 0.35 * np.sin(turn)])
        ]
    overshoot = np.array([rng.uniform(0.95, 1.25), 1])
    strokes = [(s - 0.5) * overshoot + 0.5 + rng.normal(0, 0.02, s.shape) for s in strokes]
    if kind != 3 or rng.random() < 0.5:
        strokes = list(map(smooth, strokes))
    return Drawing.together([word, Drawing.of([low + s * (high - low) for s in strokes])])


def struck_out(digit: Drawing, rng: np.random.Generator) -> Drawing:
    """Return one digit struck out so that it is no other: one level bar would only cross a 7."""
    low, high = digit.bounds()
    middle, size = (low + high) / 2, np.maximum(high - low, 5) * rng.uniform((1.1, 0.9), (1.6, 1.2))
    kind, count = rng.integers(5), rng.integers(2, 5)
    if kind == 0:
        strokes = [np.array([(-0.5, y), (0.5, y)]) for y in np.linspace(-0.2, 0.2, count)]
    elif kind == 1:
        strokes = [np.array([(-0.5, 0.5), (0.5, -0.5)]) + x for x in np.linspace(-0.1, 0.1, count)]
    elif kind == 2:
        strokes = [np.array([(-0.5, y), (0.5, -y)]) for y in (-0.5, 0.5)]
    else:
        along = np.linspace(-0.5, 0.5, rng.integers(6, 14))
        zigzag = np.column_stack([along, 0.45 * (-1) ** np.arange(len(along))])
        strokes = [zigzag if kind == 3 else zigzag[:, ::-1]]
    strokes = [middle + size * (each + rng.normal(0, 0.05, each.shape)) for each in strokes]
    return Drawing.together([digit, Drawing.of([*map(smooth, strokes)])])


def noise(rng: np.random.Generator) -> Drawing:
    """Return a random drawing with no writing in it: a scribble, specks or scratches."""
    size = np.array([rng.uniform(15, 70), rng.uniform(12, 40)])
    kind = rng.integers(3)
    if kind == 0:  # a tangle
        return Drawing.of([smooth(rng.random((rng.integers(9, 30), 2)) * size)])
    count = int(np.exp(rng.uniform(2.2, 6.5))) if kind == 1 else int(rng.integers(6, 25))
    starts = rng.random((count, 1, 2)) * size  # specks, or scratches
    return Drawing(
        starts + rng.normal(0, rng.uniform(0.05, 0.5) if kind == 1 else 5, (count, 2, 2))
    )
