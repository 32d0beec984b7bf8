"""Names that share codes, codes that share names, and names that look alike, end to end."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from drawing import draw, samples
from hwr_devices.probing import run_probes
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.cli import main as recognize
from hwr_runtime.words.lookalikes import on_paper
from hwr_trainer import DataError, Sample, Word, add, calibrate, evaluate, fit, remove
from hwr_trainer.cli import main as train
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.synthesis import Synthesiser
from writing import write_scans

TABLE = """Commune;Wilaya;CP
عين البيضاء;أم البواقي;04001
عين البيضاء;ورقلة;30019
الامير عبد القادر;جيجل;18010
الأمير عبد القادر;عين تموشنت;46037
الحسيان (بني ياحي);مستغانم;27033
سيدي-خالد;بسكرة;07004
حي 20 أوت;بسكرة;07004
تيت;أدرار;
"""
AMIR, AMIR_WITH_HAMZA = "الامير عبد القادر", "الأمير عبد القادر"


def written(text, hands=range(6)):
    return [Synthesiser().write(text, seeded("test", hand)) for hand in hands]


def loaded(model):
    export(model, model.with_suffix(".hwr"))
    return Recognizer.load(model.with_suffix(".hwr"))


@pytest.fixture(scope="module")
def communes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("communes")
    (folder / "w.csv").write_text(TABLE, encoding="utf-8")
    options = [f"--lexicon={folder / 'w.csv'}", "--name-column=commune", "--code-column=CP"]
    assert train(["fit", *options, "--set=cleaning=1", "--jobs=1", "-o", str(folder / "m")]) == 0
    return folder / "m"


@pytest.fixture(scope="module")
def reader(communes):
    return loaded(communes)


@pytest.fixture
def own(communes, tmp_path):
    return shutil.copytree(communes, tmp_path / "m")


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("أريانة", "اريانه"),
        ("سيدي عيسى", "سیدی\u200cعيسي"),
        ("عبد الكريم", "عبدالکریم"),
        ("بئر الأربعاء", "بير الاربعا"),
        ("سيدي-خالد (2)", "سِيدي خالد 2"),
    ],
)
def test_what_writers_vary_does_not_tell_names_apart(first, second):
    assert on_paper(first) == on_paper(second)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("تونس", "يونس"),
        ("ه", "ة"),
        ("أ", "ا"),
        ("ء", "ءء"),
        ("حي 1 2", "حي 12"),
        ("a b", "ab"),
        ("فصيلة أ+", "فصيلة أ-"),
        ("نعم ✓", "نعم ✗"),
        ("5 درجات", "-5 درجات"),
    ],
)
def test_dots_lone_letters_numbers_signs_and_identifiers_do(first, second):
    assert on_paper(first) != on_paper(second)


def test_a_shared_name_has_all_its_codes_and_no_one_code(communes, reader, tmp_path, capsys):
    (page,) = written("عين البيضاء", [0])
    result = reader.recognize(page)
    assert (result.code, result.codes) == (None, ("04001", "30019"))
    assert "عين البيضاء" not in reader.codes
    assert reader.codes["سيدي-خالد"] == reader.codes["حي 20 أوت"] == "07004"
    assert reader.all_codes["عين البيضاء"] == result.codes
    assert "تيت" not in reader.all_codes
    write_scans(tmp_path, [page], ["x"])
    recognize([str(communes.with_suffix(".hwr")), str(tmp_path / "0.png"), "--json"])
    shown = json.loads(capsys.readouterr().out)
    assert (shown["codes"], "code" in shown) == (["04001", "30019"], False)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("الحسيان (بني ياحي)", "الحسيان (بني ياحي)"),
        ("الحسيان بني ياحي", "الحسيان (بني ياحي)"),
        ("سيدي-خالد", "سيدي-خالد"),
        ("سيدي خالد", "سيدي-خالد"),
        ("حي 20 أوت", "حي 20 أوت"),
    ],
)
def test_brackets_hyphens_and_digits_are_read_whether_or_not_they_are_written(reader, text, label):
    assert {each.label for each in reader.recognize_batch(written(text))} == {label}


def test_lookalikes_are_one_answer_and_cost_each_other_no_confidence(reader, own):
    pages = written(AMIR_WITH_HAMZA)
    results = reader.recognize_batch(pages)
    assert {(x.label, x.code, x.codes) for x in results} == {(AMIR, None, ("18010", "46037"))}
    assert [x.label for x in results[0].candidates].count(AMIR) == 1
    assert AMIR_WITH_HAMZA not in [x.label for x in results[0].candidates]
    narrowed = reader.recognize_batch(pages, allowed=[AMIR_WITH_HAMZA, "تيت"])
    assert {(x.label, x.code, x.codes) for x in narrowed} == {
        (AMIR_WITH_HAMZA, None, ("18010", "46037"))
    }
    remove(own, [AMIR])
    alone = [x.confidence for x in loaded(own).recognize_batch(pages)]
    assert [x.confidence for x in narrowed] == approx(alone, abs=1e-3)
    assert np.mean([x.confidence for x in results]) >= np.mean(alone) - 0.01


def test_samples_can_show_that_lookalikes_are_written_differently(tmp_path):
    labels = {"ring": "أمل", "zed": "امل", "wave": "نور"}
    data = [replace(x, label=labels[x.label]) for x in samples(list(labels), range(12))]
    fit(tmp_path / "m", data, recipe="gradients", jobs=1)
    reader = loaded(tmp_path / "m")
    assert [reader.recognize(draw(x, 30)).label for x in ("ring", "zed")] == ["أمل", "امل"]


def test_calibration_counts_the_wrong_one_of_two_lookalikes_as_an_error(tmp_path):
    labels = {"ring": "أمل", "zed": "امل", "wave": "نور", "comb": "سحر"}
    data = [replace(x, label=labels[x.label]) for x in samples(list(labels), range(8))]
    fit(tmp_path / "m", data, recipe="gradients", jobs=1)
    mixed = labels | {"zed": "أمل"}  # in these scans, that place is written in both ways
    scans = [replace(x, label=mixed[x.label]) for x in samples(list(labels), range(20, 50))]
    with pytest.raises(DataError, match="cannot show an error rate of 10 %"):
        calibrate(tmp_path / "m", scans, max_error=0.1, assurance=0.9, unknown_share=0, jobs=1)


def test_a_lookalike_without_a_code_does_not_take_anothers(own):
    add(own, lexicon=[Word("تِيت", code="01031")], jobs=1)
    result = loaded(own).recognize(written("تيت", [0])[0])
    assert (result.label, result.code, result.codes) == ("تيت", None, ("01031",))


def test_in_a_bundle_for_the_first_release_an_answer_keeps_its_one_code(own):
    remove(own, ["عين البيضاء"])
    reader = loaded(own)
    for result in reader.recognize_batch(written(AMIR)):
        assert (result.code, result.codes) == (reader.codes[result.label], ())
        assert {AMIR, AMIR_WITH_HAMZA} == {each.label for each in result.candidates[:2]}


def test_probes_list_each_class_for_itself_as_older_devices_expect(own):
    remove(own, [x.label for x in ModelFolder(own).load().classes if "مير" not in x.label])
    add(own, lexicon=[Word(AMIR, code="46037")], jobs=1)
    assert export(own, own.with_suffix(".hwr")).min_runtime == "0.1.0"
    with open_bundle(own.with_suffix(".hwr")) as bundle:
        run_probes(bundle)
        listed = json.loads(bundle.read("probes.json"))["probes"][0]["candidates"]
    assert {each["label"] for each in listed} == {AMIR, AMIR_WITH_HAMZA}


def test_several_codes_need_the_new_formats(communes):
    assert export(communes, communes.with_suffix(".hwr")).min_runtime == "0.2.0"
    assert ModelFolder(communes).load().format == 2


def test_an_answer_is_right_for_any_of_its_codes_or_lookalikes(own):
    (shared,), (alike,) = written("عين البيضاء", [0]), written(AMIR_WITH_HAMZA, [0])
    remove(own, ["تيت"])  # it has no code
    loaded(own)
    coded = [Sample(shared, "x", code=code) for code in ("04001", "30019", "07004")]
    found = evaluate(own.with_suffix(".hwr"), [*coded, Sample(alike, "x", code="46037")])
    assert (found.scored_by, found.top[1]) == ("code", 0.75)
    assert evaluate(own.with_suffix(".hwr"), [Sample(alike, AMIR_WITH_HAMZA)]).top[1] == 1


def test_samples_from_one_place_keep_the_others_codes_and_a_lexicon_replaces_them(own, caplog):
    def codes():
        (entry,) = (x for x in ModelFolder(own).load().classes if x.label == "عين البيضاء")
        return entry.code, entry.codes

    add(own, [Sample(written("عين البيضاء", [0])[0], "عين البيضاء", code="30019")], jobs=1)
    assert codes() == (None, ("04001", "30019"))
    add(own, lexicon=[Word("عين البيضاء", codes=("1", "2", "1"))], jobs=1)
    assert codes() == (None, ("1", "2"))
    assert "no longer has the code 04001, 30019" in caplog.text
    add(own, lexicon=[Word("عين البيضاء", code="3")], jobs=1)
    assert codes() == ("3", ())
