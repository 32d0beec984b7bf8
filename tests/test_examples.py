"""The programs in examples/. All images here are synthetic."""

import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image

from fleets import until
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import Word, add

EXAMPLES = Path(__file__).parents[1] / "examples"


def python(script, *arguments):
    return [sys.executable, EXAMPLES / script, *arguments]


def check_the_demo(folder):
    done = subprocess.run(python("demo/demo.py", folder), capture_output=True, encoding="utf-8")
    assert "synthetic" in done.stdout, done.stderr
    assert Image.open(folder / "answers.png").width > 1000
    results = Recognizer.load(folder / "demo.hwr").recognize_batch(sorted(folder.glob("sample-*")))
    assert (results[0].label, results[0].code) == ("صفاقس", "3000")
    assert sum(result.accepted for result in results[:9]) >= 7
    assert [result.accepted for result in results[9:]] == [False] * 3


def check_the_cheque_reader(folder):
    scans = [folder / name for name in ("sample-07.png", "sample-11.png", "lost.png")]
    reader = python("cheque_reader.py", folder / "demo.hwr", folder / "queue", *scans)
    done = subprocess.run(reader, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stdout) == (1, "خمسمائة ? ?\n")
    (referred,) = (folder / "queue").glob("*.png")
    assert referred.read_bytes() == scans[1].read_bytes()
    assert "no such file" in next((folder / "queue").glob("lost*")).read_text()


def check_the_sorter(folder):
    current = shutil.copy(folder / "demo.hwr", folder / "current.hwr")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(python("sorter.py", current), **pipes) as sorter:

        def sent_to(scan, postcode):
            print(folder / scan, postcode, sep="\t", file=sorter.stdin, flush=True)
            return sorter.stdout.readline().split()[0]

        assert [sent_to("sample-02.png", code) for code in ("3", "", "1")] == [
            "3100",
            "3100",
            "person",
        ]
        assert sent_to("lost.png", "3") == sent_to("sample-10.png", "0") == "person"
        add(folder / "model", lexicon=[Word("الإسكندرية", code="0215")], jobs=1)
        export(folder / "model", current)
        until(lambda: sent_to("sample-10.png", "0") == "0215")
        add(folder / "model", lexicon=[Word("الإسكندرية", codes=("0215", "0330"))], jobs=1)
        export(folder / "model", current)
        until(lambda: sent_to("sample-10.png", "03") == "0330")
        assert sent_to("sample-10.png", "0") == "person"


def test_the_demo_and_then_the_two_programs_with_its_bundle(tmp_path):
    """One test, since the bundle takes a while to make."""
    check_the_demo(tmp_path)
    check_the_cheque_reader(tmp_path)
    check_the_sorter(tmp_path)
