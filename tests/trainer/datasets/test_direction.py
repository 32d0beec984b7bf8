"""Lexicons that came out of a PDF: reversed, or under a title."""

import pytest

from hwr_trainer import DataError, Sample
from hwr_trainer.datasets.lexicon import read_lexicon

TOWNS = ["الجزائر", "قسنطينة", "عنابة", "البليدة", "وهران", "سيدي بلعباس"]
SHAPED = "\ufee3\ufea4\ufee4\ufeaa"  # محمد


@pytest.fixture
def listed(tmp_path):
    def read(*lines):
        (tmp_path / "towns.txt").write_text("\n".join(lines), encoding="utf-8")
        return list(read_lexicon(tmp_path / "towns.txt"))

    return read


def test_shaped_text_is_refused_only_if_it_is_reversed(listed):
    assert listed(SHAPED, "\ufeab\ufe8d\ufead", "\ufe91") == ["محمد", "ذار", "ب"]
    with pytest.raises(DataError, match=r"towns\.txt:2: .*visual order"):
        listed("وهران", SHAPED[::-1])
    with pytest.raises(DataError, match="visual order"):
        Sample(b"", SHAPED[::-1])


def test_a_list_of_plain_letters_is_refused_if_it_is_reversed(listed):
    with pytest.raises(DataError, match=r"towns\.txt:1: .*visual order"):
        listed(*(town[::-1] for town in TOWNS))
    assert len(listed("قليلا", "جميلا", "طويلا", "مستقبلا", "ة")) == 5


def test_a_list_that_may_be_reversed_gets_a_warning(listed, caplog):
    listed(*(town[::-1] for town in ("الكاف", "المنستير", "القيروان", "تونس")))
    assert "visual order" in caplog.text


def test_a_reversed_lam_alef_gets_a_warning(listed, caplog):
    listed(*TOWNS, "الإصبع", "آلات", "ألف")
    assert not caplog.text
    listed(*TOWNS, "اإلصبع", "عين األسد")
    assert "towns.txt:7: 'اإلصبع' has its lam-alef reversed" in caplog.text
    assert "2 in all" in caplog.text


@pytest.mark.parametrize(
    "title",
    [
        "Towns",
        "قائمة المدن",
        "البلديات",
        "الجمهورية التونسية",
        "الجنوب:",
        "الشرق 2024",
        "ما ورد من مكتب البريد المركزي",
    ],
)
def test_a_first_line_that_is_unlike_the_rest_gets_a_warning(listed, caplog, title):
    assert listed(title, *TOWNS)[0] == title
    assert "towns.txt:1: " in caplog.text
    assert "counts as a name" in caplog.text


@pytest.mark.parametrize(
    "total",
    [
        "Total",
        "TOTAL: 48",
        "Total général",
        "Sous-total",
        "المجموع",
        "المجموع العام ٤٨",
        "الإجمالي",
    ],
)
def test_a_last_line_that_is_worded_like_a_total_gets_a_warning(listed, caplog, total):
    listed(*TOWNS[:2], total, *TOWNS[2:])
    assert "like a total" not in caplog.text  # a list of words may hold it
    listed(*TOWNS, total)
    assert f"towns.txt:{len(TOWNS) + 1}: {total!r} is worded like a total" in caplog.text


def test_real_lists_get_no_warning_whichever_name_is_first(listed, caplog, real_data):
    words = (real_data / "words/lexicon-10000.txt").read_text(encoding="utf-8").split()
    listed(*words[:38])
    for place in range(len(TOWNS)):
        listed(*TOWNS[place:], *TOWNS[:place])
    assert not caplog.text
    assert len(listed(*words)) == len(set(words))
