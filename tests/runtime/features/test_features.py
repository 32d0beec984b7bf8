import cv2
import numpy as np
import pytest
from pytest import approx

from drawing import draw
from hwr_runtime.cleaning import clean
from hwr_runtime.features import FEATURES
from hwr_runtime.features.gradients import direction_planes, sobel_gradients
from hwr_runtime.preprocess import STEPS
from hwr_runtime.preprocess.resampling import Box

INKS = [clean(draw("wave")), *(np.ones(shape, np.float32) for shape in [(1, 1), (96, 2), (1, 384)])]


@pytest.mark.parametrize("step", STEPS)
def test_any_writing_gives_finite_features_of_one_shape(step):
    before, images = [ink.copy() for ink in INKS], list(map(STEPS[step](), INKS))
    for name, feature in FEATURES.items():
        vectors = np.stack(list(map(feature(), images)))
        assert vectors.dtype == np.float32, name
        assert np.isfinite(vectors).all(), name
    assert all(map(np.array_equal, INKS, before))


def test_a_gradient_is_split_by_the_parallelogram_rule():
    planes = direction_planes(np.array([[[24, -8]], [[8, 24]]], np.float32))
    # (24, 8) = 16 × (1, 0) + 8√2 × (1, 1)/√2.
    assert planes[:, 0, 0] == approx([16, 0, 8 * 2**0.5, 0, 0, 0, 0, 0])
    assert planes[:, 0, 1] == approx([0, 16, 0, 0, 0, 0, 0, 8 * 2**0.5])


@pytest.mark.parametrize(("blur", "stride"), [(1, 1), (1, 2), (0.3, 3), (16, 4)])
def test_gradients_are_those_of_opencvs_filters(blur, stride):
    ink = Box(47, 128)(INKS[0])
    blurred = cv2.GaussianBlur(ink, (0, 0), blur)
    expected = [cv2.Sobel(blurred, -1, x, 1 - x)[::stride, ::stride] for x in (1, 0)]
    assert sobel_gradients(ink, blur, stride) == approx(np.array(expected), abs=1e-5)


def test_gradient_features_have_unit_length():
    vector = FEATURES["gradients"]()(Box()(INKS[0]))
    assert vector.shape == (8 * 5 * 10,)
    assert np.linalg.norm(vector) == approx(1, abs=1e-5)
