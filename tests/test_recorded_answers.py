"""Bundles of release 0.2.0 give the answers that it gave for varied words, fields and pages.

That release fits and exports them here, from git's history, since they hold its full networks. The
scans are synthetic, and `answers.jsonl` is what it read in them.
"""

import json
from pathlib import Path

import pytest

from hwr_devices.probing import run_probes
from hwr_runtime import Recognizer
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.cli.output import answer_of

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
