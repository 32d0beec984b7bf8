"""The published systems' recipes, from `fit` to the runtime, and what a closed lexicon changes."""

import json
import logging

import numpy as np
import onnxruntime
import pytest

from bundles import parts_of, rewrite
from drawing import draw, samples
from hwr_export import ExportError, export
from hwr_export.graphs import closed_set
from hwr_runtime import BundleError, Recognizer
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.cleaning import clean
from hwr_runtime.features import Zoning
from hwr_trainer import RecipeError, add, calibrate, fit, remove
from hwr_trainer.recipes import load_recipe
from hwr_trainer.recipes.settings import with_settings

pytestmark = pytest.mark.slow

KNOWN = ["ring", "wave", "cross", "zed"]
PUBLISHED = [
    "curvelet-ensemble",
    "dct-hog",
    "selected-ensemble",
    "three-hmm",
    "three-mlp",
    "character-fusion",
]
MIXED = """
[sources.zoning]
feature = "zoning"
[[members]]
name = "closed"
source = "zoning"
classifier = { kind = "knn", k = 1 }
[[members]]
name = "open"
source = "zoning"
classifier = "nearest"
[fusion]
operator = "naive-bayes"
[augmentation]
copies = 1
"""


def exported(folder):
    export(folder / "model", folder / "a.hwr")
    return Recognizer.load(folder / "a.hwr")


@pytest.fixture
def closed(tmp_path):
    (tmp_path / "mixed.toml").write_text(MIXED)
    fit(tmp_path / "model", samples(KNOWN, range(5)), recipe=tmp_path / "mixed.toml", jobs=1)
    return tmp_path


@pytest.mark.parametrize("recipe", PUBLISHED)
def test_a_recipe_reads_what_it_knows_and_is_less_sure_of_the_rest(recipe, tmp_path):
    fit(tmp_path / "model", samples(KNOWN, range(6)), recipe=recipe, jobs=1)
    recognizer, tests = exported(tmp_path), samples(KNOWN, range(20, 24))
    known = recognizer.recognize_batch([sample.image for sample in tests])
    assert sum(r.label == sample.label for r, sample in zip(known, tests, strict=True)) >= 14
    assert known[0].calibration == "out-of-fold"
    other = recognizer.recognize_batch([draw("comb", hand) for hand in range(8)])
    assert np.mean([r.confidence for r in other]) < np.mean([r.confidence for r in known])
    assert not recognizer.recognize(np.full((40, 90), 255, np.uint8)).accepted


@pytest.mark.parametrize("recipe", PUBLISHED)
def test_one_sample_is_enough_for_a_class(recipe, tmp_path):
    fit(tmp_path / "model", samples(["ring", "zed"], [0]), recipe=recipe, jobs=1)
    recognizer = exported(tmp_path)
    assert [recognizer.recognize(draw(name, 0)).label for name in ("ring", "zed")] == [
        "ring",
        "zed",
    ]


def test_the_curvelet_ensemble_takes_a_class_without_changing_another(tmp_path):
    fit(tmp_path / "model", samples(KNOWN[:2], range(3)), recipe="curvelet-ensemble", jobs=1)
    exported(tmp_path)
    before = parts_of(tmp_path / "a.hwr")
    add(tmp_path / "model", samples(["zed"], range(3)), jobs=1)
    assert exported(tmp_path).recognize(draw("zed", 9)).label == "zed"
    changed = {name for name, data in before.items() if parts_of(tmp_path / "a.hwr")[name] != data}
    assert changed <= {"manifest.json", "probes.json"}


def test_a_closed_recipe_says_that_it_refits_and_does(closed, caplog):
    with caplog.at_level(logging.INFO, "hwr"):
        add(closed / "model", samples(["comb"], range(4)), jobs=1)
    assert "these are fitted again on all classes: closed, naive-bayes" in caplog.text
    remove(closed / "model", ["ring"], jobs=1)
    recognizer = exported(closed)
    assert sorted(recognizer.labels) == ["comb", "cross", "wave", "zed"]
    assert all(recognizer.recognize(draw(x, 9)).label == x for x in recognizer.labels)


def test_a_selected_ensemble_keeps_its_choice_when_a_class_is_added(tmp_path):
    fit(tmp_path / "model", samples(KNOWN[:3], range(3)), recipe="selected-ensemble", jobs=1)
    before = export(tmp_path / "model", tmp_path / "a.hwr").members
    add(tmp_path / "model", samples(["zed"], range(3)), jobs=1)
    assert len(before) == 4
    assert export(tmp_path / "model", tmp_path / "a.hwr").members == before


def test_a_closed_model_can_be_calibrated_on_scans(closed):
    calibrate(closed / "model", samples([*KNOWN, "comb"], range(10, 18)), max_error=0.2, jobs=1)
    assert exported(closed).recognize(draw("ring", 9)).calibration == "scans"


def test_tables_are_learnt_out_of_fold(tmp_path, caplog):
    """One neighbour is always right about its own samples, even when their labels mean nothing."""
    data = samples(["ring"], range(60))
    data = [type(s)(s.image, "abcd"[i % 4]) for i, s in enumerate(data)]
    (tmp_path / "mixed.toml").write_text(MIXED)
    fit(tmp_path / "model", data, recipe=tmp_path / "mixed.toml", jobs=1)
    exported(tmp_path)
    confusions = unpack_tensors(parts_of(tmp_path / "a.hwr")["tables.safetensors"])["confusions"]
    assert confusions.sum(axis=(1, 2)).tolist() == [60, 60]
    assert (np.trace(confusions, axis1=1, axis2=2) <= 24).all()
    assert "near chance on these samples: closed, open" in caplog.text


def test_jobs_do_not_change_a_closed_bundle(closed):
    exported(closed)
    first = (closed / "a.hwr").read_bytes()
    fit(closed / "model", samples(KNOWN, range(5)), recipe=closed / "mixed.toml", jobs=2)
    exported(closed)
    assert (closed / "a.hwr").read_bytes() == first


def test_a_wrong_closed_graph_is_refused(closed, monkeypatch):
    wrong = closed_set._SCORES.replace("Add(shares, floor)", "Add(shares, whole)")
    monkeypatch.setattr(closed_set, "_SCORES", wrong)
    with pytest.raises(ExportError, match=r"member 'closed': .*disagree"):
        exported(closed)


def test_tables_that_do_not_fit_are_refused_on_loading(closed):
    exported(closed)
    tables = pack_tensors({"samples": np.ones(2, np.int32)})
    rewrite(closed / "a.hwr", closed / "b.hwr", {"tables.safetensors": tables}, rehash=True)
    with pytest.raises(BundleError, match=r"b\.hwr: .*tables"):
        Recognizer.load(closed / "b.hwr")


def test_a_closed_member_stands_alone(closed):
    export(closed / "model", closed / "a.hwr", standalone=closed / "alone")
    session = onnxruntime.InferenceSession(closed / "alone/members/closed.onnx")
    (distance,) = session.run(["distance"], {"features": Zoning()(clean(draw("wave", 9)))})
    classes = json.loads((closed / "alone/classes.json").read_text())["classes"]
    assert classes[distance.argmin()]["label"] == "wave"
    assert (closed / "alone/tables.safetensors").exists()


def test_a_closed_recipe_cannot_enrol_from_spelling(closed):
    with pytest.raises(RecipeError, match="cannot enrol from spelling"):
        add(closed / "model", lexicon=["تونس"])


def test_a_setting_reaches_every_part_of_its_kind_and_is_no_longer_tuned():
    settings = {"curvelet.columns": 3, "fusion.delta": 2, "members.classifier": "kmeans"}
    recipe = with_settings(load_recipe("curvelet-ensemble"), settings)
    assert [source.feature.columns for source in recipe.sources.values()] == [3, 3, 3]
    assert {type(member.classifier).__name__ for member in recipe.members} == {"OneClassKMeans"}
    assert (recipe.fusion.delta, "delta" in recipe.design.tune) == (2, False)
    assert not recipe.design.search


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [("hgo.cells", 8, "no such part"), ("hog.cels", 8, "unknown key"), ("hog.cells", 0, "from 1")],
)
def test_a_bad_setting_is_named(key, value, message):
    with pytest.raises(RecipeError, match=f"{key}.*{message}"):
        with_settings(load_recipe("dct-hog"), {key: value})


@pytest.mark.parametrize(
    ("recipe", "key", "value", "tuned"),
    [("gradients", "members.scale", 7, "scales"), ("dct-hog", "members.density", 0.5, "densities")],
)
def test_a_members_setting_is_no_longer_tuned(recipe, key, value, tuned):
    before = load_recipe(recipe).design.tune
    assert set(before) - set(with_settings(load_recipe(recipe), {key: value}).design.tune) == {
        tuned
    }


def test_fusions_densities_are_not_the_members():
    assert with_settings(load_recipe("dct-hog"), {"fusion.densities": "static"}).design.tune
