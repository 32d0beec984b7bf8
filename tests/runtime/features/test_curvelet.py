import numpy as np
import pytest
from pytest import approx

from hwr_runtime.features.curvelet import Curvelet, cells
from hwr_runtime.features.curvelet_transform import wedge_energies, windows, wrappings


@pytest.mark.parametrize("size", [25, 33, 65])
def test_the_windows_form_a_tight_frame(size):
    low, wedges = windows(size)
    assert len(wedges) == 48
    assert low**2 + np.square(wedges).sum(axis=0) == approx(np.ones((size, size)))


@pytest.mark.parametrize("size", [25, 33, 65])
def test_wrapping_keeps_each_wedges_energy_and_so_the_images(size):
    image = np.random.default_rng(0).normal(size=(size, size))
    power = np.abs(np.fft.fftshift(np.fft.fft2(image, norm="ortho"))) ** 2
    low, wedges = windows(size)
    energies = wedge_energies(image[None])[0]
    assert energies.sum() + (power * low**2).sum() == approx(np.square(image).sum(), rel=1e-5)
    # A wedge and its opposite share theirs.
    assert energies[3] + energies[11] == approx((power * wedges[[3, 11]] ** 2).sum(), rel=1e-5)


def test_the_energies_are_those_of_the_coefficients():
    image = np.random.default_rng(0).normal(size=(33, 33))
    spectrum, expected = np.fft.fft2(image, norm="ortho").ravel(), []
    for ring in wrappings(33):
        half = [np.fft.ifft2(spectrum[w.frequencies] * w.weights, norm="ortho") for w in ring]
        expected += [np.square(part(each)).sum() for part in (np.real, np.imag) for each in half]
    assert wedge_energies(image[None])[0] == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("normal", "wedge"),
    # The 16 coarse wedges go round in steps of 1/2 in slope, from +x towards +y.
    [((4, 1), 0), ((4, 3), 1), ((3, 4), 2), ((1, 4), 3), ((-1, 4), 4), ((-4, 3), 6), ((-4, 1), 7)],
)
def test_an_oriented_edge_lands_in_its_wedge(normal, wedge):
    y, x = np.mgrid[-32:33, -32:33]
    edge = np.tanh((normal[0] * x + normal[1] * y) / np.hypot(*normal))
    energies = wedge_energies((edge * np.exp(-(x**2 + y**2) / 300))[None])[0]
    energies = energies[:16].reshape(2, 8).sum(axis=0)
    assert energies[wedge] > 0.6 * energies.sum()


def test_the_three_grids_cut_where_the_ink_says():
    ink = np.zeros((20, 40), np.float32)
    ink[:10, :10] = ink[10:, 10:20] = 1

    def middles(grid):
        return cells(ink, grid, 2, 2)[::2, :, 1]

    assert middles("equispaced") == approx(np.array([[10, 20], [20, 20]]), abs=0.01)
    assert middles("equimass") == approx(np.array([[10, 10], [20, 10]]), abs=0.01)
    assert middles("adaptive") == approx(np.array([[10, 5], [20, 15]]), abs=0.2)


@pytest.mark.parametrize("columns", [2, 8])
def test_a_cell_has_48_energies(columns):
    assert Curvelet(columns=columns)(np.eye(64, dtype=np.float32)).shape == (2 * columns * 48,)
