"""Forms from end to end, with the shipped line network and synthetic images."""

import csv
import json
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from bundles import parts_of, rewrite
from drawing import draw
from fleets import fleet
from hwr_devices.probing import run_probes
from hwr_export import export
from hwr_runtime import BundleError, FieldError, ImageError, Recognizer
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.cli import main as recognize
from hwr_trainer import DataError, Sample, add, calibrate, evaluate, fit, remove
from hwr_trainer.cli import main as train
from writing import figures, line, numbers, write_scans

pytestmark = pytest.mark.slow

FORM = """
fields.line.kind = "text"
fields.amount.kind = "number"
fields.postcode = { kind = "number", digits = [4], zone = [0.5, 0.5, 1, 1] }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("form")
    (path / "form.toml").write_text(FORM)
    assert train(["fit", "--form", str(path / "form.toml"), "-o", str(path / "model")]) == 0
    export(path / "model", path / "form.hwr")
    return path


@pytest.fixture(scope="module")
def form(folder):
    return Recognizer.load(folder / "form.hwr")


@pytest.fixture
def form_model(folder, tmp_path):
    return shutil.copytree(folder / "model", tmp_path / "form-model")


def test_a_number_is_read_with_its_leading_zero_its_text_and_its_box(form):
    page = np.pad(figures("03.850"), ((100, 0), (200, 0)), constant_values=255)
    result = form.recognize(page, field="amount")
    assert (result.label, result.calibration) == ("03850", "generic")
    assert result.text in ("03.850", "03,850")
    rows, columns = np.nonzero(page < 128)
    box = columns.min(), rows.min(), columns.max() + 1, rows.max() + 1
    assert result.box == pytest.approx(box, abs=1)


def eastern_178():
    strokes = [[(20, 20), (23, 52)], [(36, 20), (46, 52), (56, 20)], [(66, 52), (76, 20), (86, 52)]]
    page = np.full((70, 105), 255, np.uint8)
    return cv2.polylines(page, list(map(np.array, strokes)), False, 0, 3, cv2.LINE_AA)


@pytest.mark.parametrize(("digits", "number"), [(figures("358"), "358"), (eastern_178(), "١٧٨")])
def test_digits_among_words_come_out_in_order(form, digits, number):
    # Laid out here, from left to right, so that the product's own idea of order plays no part.
    pieces = [line("تونس"), digits, line("شارع")]
    page = np.hstack([cv2.resize(x, (x.shape[1] * 70 // len(x), 70)) for x in pieces])
    first, middle, last = form.recognize(page, field="line").label.split()
    assert (first[-1], middle, last[-1]) == ("ع", number, "س")


def crossed_out():
    page = figures("52817")
    zigzag = np.array([[20 + 9 * n, 18 + 36 * (n % 2)] for n in range(16)])
    return cv2.polylines(page, [zigzag], False, 0, 2)


@pytest.mark.parametrize(
    ("page", "field", "reason"),
    [
        (lambda: np.full((60, 200), 250, np.uint8), "amount", "blank"),
        (lambda: np.full((60, 200), 250, np.uint8), "line", "blank"),
        (crossed_out, "amount", "crossed-out"),
        (lambda: line("مدينة تونس"), "amount", "not-a-number"),
        (lambda: figures("52837"), "postcode", "wrong-length"),
    ],
)
def test_what_is_no_value_of_a_field_is_rejected_with_its_reason(form, page, field, reason):
    result = form.recognize(page(), field=field)
    assert (result.accepted, result.reason) == (False, reason)


def test_a_line_over_the_limit_is_refused_and_its_batch_goes_on(form):
    long = figures("58" * 300)
    with pytest.raises(ImageError, match="over the limit of 300 times its height"):
        form.recognize(long, field="line")
    refused, read = form.recognize_batch([long, figures("58")], field="amount")
    assert (bool(refused.error), refused.reason, read.label) == (True, None, "58")


def test_asking_for_what_a_bundle_lacks_says_what_it_has(form, recognizer):
    assert (form.fields, form.labels, recognizer.fields) == (("line", "amount", "postcode"), (), ())
    with pytest.raises(FieldError, match="no lexicon; name one of its fields: line, amount"):
        form.recognize(figures("1"))
    with pytest.raises(FieldError, match="no field 'town'; its fields are: line, amount"):
        form.recognize_batch([], field="town")
    with pytest.raises(FieldError, match="it has no form"):
        recognizer.recognize(figures("1"), field="amount")


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_the_command_reads_every_page_as_the_field(folder, tmp_path, capsys, jobs):
    first, second = (Image.fromarray(figures(text)) for text in ("8325", "0736"))
    first.save(tmp_path / "a.tif", save_all=True, append_images=[second])
    arguments = [str(folder / "form.hwr"), str(tmp_path), "--json", "--jobs", jobs]
    assert recognize([*arguments, "--field=postcode"]) == 0
    found = [json.loads(each) for each in capsys.readouterr().out.splitlines()]
    assert [(x["label"], x["page"], len(x["box"])) for x in found] == [
        ("8325", 1, 4),
        ("0736", 2, 4),
    ]


def test_a_model_has_words_a_form_or_both_and_neither_changes_the_other(
    folder, form, model, recognizer, tmp_path
):
    add(model, form=folder / "form.toml")
    export(model, tmp_path / "both.hwr")
    both = Recognizer.load(tmp_path / "both.hwr")
    word, number = draw("wave", 9), figures("8325")
    assert both.recognize(word).candidates == recognizer.recognize(word).candidates
    expected = form.recognize(number, field="amount").candidates
    assert both.recognize(number, field="amount").candidates == expected

    remove(model, both.labels)
    assert export(model, tmp_path / "none.hwr").classes == 0
    add(model, lexicon=["تونس"], jobs=1)
    contents = export(model, tmp_path / "one.hwr")
    assert (contents.classes, contents.fields) == (1, form.fields)


def test_errors_of_lines_are_counted_by_letter_and_by_word(folder, form, tmp_path):
    page = line("مدينة تونس")
    assert form.recognize(page, field="line").label == "مدينة تونس"
    data = [Sample(page, "مدينه، تونس."), Sample(page, "<مدن> تونس 7")]
    found = evaluate(folder / "form.hwr", data, field="line", report=tmp_path / "r.html")
    assert (found.top[1], found.letter_error, found.word_error) == (0.5, 2 / 16, 2 / 5)
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;مدن&gt;" in report
    assert "Worst lines" in report


def test_a_line_without_arabic_counts_all_its_letters_and_digits(folder, tmp_path):
    data = [Sample(figures("8325"), "rue 8325")]
    found = evaluate(folder / "form.hwr", data, field="line", report=tmp_path / "r.html")
    assert (found.letter_error, found.word_error) == (3 / 7, 1 / 2)


def test_a_number_is_marked_by_its_digits(folder, tmp_path):
    labels = ["8325", "٨٣.٢٥", "8326", "832"]
    data = [Sample(figures("8325"), label) for label in labels]
    found = evaluate(folder / "form.hwr", data, field="postcode", report=tmp_path / "r.html")
    assert (found.samples, found.unknown, found.top[1]) == (3, 1, 2 / 3)
    assert found.letter_error is None


def test_calibrating_one_field_brings_its_confidence_to_its_accuracy(form_model, form, tmp_path):
    texts = numbers(120)
    data = [Sample(figures(x), x if n % 2 else "1") for n, x in enumerate(texts)]
    with pytest.raises(DataError, match="too few"):
        calibrate(form_model, data[:5], field="amount")
    calibrate(form_model, data, field="amount")
    export(form_model, tmp_path / "a.hwr")
    pages, calibrated = [*map(figures, numbers(20, seed=1))], Recognizer.load(tmp_path / "a.hwr")
    before, after = (each.recognize_batch(pages, field="amount") for each in (form, calibrated))
    assert np.mean([each.confidence for each in before]) > 0.8
    assert np.mean([each.confidence for each in after]) == pytest.approx(0.5, abs=0.1)
    assert {(each.calibration, each.accepted, each.reason) for each in after} == {
        ("scans", False, "unsure")
    }
    assert calibrated.recognize(pages[0], field="postcode").calibration == "generic"


def test_a_fields_error_rate_can_be_bounded(form_model, tmp_path, capsys):
    texts = numbers(80)
    data = write_scans(tmp_path / "scans", [*map(figures, texts)], texts)
    command = ["calibrate", str(form_model), str(data), "--field=amount", "--assurance=0.95"]
    assert train(command) == 1
    assert "cannot show an error rate of 1 %" in capsys.readouterr().err
    assert train([*command, "--max-error=0.1"]) == 0
    assert "of the 60 answers that were set aside" in capsys.readouterr().err
    assert train([*command, "--unknown-share=0.1"]) != 0
    assert "not for a field" in capsys.readouterr().err


def test_probes_notice_a_field_that_reads_differently(folder, tmp_path):
    with open_bundle(folder / "form.hwr") as bundle:
        run_probes(bundle)
    probes = json.loads(parts_of(folder / "form.hwr")["probes.json"])
    probes["probes"][1]["fields"]["amount"][0] += 0.5
    changes = {"probes.json": json.dumps(probes).encode()}
    changed = rewrite(folder / "form.hwr", tmp_path / "a.hwr", changes, rehash=True)
    with open_bundle(changed) as bundle, pytest.raises(BundleError, match="field 'amount' gives"):
        run_probes(bundle)


@pytest.mark.parametrize("content", [None, b"", b"{}"])
@pytest.mark.parametrize("ending", ["form.json", ".onnx"])
def test_a_damaged_form_or_network_is_a_bundle_error(folder, tmp_path, ending, content):
    parts = [name for name in parts_of(folder / "form.hwr") if name.endswith(ending)]
    assert parts
    for part in parts:
        path = rewrite(folder / "form.hwr", tmp_path / "a.hwr", {part: content}, rehash=True)
        with pytest.raises(BundleError, match=r"a\.hwr: "):
            Recognizer.load(path)


def test_publish_refuses_a_release_that_reads_a_field_worse(folder, tmp_path):
    (tmp_path / "worse.toml").write_text("fields.amount = { kind = 'number', digits = [4] }")
    fit(tmp_path / "worse", form=tmp_path / "worse.toml")
    export(tmp_path / "worse", tmp_path / "worse.hwr")
    texts, repo = ["8325", "0736", "52837"], tmp_path / "repo"
    check = "--check", write_scans(tmp_path / "scans", map(figures, texts), texts), "--field=amount"
    fleet("init", repo)
    assert "3 of 3 right" in fleet("publish", repo, folder / "form.hwr", *check).err
    assert "1 fewer right" in fleet("publish", repo, tmp_path / "worse.hwr", *check, code=1).err
    assert "give --field" in fleet("publish", repo, folder / "form.hwr", *check[:2], code=1).err
    said = fleet("publish", repo, tmp_path / "worse.hwr").err
    assert "no longer read the fields line, postcode" in said
    assert "any name" not in said


def test_publishing_warns_of_a_lost_lexicon_and_of_a_check_that_compared_nothing(tmp_path):
    data = write_scans(tmp_path / "scans", [figures("8325")], ["8325"])
    fleet("init", repo := tmp_path / "repo")
    fleet("publish", repo, Path(__file__).with_name("stored") / "compact-bundle-1.hwr")
    fit(tmp_path / "model", form="plain")
    export(tmp_path / "model", tmp_path / "plain.hwr")
    said = fleet("publish", repo, tmp_path / "plain.hwr", "--check", data, "--field=number").err
    warnings = [line for line in said.splitlines() if "warning" in line]
    assert "nothing is compared" in warnings[0] and "no longer read any name" in warnings[1]


def test_a_number_that_the_crop_cuts_is_clipped(form):
    page = figures("3852")
    found = form.recognize(
        page[:, : form.recognize(page, field="postcode").box[2] - 10], field="postcode"
    )
    assert (found.accepted, found.reason, found.confidence) == (False, "clipped", 0)


def test_a_spreadsheet_is_told_why_a_field_was_rejected(folder, tmp_path, capsys):
    Image.fromarray(figures("38")).save(path := tmp_path / "short.png")
    recognize([str(folder / "form.hwr"), str(path), "--field=postcode", "--csv", "--top=2"])
    (row,) = csv.DictReader(capsys.readouterr().out.splitlines())
    assert (row["accepted"], row["reason"], row["codes"]) == ("false", "wrong-length", "")


def test_a_flag_adds_the_reason_as_a_last_column_and_changes_nothing_else(folder, tmp_path, capsys):
    write_scans(tmp_path / "in", [figures("38"), figures("3852")], "--")
    arguments = [str(folder / "form.hwr"), str(tmp_path / "in"), "--field=postcode"]
    rows = []
    for flags in ([], ["--reason"], ["--reason", "--rotate"], ["--csv"], ["--csv", "--reason"]):
        recognize([*arguments, *flags])
        rows.append([each.split("\t") for each in capsys.readouterr().out.splitlines()])
    plain, told, turned, table, same = rows
    assert told == [[*plain[0], "", "wrong-length"], [*plain[1], "", ""]]
    assert ([len(each) for each in plain], turned[1][4:], same) == ([4, 4], ["", "0°", ""], table)


def test_the_command_reports_the_turn_only_when_asked_to_rotate(folder, tmp_path, capsys):
    Image.fromarray(np.rot90(figures("3857"))).save(path := tmp_path / "turned.png")
    arguments = [str(folder / "form.hwr"), str(path), "--field", "postcode"]
    for flags in (
        ["--rotate", "--draw", str(tmp_path / "out")],
        ["--rotate", "--json"],
        ["--rotate", "--csv"],
        ["--csv"],
    ):
        recognize([*arguments, *flags])
    text, as_json, header, row, plain, _ = capsys.readouterr().out.splitlines()
    assert text.split("\t")[1::4] == ["3857", "270°"]
    assert json.loads(as_json)["rotation"] == 270
    assert (header, row.split(",")[-1]) == (plain + ",rotation", "270")
