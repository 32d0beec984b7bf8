"""Fills in the cheque of an invented bank, signs it and stamps it."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.letterforms import smooth
from hwr_trainer.synthesis.pages.banks import Bank, Slot
from hwr_trainer.synthesis.pages.layout import base_line, printed, put, within


def filled(
    bank: Bank,
    rng: np.random.Generator,
    figures: Array | None,
    words: Sequence[Array],
    is_arabic: bool,
    others: Mapping[str, Array],
) -> Grey:
    """`words` has up to two lines, and `others` are by the names of the bank's slots."""
    page, pen = bank.blank.copy(), rng.uniform(0.72, 0.92)
    if figures is not None:
        left, top, right, bottom = bank.box
        figures = within(figures, right - left - 16, bottom - top - 8)
        slack = right - left - figures.shape[1]
        top += (bottom - top - len(figures)) // 2 + round(rng.normal(0, 4))
        put(page, figures, right - 6 - (slack - 12) * rng.uniform(0, 1), top, pen)
    lift = rng.uniform(6, 16) if is_arabic else rng.uniform(1, 12)

    def write(line: Array, slot: Slot, is_words: bool = True) -> None:
        line, from_right = within(line, slot.width - 4, 100), is_arabic and is_words
        indent, inks = min(rng.uniform(2, 45), slot.width - line.shape[1]), line.sum(axis=1)
        right = slot.right - indent if from_right else slot.left + indent + line.shape[1]
        foot = base_line(line) if from_right else np.flatnonzero(inks > 0.6 * inks.max())[-1]
        put(page, line, right, slot.row - (foot + lift if is_words else len(line) + 3), pen)

    for line, slot in zip(words, bank.words, strict=False):
        write(line, slot)
    for name, piece in others.items():
        write(piece, bank.slots[name], name in ("payee", "place"))
    return page


def signature(rng: np.random.Generator) -> Array:
    """Return a few loops and a flourish."""
    count, ink = int(rng.integers(9, 20)), np.zeros((100, 300), np.uint8)
    x = np.linspace(40, rng.uniform(150, 260), count) + rng.normal(0, 22, count)
    path = np.column_stack([x, 50 + rng.uniform(12, 40, count) * (-1) ** np.arange(count)])
    points = smooth(np.vstack([path, (20, rng.uniform(60, 90))])).round().astype(np.int32)
    cv2.polylines(ink, [points], False, (255,), 2, cv2.LINE_AA)
    return ink


def stamp(page: Grey, rng: np.random.Generator) -> None:
    """Put a round or an oblong stamp somewhere on the lower half of a cheque."""
    mark: Array = np.zeros((220, 220), np.uint8)
    if rng.random() < 0.5:
        for radius in (78, 70):
            cv2.circle(mark, (110, 110), radius, (255,), 2, cv2.LINE_AA)
    else:
        cv2.rectangle(mark, (15, 62), (205, 158), (255,), 3)
    name = within(printed("شركة المثال", 20), 110, 40)
    mark[76:, 55:][: len(name), : name.shape[1]] |= name
    cv2.putText(
        mark, "RC 16/4821", (55, 138), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (255,), 2, cv2.LINE_AA
    )
    mark = cv2.warpAffine(
        mark, cv2.getRotationMatrix2D((110, 110), rng.normal(0, 12), 1), (220, 220)
    )
    x, y = rng.uniform(0.35, 0.9) * page.shape[1], rng.uniform(0.66, 0.76) * len(page)
    put(page, mark, x + 110, y - 110, rng.uniform(0.4, 0.7))
