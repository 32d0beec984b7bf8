from types import SimpleNamespace

import pytest

from hwr_devices.serving.lexicon import Lexicon
from hwr_runtime.review.items import Decision

CODES = {"أريانة": ("2080",), "المنصورة": ("2583", "8325"), "بني منصور": (), "منصور": ()}
LEXICON = Lexicon(
    SimpleNamespace(id="", indices=CODES, all_codes={k: v for k, v in CODES.items() if v})
)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("اريانه", [("أريانة", "2080")]),
        ("٨٣", [("المنصورة", "8325")]),
        (
            "منصور",
            [("منصور", None), ("المنصورة", "2583"), ("المنصورة", "8325"), ("بني منصور", None)],
        ),
        ("توز", [("توزر", "2200")]),
        ("8 325", [("المنصورة", "8325")]),
        ("2080 أريانة", [("أريانة", "2080")]),
        ("المنصورة 25", [("المنصورة", "2583")]),
        (" ", []),
    ],
)
def test_names_are_found_however_they_are_typed(typed, expected):
    others = [Decision("توزر", "2200"), Decision("أريانة")]
    assert LEXICON.search(typed, others, 8) == [Decision(*each) for each in expected]
