"""Classes enrolled from their spelling. All images here are synthetic."""

import shutil

import numpy as np
import pytest
from fontpkg_amiri import ROOT
from fontTools.ttLib import TTFont

from bundles import parts_of
from drawing import draw, samples
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import DataError, RecipeError, Sample, Word, add, fit, remove
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.synthesis import Synthesiser

LEXICON = [
    Word("تونس", code="1000"),
    Word("صفاقس", code="0300"),
    Word("G-6000", spellings=("قابس",)),
    Word("مائة", spellings=("مية",)),
    "سيدي بوزيد",
    "٤٧",
    "Bizerte",
]


def written(text, count=6):
    return [Synthesiser().write(text, seeded("test", text, hand)) for hand in range(count)]


def loaded(model):
    export(model, model.parent / "out.hwr", standalone=model.parent / "alone")
    return Recognizer.load(model.parent / "out.hwr")


def share_read(recognizer, text, label):
    return np.mean([result.label == label for result in recognizer.recognize_batch(written(text))])


@pytest.fixture(scope="module")
def spelt_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spelt") / "model"
    fit(folder, lexicon=LEXICON, jobs=1)
    return folder


@pytest.fixture(scope="module")
def spelt(spelt_model):
    return loaded(spelt_model)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("قابس", "G-6000"),
        ("مية", "مائة"),
        *((t, t) for t in ("مائة", "سيدي بوزيد", "٤٧", "Bizerte")),
    ],
)
def test_every_spelling_is_read_as_its_label(spelt, text, label):
    assert share_read(spelt, text, label) > 0.8


def test_results_carry_the_code_and_say_that_the_calibration_is_generic(spelt):
    result = spelt.recognize(written("صفاقس")[0])
    assert (result.code, result.candidates[0].code, result.calibration) == (
        "0300",
        "0300",
        "generic",
    )
    assert spelt.recognize(written("قابس")[0]).spellings == ("قابس",)


def test_spelt_classes_join_classes_with_samples_and_change_none_of_them(model, bundle):
    add(model, lexicon=["تونس", "ring"], jobs=1)
    recognizer, before = loaded(model), parts_of(bundle)
    after = parts_of(model.parent / "out.hwr")
    assert {name for name in before if before[name] != after[name]} <= {
        "manifest.json",
        "probes.json",
    }
    assert share_read(recognizer, "تونس", "تونس") == 1
    assert recognizer.recognize(draw("ring", 9)).label == "ring"


def test_a_class_gains_a_code_a_spelling_or_samples_and_keeps_the_rest(spelt_model, tmp_path):
    model = shutil.copytree(spelt_model, tmp_path / "model")
    before = {entry.label: entry for entry in ModelFolder(model).load().classes}
    lexicon = [Word("صفاقس", code="3000"), Word("مائة", spellings=("مئة",))]
    add(model, [Sample(written("تونس")[0], "تونس")], lexicon=lexicon, jobs=1)
    after = {entry.label: entry for entry in ModelFolder(model).load().classes}
    assert (after["صفاقس"].code, after["صفاقس"].tensors) == ("3000", before["صفاقس"].tensors)
    assert after["مائة"].spellings == ("مية", "مئة")
    assert (after["تونس"].enrolled, after["تونس"].code) == ("both", "1000")


def test_a_label_that_the_samples_do_not_show_is_not_used_as_a_spelling(tmp_path):
    data = [Sample(image, "سبعة") for image in written("٧", 3)]
    data += [Sample(image, "ثمانية") for image in written("ثمانية", 3)] + samples(["ring"], [0])
    fit(tmp_path / "model", data, jobs=1)
    kinds = {
        entry.label: entry.enrolled for entry in ModelFolder(tmp_path / "model").load().classes
    }
    assert kinds == {"سبعة": "samples", "ثمانية": "both", "ring": "samples"}


def test_labels_that_no_font_can_draw_are_all_listed(tmp_path):
    (tmp_path / "w.txt").write_text("تونس\n東京\nשלום\n", encoding="utf-8")
    with pytest.raises(DataError, match=r"w\.txt:2: '東京': no font can draw.*\n.*w\.txt:3"):
        fit(tmp_path / "model", lexicon=tmp_path / "w.txt")
    assert not (tmp_path / "model").exists()


def test_a_users_font_draws_what_the_others_cannot_and_stays_with_the_model(tmp_path):
    font = TTFont(ROOT / "files" / "Amiri-Regular.ttf")
    for table in font["cmap"].tables:
        if table.isUnicode():
            table.cmap[ord("東")] = table.cmap[ord("&")]
    (tmp_path / "fonts").mkdir()
    font.save(tmp_path / "fonts" / "mine.ttf")
    fit(tmp_path / "model", lexicon=["東"], fonts=tmp_path / "fonts", jobs=1)
    shutil.rmtree(tmp_path / "fonts")
    add(tmp_path / "model", lexicon=["東東"], jobs=1)
    assert loaded(tmp_path / "model").labels == ("東", "東東")


def test_a_recipe_without_synthesis_says_so(tmp_path):
    with pytest.raises(RecipeError, match=r"'تونس' has no samples.*synthesis\.images"):
        fit(tmp_path / "model", lexicon=["تونس"], recipe="gradients")


def test_jobs_do_not_change_spelt_classes(spelt_model, tmp_path):
    fit(tmp_path / "model", lexicon=LEXICON[::-1], jobs=2)
    assert (tmp_path / "model/model.json").read_bytes() == (spelt_model / "model.json").read_bytes()


def test_samples_serve_a_label_that_no_font_can_draw(tmp_path):
    fit(tmp_path / "model", [Sample(image, "تونس ★") for image in written("تونس", 2)], jobs=1)
    assert ModelFolder(tmp_path / "model").load().classes[0].enrolled == "samples"


def test_a_first_sample_does_not_cost_a_class_its_spellings(tmp_path):
    data = [Sample(written(text, 1)[0], text) for text in ("تونس", "٤٧")]
    fit(tmp_path / "model", data, lexicon=[Word("تونس", spellings=("Tunis",)), "قابس"], jobs=1)
    classes = ModelFolder(tmp_path / "model").load().classes
    assert [entry.enrolled for entry in classes] == ["both", "spelling", "both"]
    assert share_read(loaded(tmp_path / "model"), "Tunis", "تونس") > 0.8


def test_it_takes_three_samples_to_overrule_the_spelling_that_a_class_had(tmp_path):
    fit(tmp_path / "model", lexicon=["تونس", "قابس"], jobs=1)
    kinds = []
    for hand in range(3):
        add(tmp_path / "model", [Sample(draw("comb", hand), "تونس")], jobs=1)
        kinds.append(ModelFolder(tmp_path / "model").load().classes[0].enrolled)
    assert kinds == ["both", "both", "samples"]


def test_one_sample_does_not_make_a_postcode_its_spelling(tmp_path):
    towns = {"1000": "تونس", "3000": "صفاقس", "٦٠٠٠": "قابس", "12": "سوسة"}
    fit(tmp_path / "model", [Sample(written(t, 1)[0], code) for code, t in towns.items()], jobs=1)
    assert {each.enrolled for each in ModelFolder(tmp_path / "model").load().classes} == {"samples"}


def test_a_code_must_be_text():
    with pytest.raises(DataError, match="must be text, not 2200"):
        Word("توزر", code=2200)


def test_a_standalone_member_goes_when_its_last_class_does(model):
    add(model, lexicon=["تونس"], jobs=1)
    loaded(model)
    assert (model.parent / "alone/members/spelling.onnx").exists()
    remove(model, "تونس")
    loaded(model)
    assert not (model.parent / "alone/members/spelling.onnx").exists()


def test_a_letter_with_many_samples_does_without_its_spelling(tmp_path, caplog):
    data = [Sample(image, c) for c, count in (("ب", 3), ("ع", 20)) for image in written(c, count)]
    fit(tmp_path / "model", data, jobs=1)
    assert [c.enrolled for c in ModelFolder(tmp_path / "model").load().classes] == [
        "both",
        "samples",
    ]
    assert "count as codes" not in caplog.text
