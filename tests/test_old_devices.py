"""Devices are upgraded late. These tests run the first release's own code, from git's history."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bundles import parts_of
from drawing import FIGURES, draw, samples
from hwr_devices.probing import run_probes
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.bundle.reader import open_bundle
from hwr_trainer import Sample, Word, add, fit, upgrade
from hwr_trainer.cli import main
from hwr_trainer.store.model import ModelFolder

pytestmark = pytest.mark.slow

STORED = Path(__file__).with_name("stored")
FADING_BOX = STORED / "scans/wave-in-a-fading-box.jpg"
PROBE = """
import sys
from pathlib import Path
from hwr_devices.probing import run_probes
from hwr_runtime import BundleError, __version__
from hwr_runtime.bundle import open_bundle
assert __version__ == "0.1.0"
try:
    with open_bundle(Path(sys.argv[1])) as bundle:
        run_probes(bundle)
    print("passed")
except BundleError as error:
    print(error)
"""


@pytest.fixture(scope="module")
def first_release(first_environment):
    """Runs Python with the packages of 0.1.0, and returns all that it prints."""

    def run(*arguments):
        options = {"env": first_environment, "capture_output": True, "encoding": "utf-8"}
        done = subprocess.run([sys.executable, *arguments], **options)
        return (done.stdout + done.stderr).strip()

    return run


def test_a_model_of_the_first_release_that_has_grown_still_suits_its_devices(
    first_release, manifest, tmp_path
):
    model = tmp_path / "model"
    assert "fitted 3" in first_release(
        "-m", "hwr_trainer", "fit", manifest, "--jobs=1", "-o", model
    )
    add(model, samples(["zed", "ring"], [5, 6]), lexicon=["تونس"], jobs=1)
    assert export(model, tmp_path / "a.hwr").min_runtime == "0.1.0"
    assert first_release("-c", PROBE, tmp_path / "a.hwr") == "passed"
    assert "4 in all" in first_release("-m", "hwr_trainer", "remove", model, "zed")


@pytest.mark.parametrize(
    "options",
    [
        {"settings": {"cleaning": 1}},
        {"runtime": "0.1.0"},
        {"recipe": "three-hmm"},
        {"recipe": STORED / "closed-recipe.toml"},
    ],
    ids=[
        "cleaning 1",
        "runtime",
        "a new key that only the trainer sees",
        "a recipe of the first release",
    ],
)
def test_a_new_model_that_needs_nothing_new_suits_old_devices(
    options, first_release, manifest, tmp_path
):
    fit(tmp_path / "model", manifest, jobs=1, **options)
    export(tmp_path / "model", tmp_path / "a.hwr", standalone=tmp_path / "alone")
    assert first_release("-c", PROBE, tmp_path / "a.hwr") == "passed"
    assert json.loads((tmp_path / "alone/classes.json").read_text())["format"] == 1


@pytest.mark.parametrize(
    "settings",
    [{"cleaning": 2}, {"fusion.operator": "weighted-average"}],
    ids=["cleaning", "operator"],
)
def test_the_first_release_asks_for_an_upgrade_to_read_anything_new(
    settings, first_release, manifest, tmp_path
):
    model = tmp_path / "model"
    fit(model, manifest, recipe=STORED / "recipe.toml", settings=settings, jobs=1)
    assert export(model, tmp_path / "a.hwr", standalone=tmp_path / "alone").min_runtime == "0.2.0"
    assert json.loads((tmp_path / "alone/classes.json").read_text())["format"] == 2
    assert first_release("-c", PROBE, tmp_path / "a.hwr").endswith("upgrade hwr")
    assert first_release("-m", "hwr_trainer", "remove", model, "ring").endswith("upgrade hwr")


@pytest.mark.parametrize("lexicon", [[], ["تونس"]], ids=["alone", "beside old words"])
def test_the_first_release_asks_for_an_upgrade_to_read_a_form(lexicon, first_release, tmp_path):
    model = tmp_path / "model"
    fit(model, lexicon=lexicon, form="plain", settings={"cleaning": 1}, jobs=1)
    export(model, tmp_path / "a.hwr")
    assert first_release("-c", PROBE, tmp_path / "a.hwr").endswith("upgrade hwr")
    assert first_release("-m", "hwr_trainer", "remove", model, "تونس").endswith("upgrade hwr")


def test_a_model_with_a_short_shortlist_passes_its_probes_on_any_device(first_release, tmp_path):
    model, new, old = tmp_path / "model", tmp_path / "new.hwr", tmp_path / "old.hwr"
    recipe = (STORED / "recipe.toml").read_text() + '[shortlist]\nmember = "pca"\nsize = 2\n'
    (tmp_path / "recipe.toml").write_text(recipe)
    # Classes that mix all the figures, so that the nearest means are not the best classes.
    data = [Sample(draw(x, hand), f"hand {hand}") for x in FIGURES for hand in range(10)]
    fit(model, data, recipe=tmp_path / "recipe.toml", jobs=1)
    export(model, new)
    assert first_release("-c", PROBE, new) == "passed"
    # The first release's own export lists three candidates, whatever the shortlist holds.
    first_release("-c", "from hwr_export.cli import main; main()", model, "-o", old)
    assert "fails its probe" in first_release("-c", PROBE, old)
    for path in (new, old):
        with open_bundle(path) as bundle:
            run_probes(bundle)


def test_the_first_release_asks_for_an_upgrade_to_read_listed_classes(first_release):
    bundle = STORED / "packed-bundle-2.hwr"
    assert first_release("-c", PROBE, bundle).endswith("upgrade hwr")


def test_lookalikes_suit_the_first_release_and_several_codes_do_not(first_release, tmp_path):
    model = tmp_path / "model"
    fit(model, lexicon=["أريانة", "اريانه"], settings={"cleaning": 1}, jobs=1)
    export(model, tmp_path / "a.hwr")
    assert first_release("-c", PROBE, tmp_path / "a.hwr") == "passed"
    add(model, lexicon=[Word("أريانة", codes=("2080", "2037"))], jobs=1)
    export(model, tmp_path / "a.hwr")
    assert first_release("-c", PROBE, tmp_path / "a.hwr").endswith("upgrade hwr")


@pytest.mark.parametrize("name", ["model-1", "closed-model-1"])
def test_upgrading_moves_a_model_to_the_newest_cleaning_and_keeps_its_classes(name, tmp_path):
    model = shutil.copytree(STORED / name, tmp_path / "model")
    export(model, tmp_path / "before.hwr")
    assert main(["upgrade", str(model), "--jobs=1"]) == 0
    assert export(model, tmp_path / "after.hwr").min_runtime == "0.2.0"
    before, after = (tmp_path / f"{each}.hwr" for each in ("before", "after"))
    old, new = (json.loads(parts_of(x)["manifest.json"])["classes"] for x in (before, after))
    assert new == old
    assert Recognizer.load(after).recognize(STORED / "scans/wave.png").label == "wave"

    index = (model / "model.json").read_bytes()
    upgrade(model, jobs=1)
    assert (model / "model.json").read_bytes() == index


def test_an_upgraded_models_classes_are_those_of_a_new_fit(tmp_path):
    data, classes = [*samples(["ring", "wave"], range(2)), Sample(FADING_BOX, "wave")], {}
    for cleaning in (1, 2):
        folder = tmp_path / str(cleaning)
        options = {"recipe": "synthetic", "settings": {"cleaning": cleaning}}
        fit(folder, data, lexicon=["تونس"], jobs=1, **options)
        classes[cleaning] = ModelFolder(folder).load().classes
    upgrade(tmp_path / "1", jobs=1)
    assert ModelFolder(tmp_path / "1").load().classes == classes[2] != classes[1]
