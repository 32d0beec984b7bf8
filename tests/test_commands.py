"""The installed commands, as processes."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from bundles import parts_of, rewrite
from drawing import draw, write_manifest

pytestmark = pytest.mark.slow


def run(command, *arguments, cwd=None, **environment):
    return subprocess.run(
        [Path(sys.executable).with_name(command), *arguments],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )


def test_from_scans_to_answers(manifest, tmp_path):
    write_manifest(tmp_path / "new", ["comb"], range(3))
    (tmp_path / "new" / "comb").rename(tmp_path / "new" / "مشط")
    for command in (
        ("hwr-train", "fit", manifest, "-o", "model", "--jobs", "1"),
        ("hwr-train", "add", "model", "new", "--jobs", "1"),
        ("hwr-train", "remove", "model", "cross"),
        ("hwr-export", "model", "-o", "a.hwr"),
    ):
        done = run(*command, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("a.hwr: 3 classes, ")
    assert "needs hwr 0.2.0 or newer" in done.stdout

    read = run(
        "hwr-recognize", "a.hwr", "new", "--top", "2", cwd=tmp_path, PYTHONIOENCODING="ascii"
    )
    assert [line.split("\t")[1] for line in read.stdout.splitlines()[::3]] == ["مشط"] * 3
    figures = json.loads(
        run("hwr-train", "evaluate", "a.hwr", manifest, "--json", cwd=tmp_path).stdout
    )
    assert (figures["samples"], figures["unknown"], figures["top"]["1"]) == (10, 5, 1)


def test_one_bad_image_does_not_end_a_batch(bundle, manifest):
    images = ["ring/0.png", "data.csv", "wave/0.png"]
    done = run("hwr-recognize", bundle, *images, "--json", cwd=manifest.parent)
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert [row["image"] for row in rows] == images
    assert [row.get("label") for row in rows] == ["ring", None, "wave"]
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, rows[1]["error"])
    assert {"confidence", "accepted", "candidates", "model"} <= rows[0].keys()


def test_each_page_gets_a_result_in_order_whatever_the_jobs(bundle, tmp_path):
    write_manifest(tmp_path, ["ring", "wave"], range(20))
    pages = [Image.fromarray(draw("cross")), Image.new("L", (9, 9)), Image.fromarray(draw("wave"))]
    pages[0].save(tmp_path / "a.tif", save_all=True, append_images=pages[1:])
    one, two = (run("hwr-recognize", bundle, tmp_path, "--json", "--jobs", n).stdout for n in "12")
    rows = [(row.get("page"), row["label"]) for row in map(json.loads, one.splitlines())]
    assert rows[:4] == [(1, "cross"), (2, None), (3, "wave"), (None, "ring")]
    assert (len(rows), two) == (43, one)


def test_csv_is_utf8_in_any_locale_and_no_cell_is_a_formula(bundle, tmp_path):
    classes = json.loads(parts_of(bundle)["manifest.json"])["classes"]
    classes[1] |= {"label": '=HYPERLINK("x"),حلقة', "code": "0280"}
    rewrite(bundle, tmp_path / "a.hwr", classes=classes)
    Image.fromarray(draw("ring")).save(tmp_path / "=صك.png")
    locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = run("hwr-recognize", "a.hwr", "=صك.png", "@a;=1", "--csv", cwd=tmp_path, **locale)
    assert done.stdout.startswith("\ufeffimage,")
    good, bad = csv.DictReader(io.StringIO(done.stdout[1:]))
    assert (good["image"], good["code"]) == ("'=صك.png", "'0280")
    assert good["label"] == "'" + classes[1]["label"]
    assert (bad["image"], bad["accepted"]) == ("'@a;'=1", "false")
    assert bad["error"].startswith("'@a;'=1: no such file")


@pytest.mark.parametrize(
    "command",
    [
        ("hwr-recognize", "bad", "a.png"),
        ("hwr-train", "fit", "bad", "-o", "model"),
        ("hwr-train", "fit", "a.csv", "--recipe", "bad", "-o", "model"),
        ("hwr-export", "bad", "-o", "a.hwr"),
        ("hwr-fleet", "publish", "bad", "a.hwr"),
        ("hwr-device", "update", "bad"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_file(command, tmp_path):
    (tmp_path / "bad").write_text("key = 1\n")
    done = run(*command, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert done.stderr.startswith("bad: ")


def test_a_words_csv_has_a_reason_only_on_request(bundle, tmp_path):
    Image.new("L", (9, 9)).save(tmp_path / "a.png")
    plain, told = (
        run("hwr-recognize", bundle, tmp_path, "--csv", *flags).stdout.splitlines()
        for flags in ([], ["--reason"])
    )
    assert told == [plain[0] + ",reason", plain[1] + ",blank"]


def test_wrong_usage_exits_with_2():
    assert run("hwr-recognize", "a.hwr", "a.png", "--top", "0").returncode == 2
    assert run("hwr-train", "fit", "-o", "model").returncode == 2
    assert run("hwr-train", "calibrate", "model", "a.csv", "--max-error", "1").returncode == 2


def test_an_empty_argument_is_not_the_current_folder(bundle):
    assert run("hwr-recognize", bundle, "").returncode == 2


def test_a_flag_cannot_be_abbreviated():
    assert run("hwr-recognize", "a.hwr", "a.png", "--js").returncode == 2
    assert run("hwr-fleet", "status", "repo", "--js").returncode == 2


def test_files_may_follow_a_flag(bundle, tmp_path):
    done = run("hwr-recognize", bundle, "a", "--json", "b", "--top", "1", "--", "-c")
    assert [json.loads(line)["image"] for line in done.stdout.splitlines()] == ["a", "b", "-c"]
    model = shutil.copytree(Path(__file__).with_name("stored") / "model-1", tmp_path / "model")
    assert run("hwr-train", "add", model, "--jobs", "1", "a.csv").stderr.startswith(
        "a.csv: no such"
    )


def test_only_the_network_command_needs_torch(tmp_path):
    (tmp_path / "torch.py").write_text("raise ModuleNotFoundError(name='torch')")
    (tmp_path / "w.txt").write_text("تونس\t1000\n", encoding="utf-8")
    options = {"cwd": tmp_path, "PYTHONPATH": str(tmp_path)}
    assert "'network' extra" in run("hwr-train", "network", "-o", "n.onnx", **options).stderr
    done = run("hwr-train", "fit", "--lexicon", "w.txt", "-o", "model", **options)
    assert (done.returncode, "generic" in done.stderr) == (0, True)


@pytest.mark.parametrize(
    ("command", "extra"),
    [
        ("hwr-train fit a.csv -o out", "train"),
        ("hwr-export model -o out", "train"),
        ("hwr-fleet init repo", "fleet"),
        ("hwr-device update home", "device"),
    ],
)
def test_a_missing_extra_is_named(command, extra, tmp_path):
    for name in ("sklearn", "tuf"):
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError(name='{name}')")
    done = run(*command.split(), cwd=tmp_path, PYTHONPATH=str(tmp_path))
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"'{extra}' extra" in done.stderr
