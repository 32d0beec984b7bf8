"""Bundles of release 0.2.0 give the answers that it gave for varied words, fields and pages.

That release fits and exports them here, from git's history, since they hold its full networks. The
scans are synthetic, and `answers.jsonl` is what it read in them.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from bundles import parts_of
from drawing import samples
from hwr_devices.probing import run_probes
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.cli.output import answer_of
from hwr_runtime.images import load_image
from hwr_trainer import RecipeError, Sample, add, calibrate, fit, upgrade
from hwr_trainer.cli import main
from hwr_trainer.forms import load_form
from hwr_trainer.store.model import ModelFolder

pytestmark = pytest.mark.slow

RECORDED = Path(__file__).with_name("stored") / "recorded-2"
FORMS = ("cheque", "no-blank", "address")
FIT = """
import sys
from pathlib import Path
from hwr_export import export
from hwr_runtime import __version__
from hwr_trainer import fit
assert __version__ == "0.2.0"
source, folder = map(Path, sys.argv[1:3])
for name in sys.argv[3:]:
    towns = source / "towns.csv" if name == "address" else ()
    fit(folder / name, form=source / f"{name}.toml", lexicon=towns, jobs=1)
    export(folder / name, folder / f"{name}.hwr")
"""


@pytest.fixture(scope="module")
def released(second_release, tmp_path_factory):
    """A folder with each form's model and bundle."""
    folder = tmp_path_factory.mktemp("released")
    assert "Traceback" not in second_release("-c", FIT, RECORDED, folder, *FORMS)
    return folder


def flat(value, path=""):
    """Yield each plain value within some JSON, with the path that leads to it."""
    if isinstance(value, dict | list | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from flat(item, f"{path}/{key}") if key != "model" else ()
    else:
        yield path, value


@pytest.mark.parametrize("form", FORMS)
def test_labels_confidences_and_boxes_are_those_that_were_recorded(released, form):
    recognizer = Recognizer.load(released / f"{form}.hwr")
    records = map(json.loads, (RECORDED / "answers.jsonl").read_bytes().splitlines())
    own = [each for each in records if each["form"] == form]
    assert len(own) > 3
    for each in own:
        scan = RECORDED / "scans" / each["scan"]
        (result,) = recognizer.recognize_batch([scan], 2, **each["options"])
        expected = pytest.approx(dict(flat(each["answer"])), abs=1e-3)
        assert dict(flat(answer_of(result))) == expected, (each["scan"], each["options"])


@pytest.mark.parametrize("form", FORMS)
def test_the_bundles_pass_their_probes(released, form):
    with open_bundle(released / f"{form}.hwr") as bundle:
        run_probes(bundle)


OLD_DEVICE = """
import sys
from pathlib import Path
from hwr_devices.probing import run_probes
from hwr_runtime import BundleError, Recognizer
from hwr_runtime.bundle.reader import open_bundle
try:
    with open_bundle(Path(sys.argv[1])) as bundle:
        run_probes(bundle)
    print(Recognizer.load(sys.argv[1]).recognize_document(sys.argv[2]).label)
except BundleError as error:
    print(error)
"""
CHEQUE = RECORDED / "scans/cheque-cents.tif"


@pytest.mark.parametrize("form", FORMS)
def test_a_stored_model_and_one_that_is_fitted_for_that_release_export_its_very_bundle(
    released, form, tmp_path
):
    towns = RECORDED / "towns.csv" if form == "address" else ()
    fit(tmp_path / "new", form=RECORDED / f"{form}.toml", lexicon=towns, runtime="0.2.0", jobs=1)
    for model in (released / form, tmp_path / "new"):
        export(model, tmp_path / "a.hwr")
        assert parts_of(tmp_path / "a.hwr") == parts_of(released / f"{form}.hwr")


def test_a_model_that_is_changed_and_calibrated_stays_with_its_devices_until_it_is_upgraded(
    released, second_release, tmp_path, caplog
):
    model, bundle = shutil.copytree(released / "cheque", tmp_path / "model"), tmp_path / "a.hwr"
    add(model, form=RECORDED / "no-blank.toml")
    page = load_image(CHEQUE)
    calibrate(model, [Sample(np.roll(page, n), "310.50") for n in range(20)], document=True)
    assert export(model, bundle).min_runtime == "0.2.0"
    assert second_release("-c", OLD_DEVICE, bundle, CHEQUE) == "310.50"

    upgrade(model)
    assert "the document: was calibrated for one network; calibrate it again" in caplog.text
    assert ModelFolder(model).load().form == load_form(RECORDED / "no-blank.toml").form
    assert export(model, bundle).min_runtime == "0.3.0"
    assert second_release("-c", OLD_DEVICE, bundle, CHEQUE).endswith("upgrade hwr")
    assert second_release("-m", "hwr_trainer", "upgrade", model).endswith("upgrade hwr")


@pytest.mark.parametrize("key", ["altered_share = 0.2", "sure_lead = 5"])
def test_a_stored_model_that_is_given_a_newer_key_gets_all_the_newer_defaults(
    released, key, tmp_path
):
    model, form = shutil.copytree(released / "no-blank", tmp_path / "model"), tmp_path / "a.toml"
    form.write_text(text := (RECORDED / "no-blank.toml").read_text() + key)
    add(model, form=form)
    assert ModelFolder(model).load().form == load_form(form).form
    form.write_text("cleaning = 2\n" + text)
    with pytest.raises(RecipeError, match="cleaning 2 cannot go with"):
        add(model, form=form)


def test_upgrading_keeps_the_thresholds_that_a_form_has_stated(released, tmp_path):
    upgrade(model := shutil.copytree(released / "address", tmp_path / "model"))
    assert ModelFolder(model).load().form == load_form(RECORDED / "address.toml").form
    assert ModelFolder(model).load().form.fields["town"].confidence.threshold == 0.5


def test_an_upgraded_model_exports_what_a_new_fit_does(tmp_path):
    options = {"data": samples(["ring"], range(2)), "lexicon": RECORDED / "towns.csv", "jobs": 1}
    fit(tmp_path / "new", **options)
    fit(tmp_path / "old", runtime="0.2.0", **options)
    new, old = (export(tmp_path / name, tmp_path / f"{name}.hwr") for name in ("new", "old"))
    upgrade(tmp_path / "old", jobs=1)
    assert export(tmp_path / "old", tmp_path / "old.hwr") == new != old


@pytest.mark.parametrize(
    ("runtime", "form", "said"),
    [
        ("0.2.0", 'fields.a = { kind = "number", members = ["shipped", "views"] }', "no members"),
        ("0.1.0", 'fields.a.kind = "number"', "would need hwr 0.2.0 on devices"),
        ("0.2", 'fields.a.kind = "number"', "runtime must be one of 0.1.0, 0.2.0, "),
    ],
)
def test_what_a_release_cannot_read_is_refused_for_it(runtime, form, said, tmp_path, capsys):
    (tmp_path / "a.toml").write_text(form)
    options = "--form", str(tmp_path / "a.toml"), "--runtime", runtime
    assert main(["fit", *options, "-o", str(tmp_path / "model")]) == 1
    assert said in capsys.readouterr().err
    assert not (tmp_path / "model").exists()
