import numpy as np
import pytest
from pytest import approx

from hwr_runtime.preprocess.resampling import Box, Equimass, Line, Moments


def test_moments_centres_the_mass():
    ink = np.zeros((60, 200), np.float32)
    ink[5:15, 10:40] = ink[30:40, 60:70] = 1
    grid = Moments(spread=3)(ink)
    assert np.average(np.arange(128), weights=grid.sum(axis=0)) == approx(63.5, abs=0.5)
    assert np.average(np.arange(48), weights=grid.sum(axis=1)) == approx(23.5, abs=0.5)


def test_equimass_closes_a_gap_that_the_box_keeps():
    ink = np.zeros((40, 200), np.float32)
    ink[:, :20] = ink[:, -20:] = 1
    assert (Box()(ink)[24] > 0.5).mean() == approx(0.2, abs=0.02)
    assert (Equimass(strength=0.5)(ink)[24] > 0.5).mean() == approx(0.6, abs=0.04)


def test_a_line_widens_with_its_strokes_more_than_with_its_stretch():
    def width(strokes, length):
        ink = np.zeros((40, length), np.float32)
        ink[:, np.linspace(0, length - 1, strokes).astype(int)] = 1
        return Line()(ink).shape[1]

    assert width(3, 80) < width(3, 160) < width(6, 80)
    assert width(6, 160) == approx(2 * width(3, 80), abs=4)


@pytest.mark.parametrize("step", [Box, Moments])
def test_a_stroke_is_not_stretched_into_a_block(step):
    assert step()(np.ones((60, 3), np.float32)).mean() < 0.15
