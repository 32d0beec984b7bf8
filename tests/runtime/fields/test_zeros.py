"""Eastern zeros, in blocks of ink that stand for a digit and its dots."""

import numpy as np
import pytest

from columns import seen
from hwr_runtime.fields.kinds.zeros import with_counted_zeros

DOT, SPECK, STOP, DASH = (25, 9, 9), (28, 2, 2), (45, 9, 9), (28, 4, 18)


@pytest.mark.parametrize(
    ("text", "marks", "wanted"),
    [
        ("٦٠٠", [DOT] * 3, "٦٠٠٠"),
        ("٦٠٠", [DOT] * 2, "٦٠٠"),
        ("٦٠٠", [DOT, DOT, SPECK], "٦٠٠"),
        ("٦٠٠", [DOT, DOT, STOP], "٦٠٠"),
        ("٦٠٠", [DOT, DOT, DASH], "٦٠٠"),
        ("٦٠", [DOT] * 6, "٦٠"),
        ("٦", [DOT] * 2, "٦٠٠"),
        ("6..", [DOT] * 3, "6.."),
    ],
)
def test_only_like_dots_after_an_eastern_digit_are_counted(text, marks, wanted):
    ink = np.zeros((60, 30 * len(marks) + 30), np.float32)
    ink[10:50, 4:26] = 1
    for place, (top, height, width) in enumerate(marks, 1):
        ink[top : top + height, 30 * place + 4 :][:, :width] = 1
    assert with_counted_zeros(seen(*text[::-1]), ink).transcription() == wanted
