import json
from pathlib import Path

import numpy as np
import pytest

from bundles import parts_of
from drawing import draw, samples
from hwr_export import export
from hwr_runtime import LabelError, Recognizer
from hwr_trainer import DataError, ModelError, Sample, add, evaluate, fit, remove
from hwr_trainer.store.model import ModelFolder


def exported(model):
    export(model, model.parent / "out.hwr")
    return model.parent / "out.hwr"


def changed_parts(before, after):
    before, after = parts_of(before), parts_of(after)
    changed = {name for name in before | after if before.get(name) != after.get(name)}
    return changed - {"manifest.json", "probes.json"}


def test_a_class_added_from_one_sample_is_read_and_changes_no_older_part(model, bundle):
    add(model, samples(["comb"], [0]), jobs=1)
    (new,) = changed_parts(bundle, exported(model))
    assert new.startswith("classes/")
    assert new not in parts_of(bundle)
    recognizer = Recognizer.load(exported(model))
    for figure in ("comb", "ring", "wave", "cross"):
        assert recognizer.recognize(draw(figure, 40)).label == figure


def test_more_samples_refit_their_class_alone(model, bundle):
    add(model, samples(["ring"], [4, 5, 6]), jobs=1)  # it has the first already
    assert len(changed_parts(bundle, exported(model))) == 1
    assert [entry.samples for entry in ModelFolder(model).load().classes] == [5, 7, 5]


def test_removing_what_was_added_restores_the_bundle_and_drops_the_scans(model, bundle):
    objects = set((model / "objects").iterdir())
    add(model, samples(["comb"], [0, 1]), jobs=1)
    remove(model, ["comb"])
    assert exported(model).read_bytes() == bundle.read_bytes()
    assert set((model / "objects").iterdir()) == objects


def test_the_seed_decides_the_bundle_and_jobs_and_row_order_do_not(bundle, tmp_path):
    data = samples(["ring", "wave", "cross"], range(5))[::-1]
    fit(tmp_path / "model", data, jobs=2)
    assert exported(tmp_path / "model").read_bytes() == bundle.read_bytes()
    fit(tmp_path / "model", data, jobs=1, seed=1)
    assert exported(tmp_path / "model").read_bytes() != bundle.read_bytes()


def test_a_model_can_start_from_one_sample_of_one_class(tmp_path):
    fit(tmp_path / "model", samples(["ring"], [0]), jobs=1)
    add(tmp_path / "model", samples(["zed"], [0]), jobs=1)
    assert evaluate(exported(tmp_path / "model"), samples(["ring", "zed"], range(1, 5))).top[1] == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda model: fit(model, samples(["zed", "comb"], [0]), jobs=1),
        lambda model: add(model, samples(["ring", "comb"], [9]), jobs=1),
        lambda model: export(model, model.parent / "out.hwr"),
    ],
    ids=["fit", "add", "export"],
)
def test_an_interruption_at_any_write_leaves_the_earlier_state(change, model, bundle, monkeypatch):
    real_replace, output = Path.replace, exported(model)
    for survivors in range(99):
        budget = iter(range(survivors))

        def replace(path, target, budget=budget):
            if next(budget, None) is None:
                raise KeyboardInterrupt
            return real_replace(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", replace)
            try:
                change(model)
                break
            except KeyboardInterrupt:
                pass
        assert output.read_bytes() == bundle.read_bytes()
        assert exported(model).read_bytes() == bundle.read_bytes()
    assert 0 < survivors < 98
    assert not list(model.parent.rglob("*.partial"))


def test_all_unreadable_images_are_listed_before_anything_is_written(tmp_path):
    data = [
        *samples(["ring"], [0]),
        Sample(tmp_path / "a.png", "x"),
        Sample(b"?", "x", origin="db:7"),
    ]
    with pytest.raises(DataError, match=r"a\.png: no such file.*\ndb:7: .*not an image"):
        fit(tmp_path / "model", data, jobs=1)
    assert not (tmp_path / "model").exists()
    fit(tmp_path / "model", data, jobs=1, skip_bad=True)
    assert Recognizer.load(exported(tmp_path / "model")).labels == ("ring",)


def test_a_blank_sample_is_left_out_with_a_warning(model, caplog):
    add(model, [*samples(["zed"], [0]), Sample(np.zeros((9, 9)), "zed", origin="m.csv:3")], jobs=1)
    assert "m.csv:3: image has no ink" in caplog.text


def test_fit_does_not_take_over_a_folder_of_other_files(tmp_path, manifest):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(ModelError, match="neither a model folder nor empty"):
        fit(tmp_path, manifest)


def test_remove_is_all_or_nothing(model):
    with pytest.raises(LabelError, match="'nope'"):
        remove(model, ["ring", "nope"])
    with pytest.raises(ModelError, match="at least one class"):
        remove(model, ["ring", "wave", "cross"])
    assert len(ModelFolder(model).load().classes) == 3


def test_two_commands_cannot_change_one_model_at_once(model):
    with ModelFolder(model).locked(), pytest.raises(ModelError, match="another command"):
        remove(model, "ring")


def test_a_changed_object_is_named(model):
    name = ModelFolder(model).load().classes[0].tensors
    (model / "objects" / name).write_bytes(b"other")
    with pytest.raises(ModelError, match=f"{name}: model is damaged"):
        exported(model)


def test_a_newer_model_asks_for_an_upgrade(model):
    (model / "model.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(ModelError, match="format 99 is newer"):
        remove(model, "ring")


def test_evaluation_counts_ranks_misses_and_other_words(bundle):
    data = [
        *samples(["ring", "zed"], [20, 21]),
        Sample(draw("wave"), "ring"),
        Sample(b"?", "ring"),
    ]
    evaluation = evaluate(bundle, data)
    assert (evaluation.samples, evaluation.unknown, len(evaluation.errors)) == (4, 2, 1)
    assert (evaluation.top[1], evaluation.top[5]) == (2 / 4, 3 / 4)
    assert evaluation.confusions == (("ring", "wave", 1),)
