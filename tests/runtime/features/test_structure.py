"""The structural counts, on words drawn stroke by stroke."""

import cv2
import numpy as np
import pytest

from hwr_runtime.cleaning.ink import crop
from hwr_runtime.features.structure import COUNTS, Structure
from hwr_runtime.preprocess.baselines import baselines

LINE = 70


def word(strokes, dots=(), loops=(), scale=1):
    page = np.zeros((130 * scale, 260 * scale), np.uint8)
    cv2.polylines(page, [np.array(each, np.int32) * scale for each in strokes], False, 1, 3 * scale)
    for x, y in dots:
        cv2.circle(page, (x * scale, y * scale), 3 * scale, 1, -1)
    for x in loops:
        cv2.circle(page, (x * scale, (LINE - 8) * scale), 8 * scale, 1, 3 * scale)
    return crop(page.astype(np.float32))


def line(right, left):
    return [(right, LINE), (left, LINE)]


def tooth(x):
    return [(x, LINE), (x, LINE - 15)]


def alef(x):
    return [(x, LINE), (x, LINE - 55)]


def bowl(x):
    return [(x, LINE), (x, 98), (x - 10, 106), (x - 30, 106), (x - 38, 95)]


def hamza(x, y):
    return [(x + 12, y), (x + 2, y), (x, y + 5), (x + 11, y + 8), (x - 2, y + 13)]


# "Teeth" are all the strokes that cross the middle of the median zone, so a loop has two.
WORDS = {
    "با": (
        {"strokes": [line(200, 120), tooth(200), alef(120)], "dots": [(195, 86)]},
        {"components": 1, "ascenders": 1, "one dot below": 1, "teeth": 2},
    ),
    "سا": (
        {"strokes": [line(200, 100), tooth(200), tooth(180), tooth(160), alef(100)]},
        {"components": 1, "ascenders": 1, "teeth": 4},
    ),
    "تيا": (
        {
            "strokes": [line(220, 80), tooth(220), tooth(150), alef(80)],
            "dots": [(214, 42), (225, 42), (144, 86), (155, 86)],
        },
        {"components": 1, "ascenders": 1, "two dots above": 1, "two dots below": 1, "teeth": 3},
    ),
    "ثنا": (
        {
            "strokes": [line(220, 80), tooth(220), tooth(150), alef(80)],
            "dots": [(214, 44), (225, 44), (220, 34), (150, 42)],
        },
        {"components": 1, "ascenders": 1, "three dots": 1, "one dot above": 1, "teeth": 3},
    ),
    "ثتا in Ruqʿah, with a caret and a dash": (
        {
            "strokes": [
                *(line(220, 80), tooth(220), tooth(150), alef(80)),
                [(211, 44), (220, 33), (229, 44)],
                [(141, 42), (159, 42)],
            ]
        },
        {"components": 1, "ascenders": 1, "three dots": 1, "two dots above": 1, "teeth": 3},
    ),
    "امل": (
        {"strokes": [alef(235), line(200, 80), alef(80), bowl(80)], "loops": [195]},
        {"components": 2, "ascenders": 2, "descenders": 1, "loops": 1, "teeth": 4},
    ),
    "ئا": (
        {
            "strokes": [
                line(200, 100),
                tooth(200),
                alef(100),
                hamza(192, 29),
            ]
        },
        {"components": 1, "ascenders": 1, "hamzas": 1, "teeth": 2},
    ),
}


@pytest.mark.parametrize("scale", [1, 2])
@pytest.mark.parametrize("name", WORDS)
def test_a_drawn_word_has_its_counts(name, scale):
    parts, expected = WORDS[name]
    counts = dict(zip(COUNTS, Structure()(word(**parts, scale=scale)), strict=True))
    assert {key: count for key, count in counts.items() if count} == expected


def test_frames_hold_the_same_counts_from_right_to_left():
    ink = word(**WORDS["با"][0])
    frames = Structure(frames=2)(ink)
    assert frames.sum(axis=0).tolist() == Structure()(ink).tolist()
    assert frames[:, COUNTS.index("ascenders")].tolist() == [0, 1]


def test_the_baselines_hold_the_dense_band_and_not_the_ascenders():
    mask = np.zeros((60, 100), np.uint8)
    mask[:, 50:52] = 1
    mask[25:45, ::4] = mask[25:45, 1::4] = 1
    assert baselines(mask) == pytest.approx((25, 44), abs=1)
