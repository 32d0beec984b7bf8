import numpy as np
import pytest
from pytest import approx
from scipy import fft, stats
from skimage import measure

from drawing import draw
from hwr_runtime.cleaning import clean
from hwr_runtime.features.dct import Dct
from hwr_runtime.features.descriptors import Haar, Histogram, Hu, RunLengths, run_length_matrices
from hwr_runtime.features.hog import Hog
from hwr_runtime.features.zoning import Selected, Zoning, zones

INK = clean(draw("wave", 1))


def test_dct_is_scipys_in_zigzag_order():
    order = [(0, 0), (0, 1), (1, 0), (2, 0), (1, 1), (0, 2), (0, 3), (1, 2), (2, 1), (3, 0), (4, 0)]
    expected = fft.dctn(INK.astype(float), norm="ortho")
    assert Dct(11)(INK) == approx([expected[place] for place in order], abs=1e-4)


@pytest.mark.parametrize(("across", "down", "bin"), [(1, 0, 0), (3, 2, 1), (0, 1, 4), (-3, 1, 7)])
def test_hog_puts_a_ramp_and_its_opposite_in_one_bin(across, down, bin):
    y, x = np.mgrid[:30, :30].astype(np.float32)
    for sign in (1, -1):
        middle = Hog(cells=3, bins=8)(sign * (across * x + down * y)).reshape(9, 8)[4]
        assert middle == approx(np.eye(8)[bin])


def test_hog_weighs_by_strength_and_leaves_an_empty_cell_at_zero():
    ink = np.zeros((40, 40), np.float32)
    ink[5:8, 5:9] = 1
    histograms = Hog(cells=2, bins=4)(ink).reshape(4, 4)
    # 8 pixels with an upright edge, 12 with a level one, and two corners of each diagonal.
    expected = np.array([8, 2 * 2**0.5, 12, 2 * 2**0.5])
    assert histograms[0] == approx(expected / np.linalg.norm(expected))
    assert not histograms[1:].any()


def test_hu_moments_are_scikit_images():
    image = INK.T.astype(float)  # its first axis is x
    expected = measure.moments_hu(measure.moments_normalized(measure.moments_central(image)))
    roots = Hu()(INK).astype(float)
    assert np.sign(roots) * np.abs(roots) ** [1, 2, 2, 2, 4, 3, 4] == approx(expected, rel=1e-4)


def test_runs_are_counted_in_four_directions():
    level, rising, upright, falling = run_length_matrices(
        np.array([[1, 1, 0], [0, 1, 0], [1, 0, 0]])
    )
    assert level.tolist() == [[3, 1, 0], [2, 1, 0]]
    assert rising.tolist() == [[3, 1, 0], [2, 1, 0]]
    assert upright.tolist() == [[2, 0, 1], [2, 1, 0]]
    assert falling.tolist() == [[3, 1, 0], [2, 1, 0]]
    assert [m[1].tolist() for m in run_length_matrices(np.eye(3, dtype=int))[1::2]] == [
        [3, 0, 0],
        [0, 0, 1],
    ]


def test_run_statistics_by_hand():
    # Level runs: ink of 3, paper of 1.
    short, long, *_, share = RunLengths()(np.array([[1, 1, 1, 0]], np.float32))[:11]
    assert (short, long, share) == approx(((1 / 9 + 1) / 2, (9 + 1) / 2, 2 / 4))


def test_histogram_statistics_are_scipys():
    ink = np.array([[0, 0, 0, 0, 0, 1 / 3, 1, 1]], np.float32)
    values, shares = ink.ravel().astype(float), np.array([5, 1, 2]) / 8
    spread = [values.std(), values.var(), values.var() / (1 + values.var())]
    shape = [stats.skew(values), stats.kurtosis(values)]
    expected = [values.mean(), *spread, *shape, 30 / 64, stats.entropy(shares, base=2)]
    assert Histogram()(ink) == approx(expected, abs=1e-5)


def test_haar_energies_by_hand():
    # Halved sums and differences of 4, 2, 1, 1: 8/2, 4/2, 2/2 and 2/2.
    assert Haar()(np.array([[4, 2], [1, 1]], np.float32)) == approx([16, 4, 1, 1])


def test_a_zone_has_its_density_and_the_spread_of_its_ink():
    ink = np.zeros((8, 16), np.float32)
    ink[0, 0] = ink[0, 4] = 1  # half a zone apart: a variance of 1/16
    assert zones(ink, 1, 2)[0] == approx(np.array([[2 / 64, 1 / 16], [0, 0]]), abs=1e-6)


def test_there_are_110_zoning_features():
    assert Zoning()(INK).shape == (110,)


@pytest.mark.parametrize("feature", [Zoning, Selected])
def test_frames_run_from_right_to_left(feature):
    ink = np.zeros((24, 80), np.float32)
    ink[8:16, 60:] = 1
    assert feature(frames=4)(ink).any(axis=1).tolist() == [True, False, False, False]
