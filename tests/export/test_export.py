import json
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
from safetensors.numpy import load_file

from bundles import parts_of
from drawing import draw
from hwr_export import ExportError, export
from hwr_export.graphs import one_class as converters
from hwr_export.graphs.closed_classifiers import CLOSED_GRAPHS
from hwr_runtime import HwrError
from hwr_runtime._internal.schema import parse_json
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.cleaning import clean
from hwr_runtime.features.sources import Extractor
from hwr_runtime.words.spec import FusionSpec
from hwr_trainer import OneClassPCA
from hwr_trainer.classifiers import CLASSIFIERS


def test_every_classifier_has_a_graph():
    assert {*converters.GRAPHS, *CLOSED_GRAPHS} == set(CLASSIFIERS.values())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Sub(total, explained)", "Add(total, explained)", "disagree"),
        ("Sqrt(squared)", "Sqrt(nothing)", "invalid"),
    ],
)
def test_a_wrong_graph_is_refused_by_name(shared_model, tmp_path, monkeypatch, old, new, message):
    wrong = converters.GRAPHS[OneClassPCA].replace(old, new)
    monkeypatch.setitem(converters.GRAPHS, OneClassPCA, wrong)
    (tmp_path / "a.hwr").write_bytes(b"earlier")
    with pytest.raises(ExportError, match=f"member 'box': .*{message}"):
        export(shared_model, tmp_path / "a.hwr", standalone=tmp_path / "alone")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


def test_probes_hold_the_answers_that_the_bundle_gives(bundle, recognizer):
    parts = parts_of(bundle)
    probes = json.loads(parts["probes.json"])["probes"]
    assert len(probes) == 3
    for probe in probes:
        best, stored = (
            recognizer.recognize(parts[probe["image"]]).candidates[0],
            probe["candidates"][0],
        )
        assert (best.label, best.score) == (
            stored["label"],
            pytest.approx(stored["score"], rel=1e-4),
        )


def test_standalone_members_need_only_features_to_give_the_bundles_scores(
    shared_model, recognizer, tmp_path
):
    export(shared_model, tmp_path / "a.hwr", standalone=tmp_path)
    spec = parse_json(FusionSpec, (tmp_path / "fusion.json").read_bytes())
    network = Graph((tmp_path / "networks/network.onnx").read_bytes())
    matrices = {p.stem: load_file(p)["matrix"] for p in (tmp_path / "projections").iterdir()}
    extractor = Extractor(spec.sources, {"network": network}, matrices)
    features, outputs = extractor(clean(draw("wave", 30))), []
    for member in spec.members:
        if member.name in ("text", "spelling"):  # they abstain for every class, so have no file
            outputs.append(np.full((2, 3), np.nan))
            continue
        session = onnxruntime.InferenceSession(tmp_path / "members" / f"{member.name}.onnx")
        outputs.append(session.run(["distance", "dm"], {"features": features[member.source]}))
    scores = spec.fuse(*np.stack(outputs, axis=1))
    labels = [
        entry["label"] for entry in json.loads((tmp_path / "classes.json").read_text())["classes"]
    ]
    expected = {
        each.label: each.score for each in recognizer.recognize(draw("wave", 30)).candidates
    }
    assert dict(zip(labels, scores, strict=True)) == pytest.approx(expected, abs=1e-4)


def test_a_place_that_cannot_be_written_is_named(shared_model, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(HwrError, match=r"a\.hwr: cannot write"):
        export(shared_model, tmp_path / "file" / "a.hwr")


def test_a_bundle_cannot_overwrite_its_model(model):
    with pytest.raises(ExportError, match="overwrite"):
        export(model, model / "model.json")


def test_the_standalone_list_of_classes_has_its_format_and_keys(tmp_path):
    export(Path(__file__).parents[1] / "stored/model-1", tmp_path / "a.hwr", standalone=tmp_path)
    listed = json.loads((tmp_path / "classes.json").read_text())
    ring = next(entry for entry in listed["classes"] if entry["label"] == "ring")
    assert listed["format"] == 1
    assert ring.keys() == {"label", "code", "spellings", "enrolled", "samples", "tolerance"}
