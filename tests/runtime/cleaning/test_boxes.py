"""Digits in separate printed boxes."""

from unittest.mock import Mock

import cv2
import numpy as np
import pytest

from hwr_runtime.cleaning.boxes import walls_of, without_boxes
from hwr_trainer.synthesis.fonts import built_in_fonts
from hwr_trainer.synthesis.typesetting import Typeface
from writing import figures, line


def digits(shift=0):
    page = np.full((110, 330), 235, np.uint8)
    for index, digit in enumerate("30481"):
        cv2.putText(
            page, digit, (38 + 55 * index + shift, 70), cv2.FONT_HERSHEY_SIMPLEX, 1.1, 30, 2
        )
    return page


def boxed(page, tone=0, wall=2, corner=0, count=5):
    walls = np.zeros_like(page)
    for left in range(28, 28 + 55 * count, 55):
        cv2.rectangle(walls, (left, 30), (left + 45, 88), 1, -1)
    if corner:
        walls = cv2.morphologyEx(
            walls, cv2.MORPH_OPEN, cv2.getStructuringElement(2, (corner, corner))
        )
    walls -= cv2.erode(walls, np.ones((2 * wall + 1, 2 * wall + 1), np.uint8))
    return np.where(walls, np.minimum(page, tone), page).astype(np.uint8)


def turned(page, degrees):
    turn = cv2.getRotationMatrix2D((165, 55), degrees, 1)
    return cv2.warpAffine(page, turn, page.shape[::-1], borderValue=235)


@pytest.mark.parametrize(
    ("style", "shift", "degrees"),
    [
        ({}, 0, 0),
        ({"wall": 1}, 0, 0),
        ({"wall": 4}, 0, 0),
        ({"tone": 160}, 0, 0),
        ({"corner": 15}, 0, 0),
        ({"count": 3}, 0, 0),
        ({}, 0, 4),
        ({}, -14, 0),  # the digits cross their boxes' left walls
    ],
)
def test_the_boxes_go_and_the_digits_stay(style, shift, degrees):
    wanted = turned(digits(shift), degrees) < 190
    found = without_boxes(turned(boxed(digits(shift), **style), degrees)) < 190
    assert (found & ~wanted).sum() <= 0.12 * wanted.sum() * bool(shift) + 5
    assert (found & wanted).sum() >= (0.85 if shift else 1) * wanted.sum()


@pytest.mark.parametrize(
    "page",
    [
        figures("100000"),
        figures("DDD OOO"),
        cv2.resize(figures("8000"), None, fx=3, fy=3),
        line("ه ه ه ٥٥٥٥"),
        boxed(digits(), count=2),
    ],
)
def test_round_digits_are_no_boxes_and_two_boxes_are_no_row(page):
    assert without_boxes(page) is page


@pytest.mark.parametrize("height", [18, 24, 30, 45, 70])
def test_printed_zeros_and_capitals_are_no_boxes_in_any_font_or_size(height):
    for font in built_in_fonts():
        page = np.pad(255 - Typeface(font, font).set("25000 DODO 1000000", height), 9, "maximum")
        assert without_boxes(page) is page


def test_empty_boxes_go_too():
    assert without_boxes(boxed(np.full_like(digits(), 235))).min() > 190


def test_boxes_are_found_beside_a_field_of_noise_whose_holes_are_not_traced(monkeypatch):
    darkness = np.zeros((900, 700), np.uint8)
    darkness[:110, :330] = 235 - boxed(digits())
    alone = walls_of(darkness)
    darkness[200:] = np.random.default_rng(0).integers(0, 236, (700, 700))
    monkeypatch.setattr(cv2, "findContours", tracing := Mock(wraps=cv2.findContours))
    assert alone.any() and np.array_equal(walls_of(darkness), alone)
    assert not tracing.call_args_list[0].args[0][200:].any()
