"""The one decision, on made-up verdicts."""

import math
from dataclasses import replace

import pytest

from hwr_runtime import Candidate
from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.decision.verdict import Verdict, decide

NINE_IN_TEN = Verdict(
    candidates=(Candidate(label="a", score=1, code="7"),),
    features={"bias": 1, "odds": math.log(3), "unweighed": 50},
    calibration=Calibration({"odds": 2}, threshold=0.85),
)


@pytest.mark.parametrize(
    ("changes", "confidence", "reason"),
    [
        ({}, 0.9, None),
        ({"legibility": 0.9}, 0.81, "unsure"),
        ({"legibility": 0.1}, 0.09, "crossed-out"),
        ({"objection": "mismatch"}, 0, "mismatch"),
        ({"objection": "mismatch", "legibility": 0.1}, 0, "crossed-out"),
        ({"objection": "clipped", "legibility": 0.1}, 0, "clipped"),
        ({"caveat": "ambiguous"}, 0.9, "ambiguous"),
        ({"caveat": "ambiguous", "legibility": 0.9}, 0.81, "unsure"),
        ({"calibration": None}, 0, "unsure"),
    ],
)
def test_an_answer_is_accepted_only_if_it_is_sure_and_nothing_objects(changes, confidence, reason):
    result = decide(replace(NINE_IN_TEN, **changes))
    assert (result.label, result.code) == ("a", "7")
    assert (result.confidence, result.reason) == (pytest.approx(confidence), reason)
    assert result.accepted == (reason is None)


def test_no_threshold_is_low_enough_to_pass_an_objection():
    lax = replace(NINE_IN_TEN, calibration=Calibration(threshold=0), objection="clipped")
    assert not decide(lax).accepted


def test_a_documents_fields_are_decided_by_themselves():
    fields = {"sure": NINE_IN_TEN, "empty": Verdict(objection="blank")}
    result = decide(Verdict(objection="incomplete", fields=fields), "id")
    assert [(x.reason, x.model) for x in result.fields.values()] == [(None, "id"), ("blank", "id")]
