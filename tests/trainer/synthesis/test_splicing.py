"""Cutting lines into letters and joining those into new words."""

import cv2
import numpy as np
import pytest
from pytest import approx

from cases import Corpus
from columns import seen
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.text.lines import comparable_words
from hwr_trainer import Sample
from hwr_trainer.datasets.transcriptions import edit_counts
from hwr_trainer.forms.files import line_network
from hwr_trainer.network.lines.aligning import aligned, cut_lines
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.splicing.cutting import cut_line
from hwr_trainer.synthesis.splicing.hands import RealHands
from writing import line

COPIED = ["سالم في المدينة", "كتب الولد درسه", "بستان كبير جميل", "مسجد بلدية تونس"]


def test_a_text_is_aligned_even_where_the_network_reads_another_letter():
    columns, peaks = aligned(seen("ب", "", {"ل": 0.9, "ا": 0.1}, "ب"), "باب")
    assert columns.tolist() == [0, 4, 6]
    assert peaks == approx([1, 0.1, 1])
    assert aligned(seen("ب"), "باب") is None


def test_a_join_is_cut_between_its_letters_and_a_dot_goes_with_its_own():
    ink = np.zeros((60, 100), np.float32)
    cv2.polylines(ink, [np.array([(85, 25), (85, 35), (20, 35), (20, 5)])], False, 1, 2)
    cv2.circle(ink, (44, 45), 2, 1, -1)  # the dot of ب, which has strayed towards the alef
    found = cut_line(ink, "با", np.array([0.58, 0.38]))
    assert [(x.form, x.is_whole, x.is_cut_free) for x in found.letters] == [
        ("initial", True, True),
        ("final", True, True),
    ]
    assert found.letters[0].exit[0] / found.ink.shape[1] == approx(0.48, abs=0.05)
    pieces = [
        cv2.connectedComponents(((found.ink > 90) & (found.owners == x)).view("u1"))[0] - 1
        for x in (0, 1)
    ]
    assert pieces == [2, 1]


@pytest.fixture(scope="module")
def network():
    return LineGraph(line_network("0.2.0"))


@pytest.fixture(scope="module")
def copied():
    return [Sample(line(text, hand), text, str(hand)) for text in COPIED for hand in range(4)]


def test_words_that_no_real_writer_wrote_can_be_read(network, real_data, tmp_path):
    lines = Corpus(real_data, tmp_path, 1).split("hands/arabic-lines", "test")[:50]
    hands, texts = (
        RealHands(cut_lines(lines, network)),
        ["سيدي بلعباس", "تيزي وزو", "سبعون دينارا"] * 10,
    )
    copied = comparable_words(" ".join(each.label for each in lines))
    assert set(copied).isdisjoint(comparable_words(" ".join(texts)))
    inks = [(hands.write(text, seeded(number)), text) for number, text in enumerate(texts)]
    counts = [edit_counts(network(x).transcription(), text) for x, text in inks if x is not None]
    assert len(counts) >= 25
    assert sum(x.letter_errors for x in counts) <= 0.25 * sum(x.letters for x in counts)


def test_no_letter_of_an_excluded_word_is_used(network, copied):
    allowed = RealHands(cut_lines(copied, network))
    banned = RealHands(cut_lines(copied, network, lambda word: word != "في"))
    assert [each.write("في", seeded(0)) is None for each in (allowed, banned)] == [False, True]
    assert allowed.write("غرب", seeded(0)) is None  # none of them began a word with غ
