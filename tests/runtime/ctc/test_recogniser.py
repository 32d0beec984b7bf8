"""Any CTC graph, from its description."""

import numpy as np
import pytest

from hwr_runtime.bundle.engine import GraphError
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.recogniser import CtcRecogniser, Description
from hwr_runtime.ctc.views import View
from recognisers import bars, graph


def reading(data, text="1771", **keys):
    page = bars(text)
    recogniser = CtcRecogniser(data, Description(**{"height": 16, "symbols": ("1", "7")} | keys))
    return recogniser.read(Writing(1 - page / np.float32(255), scan=page), View()).transcription()


@pytest.mark.parametrize(
    ("built", "described"),
    [
        ({}, {}),
        ({"softmax": True}, {}),
        ({"channels": 3}, {"channels": 3}),
        ({"axes": "NHWC", "channels": 3}, {"axes": "NHWC", "channels": 3}),
        ({"white": 255.0}, {"white": 255.0}),
        ({"blank_last": True}, {"blank": -1}),
        ({"mirrored": True}, {"direction": "right-to-left"}),
        ({}, {"width": 200, "image": "ink", "input": "pixels", "output": "symbols"}),
    ],
    ids=str,
)
def test_each_convention_gives_the_same_reading(built, described):
    # A column on the edge of a black bar is grey, so the bars are made to fall between columns.
    assert reading(graph(**built), "1177", margin=0.0, **described) == "1177"


def test_its_symbols_are_restated_as_ours():
    assert reading(graph(), "17", margin=0.0, symbols=("É", "*")) == "e#"
    assert reading(graph(), "11", margin=0.0, symbols=("٣", "漢")) == "٣٣"


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"symbols": ("1", "7", "9")}, r"\[1, columns, 4\], for the blank and 3 symbols; it has"),
        (
            {"height": 32},
            r"expected it to take float32 NCHW, of the shape \[1, 1, 32, \d+\] \(see height",
        ),
        ({"channels": 3}, r"of the shape \[1, 3, 16, "),
        ({"input": "x"}, r"expected one input, x; it takes \['pixels'\]"),
        ({"output": "y"}, r"expected the output y; it gives \['symbols'\]"),
        ({"symbols": ("漢", "字")}, "expected Arabic or Latin letters or digits"),
    ],
)
def test_a_graph_that_does_not_fit_is_told_what_was_expected(keys, said):
    with pytest.raises(GraphError, match=said):
        reading(graph(), **keys)


def test_a_view_leans_and_stretches_the_writing_and_loses_none():
    ink = np.zeros((21, 10), np.float32)
    ink[:, 4] = 1
    seen = View(slant=0.5, width=2)(ink)
    assert (seen[0].argmax(), seen[20].argmax()) == (8, 18)
    assert seen.sum() == pytest.approx(2 * ink.sum(), rel=0.01)
