"""Small raised cents, in blocks of ink that stand for digits."""

import numpy as np
import pytest

from columns import seen
from hwr_runtime.fields.kinds.raised import with_raised_cents

WHOLE, RAISED, SMALL, COMMA, DASH = (10, 50), (4, 24), (30, 50), (46, 58), (28, 31)


def read(text, rows):
    """Each character is a block between two rows. A network has read the text, and no more."""
    ink = np.zeros((60, 30 * len(text)), np.float32)
    for place, (top, bottom) in enumerate(rows):
        ink[top:bottom, 30 * place + 4 : 30 * place + 26] = 1
    columns = [each for char in text[::-1] for each in ("", char, "")]
    return with_raised_cents(seen("", *columns, ""), ink).transcription()


@pytest.mark.parametrize(
    ("text", "rows", "wanted"),
    [
        ("22500", [WHOLE] * 3 + [RAISED] * 2, "225^00"),
        ("575", [WHOLE] + [RAISED] * 2, "5^75"),
        ("12500", [WHOLE] * 2 + [RAISED] * 3, "12^500"),
        ("225,50", [WHOLE] * 3 + [COMMA] + [RAISED] * 2, "225,^50"),
        ("22550#", [WHOLE] * 3 + [RAISED] * 2 + [WHOLE], "225^50#"),
        ("22500", [WHOLE] * 3 + [SMALL] * 2, "22500"),
        ("22500", [WHOLE] * 4 + [RAISED], "22500"),
        ("225--", [WHOLE] * 3 + [DASH] * 2, "225--"),
        ("٢٢٥٠٠", [WHOLE] * 3 + [RAISED] * 2, "٢٢٥٠٠"),
    ],
)
def test_only_two_or_three_small_high_western_digits_are_raised(text, rows, wanted):
    assert read(text, rows) == wanted
