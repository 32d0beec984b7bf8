"""Envelopes of many layouts: with a sender, a letterhead or a window, in either script."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.pages.banks import draw_round_frame
from hwr_trainer.synthesis.pages.envelopes import frank
from hwr_trainer.synthesis.pages.layout import base_line, put, resized, within

SENDERS = ("top left", "top middle", "bottom left", "foot")


@dataclass(frozen=True)
class Text:
    """The rows of an address. Each has its pieces in the order of reading."""

    rows: Sequence[Sequence[Array]]
    is_arabic: bool
    is_printed: bool


def letter(
    rng: np.random.Generator,
    size: tuple[int, int],
    addressee: Text | None,
    sender: Text | None = None,
    place: str = SENDERS[0],
    has_window: bool = False,
) -> Grey:
    """`size` is the width and the height, and `place` is the sender's."""
    width, height = size
    page = np.full((height, width), rng.integers(200, 248), np.uint8)
    frank(page, rng)
    if addressee:
        ink = _block(addressee, rng, 0.55 * width, 0.46 * height)
        low = place in SENDERS[2:] and sender is not None
        x = rng.uniform(0.62 if low else 0.45, 0.72) * width
        y = rng.uniform(0.54, 0.6 if low else 0.68) * height
        right, top = min(x + ink.shape[1] / 2, width - 90), y - len(ink) / 2
        if has_window:
            a, b, c, d = rng.integers(22, 60, 4).tolist()
            box = (
                int(right) - ink.shape[1] - a,
                int(top) - b,
                int(right) + c,
                int(top) + len(ink) + d,
            )
            page[box[1] + 4 : box[3] - 4, box[0] + 4 : box[2] - 4] = 252
            draw_round_frame(page, box, int(rng.integers(8, 24)), 110)
        put(page, ink, right, top, rng.uniform(0.72, 0.92))
    if sender:
        ink = _block(sender, rng, 0.26 * width, 0.23 * height)
        left = rng.uniform(0.2, 0.22) * width if place == "top middle" else rng.uniform(30, 80)
        left = rng.uniform(0.1, 0.3) * width if place == "foot" else left
        top = (
            height - len(ink) - rng.uniform(25, 45) if place in SENDERS[2:] else rng.uniform(30, 60)
        )
        put(page, ink, left + ink.shape[1], top, rng.uniform(0.72, 0.92))
    return page


def in_boxes(digits: Sequence[Array]) -> Array:
    """Put each digit of a postcode in its own printed box."""
    ink = np.zeros((84, 72 * len(digits)), np.uint8)
    for index, digit in enumerate(within(each, 44, 54) for each in digits):
        cv2.rectangle(ink, (72 * index + 3, 3), (72 * index + 65, 80), (190,), 2)
        ink[42 - len(digit) // 2 :, 72 * index + 34 - digit.shape[1] // 2 :][
            : len(digit), : digit.shape[1]
        ] |= digit
    return ink


def _block(text: Text, rng: np.random.Generator, width: float, height: float) -> Array:
    """Return the darkness of an address, shrunk to fit if it must be."""
    paper = np.full((900, 2400), 255, np.uint8)
    tallest = max(len(piece) for row in text.rows for piece in row)
    pitch = tallest * (rng.uniform(1.3, 1.8) if text.is_printed else rng.uniform(1.05, 1.4))
    for number, row in enumerate(text.rows):
        edge = 20 + (0 if text.is_printed else rng.uniform(0, 90))
        for piece in row:
            right = 2400 - edge if text.is_arabic else edge + piece.shape[1]
            put(
                paper,
                piece,
                right,
                120 + number * pitch - (base_line(piece) + len(piece) / 2) / 2,
                1,
            )
            edge += piece.shape[1] + rng.uniform(*((12, 25) if text.is_printed else (30, 110)))
    x, y, across, down = cv2.boundingRect(255 - paper)
    ink = 255 - paper[y : y + down, x : x + across]
    return resized(ink, min(1, width / across, height / down))
