import cv2
import numpy as np
import pytest

from drawing import FIGURES, draw
from hwr_runtime.cleaning import clean
from hwr_runtime.cleaning.ink import crop
from hwr_runtime.preprocess import Binarise, FillHoles, Median, Slant, Slope, Smooth, Thin


def picture(text):
    return np.array([[char == "#" for char in row] for row in text.split()], np.float32)


def zhang_suen(mask):
    """The 1984 paper, pixel by pixel."""
    image, changed = np.pad(mask, 1).astype(int), True
    around = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)]
    while changed:
        changed = False
        for triples in ([(0, 2, 4), (2, 4, 6)], [(0, 2, 6), (0, 4, 6)]):
            before = image.copy()
            for y, x in np.argwhere(before):
                p = [before[y + dy, x + dx] for dy, dx in around]
                rises = sum(p[i - 1] < p[i] for i in range(8))
                if 2 <= sum(p) <= 6 and rises == 1:
                    image[y, x] = any(all(p[i] for i in each) for each in triples)
            changed |= not np.array_equal(before, image)
    return image[1:-1, 1:-1]


@pytest.mark.parametrize("figure", FIGURES)
def test_thinning_follows_zhang_and_suen(figure):
    mask = clean(draw(figure, 2)) > 0.5
    assert np.array_equal(Thin()(mask.astype(np.float32)), zhang_suen(mask))


def test_thinning_keeps_a_dot():
    assert not zhang_suen(np.ones((2, 2))).any()
    assert Thin()(np.ones((2, 2), np.float32)).sum() == 1


@pytest.mark.parametrize("degrees", [-7, 0, 4])
def test_slope_correction_levels_a_line(degrees):
    page = np.zeros((100, 240), np.float32)
    cv2.line(page, (20, 50), (220, round(50 + 200 * np.tan(np.radians(degrees)))), 1, 3)
    assert np.count_nonzero((Slope()(crop(page)) > 0.5).any(axis=1)) <= 6


@pytest.mark.parametrize("degrees", [-24, 0, 15])
def test_slant_correction_stands_strokes_upright(degrees):
    page = np.zeros((70, 200), np.float32)
    for x in (60, 100, 140):
        cv2.line(page, (x, 5), (round(x + 60 * np.tan(np.radians(degrees))), 65), 1, 3)
    assert np.count_nonzero((Slant()(crop(page)) > 0.5).any(axis=0)) <= 3 * 8


def test_smoothing_drops_a_bump_fills_a_notch_and_keeps_a_thin_line():
    rough = picture("..#........ #######.... ########### #######.... ####.##....")
    smooth = picture("........... #######.... ########### #######.... #######....")
    assert np.array_equal(Smooth()(rough), smooth)


def test_only_enclosed_holes_up_to_the_size_are_filled():
    ink = picture("###.####.#.# #.#.#..#.#.# ###.####.###")
    assert np.array_equal(FillHoles()(ink), picture("###.####.#.# ###.####.#.# ###.####.###"))
    assert (FillHoles(largest=1.5 / ink.size)(ink) - ink).sum() == 1
    assert np.array_equal(FillHoles(largest=0)(ink), ink)


def test_the_median_removes_a_speck_and_spares_a_thin_pen():
    thick = np.zeros((20, 30), np.float32)
    thick[2:12], thick[17, 5] = 1, 1
    assert not Median()(thick)[13:].any()
    thin = picture("#......... #......... ########## ##########")
    assert np.array_equal(Median()(thin), thin)


def test_otsu_parts_faint_ink_from_paper():
    assert Binarise()(np.array([[0, 0.02, 0.3, 0.35]], np.float32)).tolist() == [[0, 0, 1, 1]]
