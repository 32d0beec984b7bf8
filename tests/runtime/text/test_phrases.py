"""Finding known phrases in a transcription, against a plain edit distance."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein

from hwr_runtime.text.phrases import Phrases

CAPTIONS = Phrases({"pay": ["payez contre", "ادفعوا"], "number": ["RIB"]})


@given(st.text("abc", min_size=6, max_size=12), st.text("abc", max_size=9), st.data())
def test_a_phrase_is_found_if_some_part_is_wrong_in_at_most_one_letter_of_four(phrase, rest, data):
    place = data.draw(st.integers(0, len(phrase)))
    text = rest + phrase[:place] + rest[:2] + phrase[place + 2 :]
    parts = (text[a:b] for a in range(len(text)) for b in range(a, len(text) + 1))
    least = min(Levenshtein.distance(phrase, part) for part in parts)
    found = [x.errors for x in Phrases({"any": [phrase]}).within(text)]
    assert found == ([least] if least <= len(phrase) // 4 else [])


@pytest.mark.parametrize(
    ("text", "roles"),
    [
        ("PAYEZCON TRE ce chèque", ["pay"]),
        ("إدفعوا مقابل", ["pay"]),
        ("R.I.B : 00125", ["number"]),
        ("tribunal", []),
    ],
)
def test_case_and_spaces_do_not_matter_and_a_short_phrase_is_whole_words(text, roles):
    assert [x.role for x in CAPTIONS.within(text)] == roles
