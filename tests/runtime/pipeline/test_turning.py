"""The choice among an image's four turns, on made-up results."""

import numpy as np
import pytest

from hwr_runtime import Result
from hwr_runtime.fields.kinds import AmountInFigures, NumberField
from hwr_runtime.pipeline.turning import best_turn

NOTHING = Result(reason="blank")


def no_value(label):
    """As for words, which are never digits upside down."""


def sure(label, text=None, confidence=0.999, box=None):
    return Result(label=label, text=text, confidence=confidence, accepted=True, box=box)


@pytest.mark.parametrize(
    ("label", "text", "is_accepted"),
    [
        ("6", None, False),
        ("1690", None, False),
        ("78", "٧٨", True),  # it is itself upside down
        ("7", "٧", False),
        ("107", "١٠٧", False),
        ("9", "٩", False),  # a Western 6
        ("69", None, True),
        ("7", None, True),
        ("3000", None, True),
    ],
)
def test_a_number_that_is_another_upside_down_is_ambiguous(label, text, is_accepted):
    found = best_turn([sure(label, text), *[NOTHING] * 3], (40, 90), NumberField().value_of)
    assert (found.accepted, found.reason) == (is_accepted, None if is_accepted else "ambiguous")


def test_an_amount_that_is_another_upside_down_is_ambiguous():
    field = AmountInFigures(currency="DZD", places=2)
    assert (
        best_turn([sure("16.00", "16"), *[NOTHING] * 3], (40, 90), field.value_of).reason
        == "ambiguous"
    )


@pytest.mark.parametrize(
    ("rival", "is_accepted"),
    [
        (sure("b", confidence=0.998), False),
        (sure("b", confidence=0.9), True),
        (sure("a", confidence=0.998), True),
    ],
)
def test_another_turns_other_answer_is_a_rival(rival, is_accepted):
    found = best_turn([NOTHING, sure("a"), rival, NOTHING], (40, 90), no_value)
    assert (found.label, found.rotation, found.accepted) == ("a", 90, is_accepted)


@pytest.mark.parametrize("turn", range(4))
def test_a_box_is_turned_back(turn):
    page = np.zeros((40, 90), bool)
    page[5:12, 20:70] = True
    y, x = np.rot90(page, turn).nonzero()
    results = [NOTHING] * 4
    results[turn] = sure("a", box=(x.min(), y.min(), x.max() + 1, y.max() + 1))
    assert best_turn(results, page.shape, no_value).box == (20, 5, 70, 12)
