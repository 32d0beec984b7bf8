"""The programs in examples/. All images here are synthetic."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from fleets import until
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.review.queue import Queue
from hwr_trainer import Word, add, remove

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[1] / "examples"


def python(script, *arguments):
    return [sys.executable, EXAMPLES / script, *arguments]


def check_the_demo(folder):
    done = subprocess.run(python("demo/demo.py", folder), capture_output=True, encoding="utf-8")
    assert "synthetic" in done.stdout, done.stderr
    assert Image.open(folder / "answers.png").width > 1000
    answers = [" ".join(line.split()[:5]) for line in done.stdout.splitlines()[:9]]
    assert answers == [
        "cheque-plain.png accepted 4720.00",
        "cheque-altered.png to a person: mismatch",
        "cheque-eastern.png accepted 1258.75",
        "cheque-french.png accepted 18350.00",
        "cheque-typed.png accepted 2491.50",
        "address-with-sender.png accepted 13000 تلمسان",
        "address-wrong-postcode.png to a person: mismatch",
        "address-french.png accepted 23000 عنابة",
        "address-shared-name.png accepted 09027 الشريعة",
    ]
    assert len(Recognizer.load(folder / "address.hwr").labels) > 1400


def check_the_cheque_reader(folder):
    scans = [folder / name for name in ("cheque-plain.png", "cheque-altered.png", "lost.png")]
    reader = python("cheque_reader.py", folder / "cheque.hwr", folder / "queue", *scans)
    done = subprocess.run(reader, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stdout.split()[1::2]) == (1, ["4720.00", "person", "person"])
    (referred,) = (x for x in Queue(folder / "queue").items() if x.why == "rejected")
    assert referred.result.fields["words"].label == "5000.00"
    assert "lost.png: no such file" in done.stderr


def check_the_sorter(folder):
    current, model = (
        shutil.copy(folder / "address.hwr", folder / "now.hwr"),
        folder / "address-model",
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(python("sorter.py", current), **pipes) as sorter:

        def sent_to(scan):
            print(folder / scan, file=sorter.stdin, flush=True)
            return sorter.stdout.readline().split("\t")[0]

        assert sent_to("address-with-sender.png") == "13000"
        assert sent_to("lost.png") == "person: error"
        assert sent_to("address-wrong-postcode.png") == "person: mismatch"
        remove(model, ["تلمسان"])
        export(model, current)
        until(lambda: sent_to("address-with-sender.png").startswith("person"))
        add(model, lexicon=[Word("تلمسان", code="13000")], jobs=1)
        export(model, current)
        until(lambda: sent_to("address-with-sender.png") == "13000")


def test_the_demo_and_then_the_two_programs_with_its_bundles(tmp_path):
    """One test, since the bundles take a while to make."""
    check_the_demo(tmp_path)
    check_the_cheque_reader(tmp_path)
    check_the_sorter(tmp_path)
