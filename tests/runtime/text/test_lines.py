import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwr_runtime.text.lines import LINE_SYMBOLS, as_symbols, comparable_words, reordered


@pytest.mark.parametrize(
    ("logical", "from_the_right"),
    [
        ("نهج 125 تونس", "نهج 521 تونس"),
        ("نهج ١٢٥", "نهج ٥٢١"),
        ("مبلغ 1.250,500 د", "مبلغ 005,052.1 د"),
        ("في 20/12/2026.", "في 6202/21/02."),
        ("رقم 12 34", "رقم 21 43"),  # two numbers follow each other from right to left
        ("نهج ibn sina", "نهج anis nbi"),
        ("مبلغ 1،250", "مبلغ 052،1"),
        ("في rue 12, tunis هنا", "في sinut ,21 eur هنا"),
        ("1 250.-", "-.052 1"),
    ],
)
def test_digits_and_latin_run_from_left_to_right(logical, from_the_right):
    assert reordered(logical) == from_the_right
    assert reordered(from_the_right) == logical


@given(st.text("ab1٢ .,،/-بن", max_size=12))
def test_reordering_twice_changes_nothing(text):
    assert reordered(reordered(text)) == text


def test_a_transcription_is_reduced_to_the_networks_symbols():
    reduced = as_symbols("«مُحَمَّـــد»  Béja ۴۵ ~ ﻻ?")
    assert reduced == '"محمد" beja ٤٥ لا؟'
    assert set(reduced) <= set(LINE_SYMBOLS)


def test_readings_are_compared_without_hamza_punctuation_or_the_set_of_digits():
    assert comparable_words("إلى مدرسة، ١٢.") == ["الي", "مدرسه", "12"]
