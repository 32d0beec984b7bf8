"""A field's members from end to end, with the shipped line network, PP-OCR and synthetic images."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from bundles import parts_of, rewrite
from drawing import draw
from hwr_devices.probing import run_probes
from hwr_export import export
from hwr_runtime import BundleError, Recognizer
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.decision.reader import Query
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.spec import FIELD_OPERATORS
from hwr_runtime.pipeline.loading import load_model
from hwr_runtime.pipeline.pipeline import read
from hwr_trainer import DataError, RecipeError, Sample, Word, add, calibrate, evaluate, fit, upgrade
from hwr_trainer.forms import load_form, pp_ocr
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.synthesis.figures import FigureWriter
from hwr_trainer.synthesis.pages.layout import written
from recognisers import DESCRIPTION, graph
from writing import figures, line, numbers

FORM = """
fields.fused.kind = "number"
fields.alone = { kind = "number", members = ["shipped"] }
fields.line.kind = "text"
"""
TINY_NETWORK = next(
    path
    for path in (Path(__file__).with_name("stored") / "form-model-2/objects").iterdir()
    if b"symbols" in path.read_bytes()
)


def fitted(folder, form, **options):
    (folder / "form.toml").write_text(form, encoding="utf-8")
    fit(folder / "model", form=folder / "form.toml", **options)
    return export(folder / "model", folder / "form.hwr")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    fitted(path := tmp_path_factory.mktemp("members"), FORM)
    return path


@pytest.fixture(scope="module")
def form(folder):
    return Recognizer.load(folder / "form.hwr")


def opinions(bundle, field, pages):
    """Each page's distances (members, values), with every member consulted."""
    verdicts = read(load_model(bundle).field(field), pages, Query(thorough=True))
    return [scores for verdict in verdicts for scores in verdict.scores]


def test_pp_ocr_travels_in_the_bundle_once_with_its_licence_and_a_word_of_the_change(folder):
    parts = parts_of(folder / "form.hwr")
    members = json.loads(parts["form.json"])["fields"]["fused"]["members"]
    assert (members[0]["name"], members[-1]["name"]) == ("shipped", "pp-ocr")
    assert any("slant" in each and each["slant"] for each in members)
    notice = parts[f"fields/{members[-1]['notice'][:16]}.txt"].decode()
    assert "changed by hwr" in notice and "Baidu" in notice and "TERMS AND CONDITIONS" in notice
    assert sum(name.endswith(".onnx") for name in parts) == 2
    assert (folder / "form.hwr").stat().st_size < 45e6


@pytest.mark.parametrize("content", [None, b"other terms"])
def test_a_bundle_that_has_lost_its_notice_is_damaged(folder, tmp_path, content):
    (part,) = (name for name in parts_of(folder / "form.hwr") if name.endswith(".txt"))
    with pytest.raises(BundleError, match=r"a\.hwr: "):
        Recognizer.load(rewrite(folder / "form.hwr", tmp_path / "a.hwr", {part: content}))


def test_probes_notice_any_member_that_reads_differently(folder, tmp_path):
    probes = json.loads(parts_of(folder / "form.hwr")["probes.json"])
    probes["probes"][0]["fields"]["fused"][-3] += 0.5  # the last member's
    changes = {"probes.json": json.dumps(probes).encode()}
    changed = rewrite(folder / "form.hwr", tmp_path / "a.hwr", changes, rehash=True)
    with open_bundle(changed) as bundle, pytest.raises(BundleError, match="field 'fused' gives"):
        run_probes(bundle)


def test_a_latin_line_is_read_by_the_member_that_knows_it_and_an_arabic_one_as_before(form):
    page = np.full((70, 420), 255, np.uint8)
    cv2.putText(page, "Quatre mille dinars", (15, 45), cv2.FONT_HERSHEY_SIMPLEX, 1.1, 0, 2, 16)
    assert form.recognize(page, field="line").label == "Quatre mille dinars"
    assert form.recognize(line("مدينة تونس"), field="line").label == "مدينة تونس"


def test_pp_ocr_abstains_on_eastern_numbers_and_reads_western_ones(folder):
    writer, rng = FigureWriter(mnist=False), np.random.default_rng(0)
    # These have only digits that resemble Western ones.
    texts = ["١٥", "٩١٩", "٥٥٦", "١٠٥٠", "٦٥٠٠", "٧١٥", "١٥٩٦", "٢٥٠"]
    pages = [255 - np.pad(written(writer.draw(text, rng), rng), 12) for text in texts]
    found = opinions(folder / "form.hwr", "fused", [*pages, figures("1050")])
    assert [np.isnan(each.distances[-1]).all() for each in found] == [True] * len(texts) + [False]


OLD_READING = """
import sys
from hwr_runtime import Recognizer
recognizer = Recognizer.load(sys.argv[1])
print(*(recognizer.recognize(sys.argv[2], field=name).label for name in "abc"))
"""


def test_the_shipped_network_alone_runs_on_the_last_release(tmp_path, second_release):
    kinds = '"number"', '"text"', '"amount-in-figures", currency = "DZD"'
    form = (
        f'fields.{x} = {{ kind = {y}, members = ["shipped"] }}'
        for x, y in zip("abc", kinds, strict=True)
    )
    assert fitted(tmp_path, "\n".join(form)).min_runtime == "0.2.0"
    cv2.imwrite(scan := str(tmp_path / "scan.png"), figures("70412"))
    assert second_release("-c", OLD_READING, tmp_path / "form.hwr", scan) == "70412 70412 70412.00"


def test_a_fields_own_network_is_the_one_that_its_views_use(tmp_path):
    form = 'fields.a = { kind = "number", members = ["views", "shipped"] }'
    contents = fitted(tmp_path, form, network=shutil.copy(TINY_NETWORK, tmp_path / "tiny.onnx"))
    assert contents.size < 100_000
    ensemble = load_model(tmp_path / "form.hwr").field("a").ensemble
    assert len(ensemble.others) > 1
    assert {each.network for each in ensemble.others} == {ensemble.first.network}


OWN = 'fields.a = { kind = "number", members = ["shipped", "own/mine.onnx"] }'


def with_own_graph(folder, description=DESCRIPTION, data=None):
    (folder / "own").mkdir()
    (folder / "own/mine.onnx").write_bytes(data or graph())
    if description:
        (folder / "own/mine.toml").write_text(description)
    return fitted(folder, OWN)


def test_a_user_adds_a_recogniser_and_calibrating_finds_what_it_is_worth(tmp_path):
    with_own_graph(tmp_path)
    first, member = ModelFolder(tmp_path / "model").load().form.fields["a"].members
    assert (member.name, member.description.symbols) == ("mine.onnx", ("1", "7"))
    with open_bundle(tmp_path / "form.hwr") as bundle:
        run_probes(bundle)
    # It takes any black stroke for a 7, which is no help with these.
    texts = [f"{n:06b}".replace("0", "7") for n in range(40)]
    calibrate(tmp_path / "model", [Sample(figures(x), x) for x in texts], field="a")
    ours, theirs = ModelFolder(tmp_path / "model").load().form.fields["a"].members
    assert theirs.density / ours.density < 0.5 * member.density / first.density
    export(tmp_path / "model", tmp_path / "a.hwr")
    assert Recognizer.load(tmp_path / "a.hwr").recognize(figures("7117"), field="a").label == "7117"


@pytest.mark.parametrize(
    ("description", "data", "said"),
    [
        (None, None, r"mine\.onnx: needs mine\.toml beside it"),
        ('symbols = "17"', None, r"mine\.toml: key 'height' is missing"),
        ('height = 16\nsymbols = "179"', None, r"does not fit mine\.toml: expected .* 3 symbols"),
        ('height = 48\nsymbols = "17"', None, r"expected it to take .* \[1, 1, 48, "),
        (DESCRIPTION, b"not a graph", r"mine\.onnx: not an ONNX file"),
    ],
)
def test_a_graph_that_does_not_fit_is_refused_with_what_was_expected(
    tmp_path, description, data, said
):
    with pytest.raises(RecipeError, match=said):
        with_own_graph(tmp_path, description, data)
    assert not (tmp_path / "model").exists()


def test_without_its_wheel_pp_ocr_says_how_to_get_it_or_do_without(monkeypatch):
    monkeypatch.setattr(pp_ocr.metadata, "files", lambda _: None)
    with pytest.raises(RecipeError, match=r"pip install rapidocr==3\.10\.0, or .* members = "):
        pp_ocr.pp_ocr.__wrapped__()


def test_a_form_changes_one_key_of_the_generic_fusion_and_keeps_the_rest(tmp_path):
    (tmp_path / "a.toml").write_text('fields.a = { kind = "number", fusion.sure_lead = 2 }')
    own, usual = load_form(tmp_path / "a.toml").form.fields["a"], load_form("plain").form.fields
    assert own.fusion == replace(usual["number"].fusion, sure_lead=2)


def test_a_fitted_fusion_survives_a_new_form_and_the_report_shows_each_member(folder, tmp_path):
    model = shutil.copytree(folder / "model", tmp_path / "model")
    data = [Sample(cv2.blur(figures(x), (7, 7)), x) for x in numbers(24)]
    before = ModelFolder(model).load().form.fields
    calibrate(model, data, field="fused")
    after = ModelFolder(model).load().form.fields
    assert after["fused"].members != before["fused"].members
    assert after["line"] == before["line"]
    add(model, form=folder / "form.toml")
    assert ModelFolder(model).load().form.fields == after

    evaluate(folder / "form.hwr", data[:6], field="fused", report=tmp_path / "r.html")
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    for row in ("Fusion adds", "pp-ocr", "wide", "plain product", "Choosing a threshold"):
        assert row in report


def test_a_names_samples_count_in_a_field(tmp_path):
    """The line network cannot spell a drawn figure, so only the samples can tell the two apart."""
    samples = [Sample(draw(x, hand), x) for x in ("ring", "wave") for hand in range(8)]
    fitted(tmp_path, 'fields.town.kind = "name"', data=samples, lexicon=[Word("تونس")], jobs=1)
    recognizer = load_model(tmp_path / "form.hwr").field("town")
    for figure in ("ring", "wave"):
        writings = recognizer.locate([draw(figure, 20)])
        ((ranking, _),) = recognizer.ensemble.fused(writings)
        assert next(iter(ranking.logs)) == figure


def test_a_names_own_samples_are_not_calibrated_on(tmp_path, caplog):
    samples = [Sample(line("تونس", hand), "تونس") for hand in range(3)]
    fitted(tmp_path, 'fields.town.kind = "name"', data=samples, jobs=1)
    with pytest.raises(DataError, match="0 new scans"):
        calibrate(tmp_path / "model", samples, field="town")
    assert "3 scans were used in training" in caplog.text


def field_of(folder, keys):
    (folder / "a.toml").write_text(f'fields.a = {{ kind = "number", {keys} }}')
    return load_form(folder / "a.toml").form.fields["a"]


@pytest.mark.parametrize("operator", [x for x in FIELD_OPERATORS if x != "choquet"])
def test_under_another_rule_members_that_agree_are_no_surer_than_one(tmp_path, operator):
    field, usual = (field_of(tmp_path, f'fusion.operator = "{x}"') for x in (operator, "choquet"))
    distances = np.tile(-np.log([0.75, 0.25]), (len(field.members), 1))
    fused = Fuser.of(field.fusion, field.members)(distances, np.zeros(len(distances)))
    assert 0.5 < fused[0] <= 0.76
    assert field.confidence.threshold > usual.confidence.threshold


def test_a_stated_density_leaves_the_others_theirs(tmp_path):
    own = field_of(tmp_path, 'members = ["shipped", "views", { name = "pp-ocr", density = 0.9 }]')
    usual = load_form("plain").form.fields["number"]
    assert (own.members[:-1], own.members[-1].density) == (usual.members[:-1], 0.9)


def test_one_network_by_choice_outlasts_an_upgrade_and_not_the_line_that_chose_it(tmp_path):
    fitted(tmp_path, 'fields.a = { kind = "number", members = ["shipped"] }')
    upgrade(model := tmp_path / "model")
    assert ModelFolder(model).load().form.fields["a"].members is None
    add(model, form="plain")
    assert ModelFolder(model).load().form == load_form("plain").form
    add(model, form="plain", runtime="0.2.0")
    assert ModelFolder(model).load().min_runtime == "0.2.0"


def test_a_first_form_warns_that_devices_need_an_upgrade(model, caplog):
    add(model, form="plain")
    assert "devices now need hwr 0.3.0 or newer; --runtime" in caplog.text
