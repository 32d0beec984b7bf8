"""Real words, spoilt as users of other OCR systems have reported."""

import cv2
import numpy as np
import pytest
from PIL import Image

from cases import STRIKES
from forms import ALTERED, CUT, STAMPED, TURNED
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.cleaning.ink import pen_width
from hwr_trainer import DataError, fit
from hwr_trainer.datasets import read_samples
from hwr_trainer.datasets.lexicon import read_lexicon
from hwr_trainer.parallel.workers import seeded
from mishaps import writing

pytestmark = pytest.mark.slow

MISHAPS = [*list(ALTERED)[list(ALTERED).index("streak through") :], *STAMPED, *TURNED]


@pytest.fixture(scope="module")
def words(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("words")
    fit(folder / "model", read_samples(real_data / "words/train.csv")[::7], jobs=1)
    export(folder / "model", folder / "words.hwr")
    return Recognizer.load(folder / "words.hwr")


def outcomes(words, real_data, name):
    """Return the shares of 100 test words that are accepted and right, and accepted and wrong."""
    samples, form = (
        read_samples(real_data / "words/test.csv")[::7],
        (ALTERED | STAMPED | TURNED | CUT).get(name),
    )
    images = (form(x.load(), seeded(name, n)) if form else x.load() for n, x in enumerate(samples))
    results = words.recognize_batch(images, rotate=name in TURNED)
    is_right = np.array([r.label == s.label for r, s in zip(results, samples, strict=True)])
    accepted = np.array([r.accepted for r in results])
    return np.mean(accepted & is_right), np.mean(accepted & ~is_right)


def test_each_reported_file_is_read_and_each_cut_word_is_clipped(words, real_data):
    for sample in read_samples(real_data / "faults/truth.csv"):
        found = words.recognize(sample.image, rotate="upside" in str(sample.image))
        if "cut_off" in str(sample.image):
            assert (found.accepted, found.reason) == (False, "clipped")
        else:
            assert (found.label, found.confidence > 0.7) == (sample.label, True), sample.image
    with pytest.raises(DataError, match="visual order"):
        read_lexicon(real_data / "faults/lexicon_visual_order.txt")


def test_each_kind_of_mishap_costs_few_answers(words, real_data):
    clean, _ = outcomes(words, real_data, "clean")
    for name in MISHAPS:
        right, wrong = outcomes(words, real_data, name)
        assert right >= clean - 0.08, name  # the target is 0.05, and one word is 0.01
        assert wrong <= 0.01, name


def test_no_cut_word_is_accepted_as_another(words, real_data):
    assert outcomes(words, real_data, "cut by the crop")[1] == 0


@pytest.mark.parametrize("strike", STRIKES)
def test_a_word_that_is_crossed_out_in_colour_or_in_grey_is_rejected(words, real_data, strike):
    """A straight line that is much finer than the pen, or leaves the image, is a printed one."""
    scans, margin = [], 40
    for sample in read_samples(real_data / "words/test.csv")[::23]:
        word = writing(sample.load())
        page = np.dstack([np.pad(word, margin, constant_values=255)] * 3)
        lines = [
            (np.array(x) * word.shape[::-1] + margin).astype(np.int32) for x in STRIKES[strike]
        ]
        pen = max(4, round(pen_width(255 - word)))
        scans.append(cv2.polylines(page, lines, False, (210, 30, 35), pen, cv2.LINE_AA))
    in_grey = [Image.fromarray(scan).convert("L") for scan in scans]
    results = words.recognize_batch([*scans, *in_grey])
    in_colour, plain = np.split(np.array([each.accepted for each in results]), 2)
    assert in_colour.tolist() == plain.tolist()
    # One line can vanish in a flat word's own joins, as it does in the first of these 31.
    assert in_colour.sum() <= (strike == "one line")
