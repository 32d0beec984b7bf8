import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from drawing import draw, samples
from hwr_export import export
from hwr_runtime import Recognizer, Result
from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.review.items import Decision, Subject
from hwr_trainer import fit, learn, remove
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.fitting import refit
from hwr_trainer.calibration.outcomes import Outcomes
from hwr_trainer.cli import main
from hwr_trainer.learning.comparing import Figures
from hwr_trainer.store.model import ModelFolder
from queues import entry, filled
from writing import figures, numbers

STORED = Path(__file__).parents[2] / "stored"


@pytest.fixture
def model(tmp_path):
    """The first release's, with ring and wave."""
    return shutil.copytree(STORED / "model-1", tmp_path / "model")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def test_corrections_become_samples_and_classes_once(model, tmp_path, capsys):
    entries = [entry(draw("zed", hand), Decision("zed", "26")) for hand in range(15)]
    entries += [entry(draw("comb"), Decision()), entry(draw("cross"))]
    entries.append(entry(draw("ring", 50)[:, 90:], "ring", result=Result(reason="clipped")))
    queue, before = filled(tmp_path / "queue", entries).folder, ModelFolder(model).load()
    assert main(["learn", str(model), str(queue), "--jobs=1", "--json"]) == 0
    learnt, after = json.loads(capsys.readouterr().out), ModelFolder(model).load()
    (compared,) = learnt["comparisons"]
    assert (learnt["names"], learnt["decisions"], after.classes[:2]) == (
        ["zed"],
        17,
        before.classes,
    )
    assert compared["after"]["right"] > compared["before"]["right"]
    assert 15 - compared["images"] <= learnt["samples"] == after.classes[2].samples < 15
    assert export(model, tmp_path / "a.hwr").min_runtime == "0.1.0"
    assert Recognizer.load(tmp_path / "a.hwr").recognize(draw("zed", 99)).code == "26"

    first = contents(model)
    assert not learn(model, queue, jobs=1).decisions and contents(model) == first
    (model / "learnt.json").unlink()
    assert not learn(model, queue, jobs=1).samples
    remove(model, ["zed"], jobs=1)
    filled(queue, [entry(draw("wave", 60), "wave")])
    assert not learn(model, queue, jobs=1).names


def test_a_lone_correction_is_never_held_back(model, tmp_path):
    for hand in range(6):
        filled(tmp_path / "queue", [entry(draw("zed", hand), f"zed {hand}")])
    assert learn(model, tmp_path / "queue", jobs=1).samples == 6


def test_nothing_changes_if_the_result_is_worse(model, tmp_path, capsys):
    """Some reviewers give rings a second name, which leaves every ring in doubt."""
    entries = [entry(draw("ring", hand), "ring", why="sampled") for hand in range(10, 40)]
    entries += [entry(draw("ring", hand), "circle") for hand in range(40, 70)]
    before = contents(model)
    assert main(["learn", str(model), str(filled(tmp_path / "q", entries).folder), "--jobs=1"]) == 1
    said = capsys.readouterr()
    assert "before" in said.out and "after" in said.out and "not changed" in said.err
    assert contents(model) == before


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ((0.9, 0.795, 0.009), None),
        ((0.95, 0.9, 0.011), "more of its accepted answers are wrong"),
        ((0.88, 0.8, 0), "fewer images are read right"),
        ((0.9, 0.7, 0), "fewer images are accepted"),
    ],
)
def test_what_counts_as_worse(after, expected):
    before, after = (
        Figures(right=right, accepted=accepted, accepted_wrong=wrong)
        for right, accepted, wrong in ((0.9, 0.8, 0.005), after)
    )
    assert after.shortfall(before, 0.01) == expected


def test_weighing_by_the_chance_of_being_kept_nears_the_threshold_of_the_whole_stream():
    rng = np.random.default_rng(0)
    logits = rng.normal(5, 3, 60_000)
    right = rng.random(len(logits)) < 1 / (1 + np.exp(-logits))
    chance = np.where(logits > 4, 0.05, 1)
    is_kept, ones = rng.random(len(logits)) < chance, np.ones(len(logits))

    def accepted(chosen, weight):
        outcomes = Outcomes(
            np.column_stack([ones, logits]), right, ones, weight, ones, ones, ones > 0
        )
        fitted = refit(["bias", "lead"], Calibration(), outcomes.where(chosen), Aim(), "")
        confidence = 1 / (1 + np.exp(-outcomes.features @ fitted.weights_of(["bias", "lead"])))
        return np.mean(confidence >= fitted.threshold)

    whole = accepted(ones > 0, ones)
    assert whole - 0.05 < accepted(is_kept, 1 / chance) <= whole  # it is warier, with less to go on
    assert accepted(is_kept, ones) < whole - 0.1


def test_words_are_recalibrated_on_samples_as_if_they_were_held_out(tmp_path):
    fit(tmp_path / "m", samples(["ring", "wave"], range(2)), recipe=STORED / "recipe.toml", jobs=1)
    entries = [entry(draw(x, n), x, why="sampled") for x in ("ring", "wave") for n in range(10, 30)]
    learnt = learn(tmp_path / "m", filled(tmp_path / "queue", entries).folder, jobs=1)
    assert learnt.recalibrated == ("words",)
    assert ModelFolder(tmp_path / "m").load().recipe.confidence.samples.basis == "scans"


def test_a_field_is_recalibrated_but_not_on_rejects_alone(tmp_path):
    fit(tmp_path / "m", form="plain")
    name = next(
        k for k, x in ModelFolder(tmp_path / "m").load().form.fields.items() if hasattr(x, "digits")
    )
    subject, values = Subject("number", name), numbers(70)
    rejects = [entry(figures(x), x, subject=subject) for x in values[:30]]
    rejects += [entry(figures(x)[::-1], Decision(), subject=subject) for x in values[:10]]
    assert not learn(tmp_path / "m", filled(tmp_path / "queue", rejects).folder).changed
    filled(
        tmp_path / "queue",
        [entry(figures(x), x, why="sampled", subject=subject) for x in values[30:]],
    )
    assert learn(tmp_path / "m", tmp_path / "queue").recalibrated == (f"field {name}",)


def test_a_name_that_cannot_be_enrolled_does_not_stop_the_others(model, tmp_path, caplog):
    entries = [
        entry(draw("comb"), "comb", result=Result(reason="clipped")),
        entry(draw("zed"), "zed"),
    ]
    assert learn(model, filled(tmp_path / "queue", entries).folder, jobs=1).names == ("zed",)
    assert "needs a sample to enrol 'comb'" in caplog.text


def test_a_decision_that_changes_once_it_is_learnt_waits_for_its_class_to_go(
    model, tmp_path, caplog
):
    for label in ("zet", "zed"):
        learn(model, filled(tmp_path / label, [entry(draw("zed"), label)]).folder, jobs=1)
    assert "is a sample of 'zet' already" in caplog.text
    remove(model, ["zet"], jobs=1)
    assert learn(model, tmp_path / "zed", jobs=1).names == ("zed",)


def test_an_envelopes_bare_postcode_is_no_new_town(tmp_path):
    fit(tmp_path / "m", form="address", lexicon=["تونس"])
    subject = Subject("address", pair=("town", "postcode"))
    entries = [entry(figures(x), x, subject=subject) for x in ("3852", "قابس")]
    assert learn(tmp_path / "m", filled(tmp_path / "queue", entries).folder).names == ("قابس",)
