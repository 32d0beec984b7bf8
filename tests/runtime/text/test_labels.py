import pytest

from hwr_runtime.text.labels import normalise_label


@pytest.mark.parametrize(
    ("typed", "stored"),
    [("\u200f تونـــس ", "تونس"), ("ﺗﻮﻧﺲ", "تونس"), ("ا\u0654و", "أو"), ("a\u00a0 b²", "a b²")],
)
def test_labels_are_stored_in_one_form(typed, stored):
    assert normalise_label(typed) == stored
