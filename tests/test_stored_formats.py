"""What users stored with an earlier release must open, whole, in this one."""

import json
import shutil
from pathlib import Path

import pytest

from bundles import parts_of
from drawing import draw, samples
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import add

STORED = Path(__file__).with_name("stored")


def test_a_format_1_bundle_gives_the_answers_that_it_was_stored_with():
    recognizer, parts = Recognizer.load(STORED / "bundle-1.hwr"), parts_of(STORED / "bundle-1.hwr")
    for probe in json.loads(parts["probes.json"])["probes"]:
        scores = {c.label: c.score for c in recognizer.recognize(parts[probe["image"]]).candidates}
        assert scores == pytest.approx(
            {c["label"]: c["score"] for c in probe["candidates"]}, abs=1e-3
        )
    result = recognizer.recognize(draw("ring", 9))
    assert (result.label, result.code) == ("ring", "007")


def test_a_format_1_model_can_be_extended_and_exported(tmp_path):
    model = shutil.copytree(STORED / "model-1", tmp_path / "model")
    add(model, samples(["zed", "ring"], [5]), jobs=1)
    export(model, tmp_path / "a.hwr")
    recognizer = Recognizer.load(tmp_path / "a.hwr")
    for figure in ("ring", "wave", "zed"):
        assert recognizer.recognize(draw(figure, 9)).label == figure
