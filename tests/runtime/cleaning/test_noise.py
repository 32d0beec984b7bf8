import cv2
import numpy as np
import pytest
from PIL import Image

from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.cleaning.noise import is_all_noise

GREY = np.random.default_rng(0).integers(0, 256, (1200, 1700), np.uint8)
NOISES = {
    "grey": GREY,
    "one bit": (GREY > 127) * np.uint8(255),
    "sparse": (GREY > 40) * np.uint8(255),
}


@pytest.mark.parametrize("kind", NOISES)
def test_a_large_page_of_noise_is_known_unless_a_stroke_shows_through(kind):
    assert is_all_noise(NOISES[kind])
    assert not is_all_noise(cv2.line(NOISES[kind].copy(), (300, 500), (500, 560), 0, 10))


def test_a_word_on_dithered_grey_paper_is_no_noise():
    page = cv2.circle(np.full(GREY.shape, 150, np.uint8), (800, 600), 60, 30, 5)
    assert not is_all_noise(np.asarray(Image.fromarray(page).convert("1").convert("L")))


def test_such_a_page_is_rejected_as_a_word(recognizer):
    result = recognizer.recognize(GREY)
    assert (result.label, result.reason) == (None, "blank")


def test_such_a_page_is_a_blank_field():
    assert clean_field(GREY) is None
