import cv2
import numpy as np
import pytest
from fontpkg_amiri import ROOT
from fontTools.ttLib import TTFont

from hwr_runtime.cleaning import clean
from hwr_runtime.text.script import DIGITS, DUAL_JOINING, LETTERS, forms, runs_from_right
from hwr_trainer import DataError
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis import Synthesiser, marks
from hwr_trainer.synthesis.fonts import built_in_fonts, read_fonts
from hwr_trainer.synthesis.scribe import Scribe
from hwr_trainer.synthesis.skeleton import thin
from hwr_trainer.synthesis.tracing import Tracer
from hwr_trainer.synthesis.words import casual

ARABIC_FONTS = [font for font in built_in_fonts() if font.has("ا")]


def pieces(mask):
    return cv2.connectedComponents(mask.astype(np.uint8))[0] - 1


def test_letters_take_their_forms_from_their_neighbours():
    assert forms("قابس") == ["initial", "final", "initial", "final"]
    assert forms("شمس") == ["initial", "medial", "final"]
    assert forms("ورد") == ["isolated"] * 3
    assert forms("ـعـ")[1] == "medial"


@pytest.mark.parametrize(
    ("text", "runs"),
    [
        ("حي 20 مارس", ["حي", "20", "مارس"]),
        ("Sidi Bou Said", ["Said", "Bou", "Sidi"]),
        ("حي El Manar", ["حي", "Manar", "El"]),
        ("المنزه6", ["المنزه", "6"]),
    ],
)
def test_words_and_numbers_stand_in_reading_order(text, runs):
    assert runs_from_right(text) == runs


def test_writers_liberties_touch_only_hamza_and_final_dots():
    rng = seeded(0)
    assert {casual("أميرة", rng) for _ in range(300)} == {"أميرة", "اميرة", "أميره", "اميره"}
    assert {casual("أ", rng) for _ in range(50)} == {"أ"}


@pytest.mark.parametrize("font", ARABIC_FONTS)
def test_fonts_are_joined_and_run_from_the_right(font):
    assert pieces(font.set("سلم")[0]) == 1
    image, _ = font.set("اس")
    tallest = np.nonzero(image)[1][0]
    assert tallest > image.shape[1] * 0.7  # the alef


@pytest.mark.parametrize("hand", [Scribe(), *map(Tracer, ARABIC_FONTS)])
def test_every_hand_writes_from_the_right_with_dots_on_the_right_side(hand):
    rng = seeded(0)
    alef_places, below, above = [], [], []
    for _ in range(15):
        points = hand.write("اسس", rng).segments.reshape(-1, 2)
        x = points[:, 0]
        alef_places.append((x[points[:, 1].argmin()] - x.min()) / np.ptp(x))
        below.append(hand.write("يـ", rng).bounds()[1][1])
        above.append(hand.write("تـ", rng).bounds()[1][1])
    assert np.median(alef_places) > 0.8
    assert np.median(below) > np.median(above) + 1


def test_the_scribe_has_every_form_of_every_letter_and_both_sets_of_digits():
    texts = [*LETTERS, *DIGITS, *(f"ـ{c}" for c in LETTERS), *(f"{c}{c}{c}" for c in DUAL_JOINING)]
    for text in texts:
        low, high = Scribe().write(text, seeded(text)).bounds()
        assert 0.2 < (high - low).max() < 70, text


def test_joined_dots_are_one_stroke():
    assert [len(marks.dots(n, False, seeded(0))) for n in (1, 2, 3)] == [1, 2, 3]
    assert len(marks.dots(2, True, seeded(0))) == 1


@pytest.mark.parametrize("text", ["سيدي بوزيد", "ء", "٠", "2080", "حي 20 مارس", "Tunis", "مُحَمَّد"])
def test_writing_leaves_ink_and_follows_the_seed(text):
    first, again, other = (Synthesiser().write(text, seeded(seed)) for seed in (1, 1, 2))
    assert clean(first) is not None
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_character_that_no_font_has_is_named():
    assert Synthesiser().fault("تونس 東") == "no font can draw '東' (U+6771)"
    assert Synthesiser().fault("تونس") is None


def test_thinning_keeps_pieces_and_holes():
    shape = np.zeros((40, 90), np.uint8)
    cv2.circle(shape, (20, 20), 12, 1, 5)
    cv2.line(shape, (45, 8), (70, 33), 1, 3)
    shape[5:7, 80:82] = 1
    skeleton = thin(shape)
    assert pieces(skeleton) == 3
    assert cv2.connectedComponents(1 - skeleton, connectivity=4)[0] - 1 == 2
    assert not cv2.erode(skeleton, np.ones((2, 2), np.uint8)).any()


def test_a_web_font_sets_like_its_original(tmp_path):
    font = TTFont(ROOT / "files" / "Amiri-Regular.ttf")
    font.save(tmp_path / "a.ttf")
    font.flavor = "woff"
    font.save(tmp_path / "b.woff")
    plain, packed = read_fonts(tmp_path)
    assert np.array_equal(plain.set("صفاقس")[0], packed.set("صفاقس")[0])


def test_a_bad_font_folder_is_named(tmp_path):
    with pytest.raises(DataError, match="not a folder with font files"):
        read_fonts(tmp_path)
    (tmp_path / "a.ttf").write_text("no font")
    with pytest.raises(DataError, match=r"a\.ttf: not a usable font"):
        read_fonts(tmp_path)
