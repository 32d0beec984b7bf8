"""Cheques of any bank, read with no zones and no blank. All are synthetic."""

import csv
import io
import json
from datetime import date, timedelta

import cv2
import numpy as np
import pytest
from PIL import Image

from hwr_export import export
from hwr_runtime import LabelError, Recognizer
from hwr_runtime.cli import main as recognize
from hwr_trainer import RecipeError, Sample, evaluate, fit
from hwr_trainer.forms import BUILT_IN
from hwr_trainer.synthesis.pages.specimens import (
    specimen_bank,
    specimen_cheque,
    specimen_envelope,
)
from queues import served
from spoilt_pages import WAYS, two_at_once

pytestmark = pytest.mark.slow

FORM = (BUILT_IN / "any-cheque.toml").read_text(encoding="utf-8")
RULES = """
fields.figures = { kind = "amount-in-figures", currency = "DZD" }
fields.words = { kind = "amount-in-words", currency = "DZD" }
fields.date = { kind = "date", window = [-365, 1] }
fields.code.kind = "code-line"
fields.code.parts = { cheque = 7, bank = 3, branch = 5, account = 9, key = 2 }
fields.code.key = ["branch", "account", "key"]
[document]
kind = "cheque"
figures = "figures"
words = "words"
ceiling = 5000
signature = true
"""
FRENCH = ["Quatre mille sept cent", "vingt dinars"]
ARABIC = ["أربعة آلاف وسبعمائة", "وعشرون دينار"]
ACCOUNT = "00125400123456"
KEY = 97 - 100 * int(ACCOUNT) % 97


def typed(figures="4 720,00", words=FRENCH, seed=0, **options):
    return specimen_cheque(figures, words, seed, is_typed=True, **options)


def bundle_of(folder, form):
    (folder / "form.toml").write_text(form, encoding="utf-8")
    fit(folder / "model", form=folder / "form.toml")
    export(folder / "model", folder / "form.hwr")
    return folder / "form.hwr"


def answer(result):
    return result.label if result.accepted else result.reason


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return bundle_of(tmp_path_factory.mktemp("stream"), FORM)


@pytest.fixture(scope="module")
def read(bundle):
    return Recognizer.load(bundle).recognize_document


@pytest.mark.parametrize(("seed", "words"), list(enumerate([FRENCH, ARABIC] * 2)))
def test_each_banks_amounts_are_found_in_either_language(read, seed, words):
    result = read(typed(words=words, seed=seed))
    left, top, right, bottom = result.fields["figures"].box
    box = specimen_bank(seed).box
    assert answer(result) == "4720.00"
    assert box[0] < (left + right) / 2 < box[2]
    assert box[1] < (top + bottom) / 2 < box[3]


def test_neither_a_printed_ceiling_nor_a_first_line_stands_in_for_the_amount(read):
    assert specimen_bank(0).ceiling == 200_000
    assert not read(typed("", ["Deux cent mille dinars"])).accepted
    assert answer(read(typed("4 700,00"))) == "mismatch"


def test_what_is_not_one_filled_cheque_gets_a_reason_and_no_amount(read):
    letter = specimen_envelope(["Cité des Mille Logements", "1000 Tunis"], is_typed=True)
    double = two_at_once(typed(), typed(seed=1), np.random.default_rng(1))
    found = [read(x) for x in (letter, specimen_bank(0).blank, double)]
    assert [(x.label, x.accepted) for x in found] == [(None, False)] * 3
    assert (found[0].reason, found[2].reason) == ("other-paper", "several-items")


@pytest.mark.parametrize("way", [x for x in WAYS if x != "clean"])
def test_a_page_is_read_as_it_comes(read, way):
    assert answer(read(WAYS[way](typed(), np.random.default_rng(0)))) == "4720.00"


def test_a_slip_must_agree_and_cannot_mend_an_altered_cheque(read):
    assert answer(read(typed(), expected="4720")) == "4720.00"
    assert answer(read(typed(), expected="4730.00")) == "unexpected"
    assert not read(typed("9 720,00"), expected="9720.00").accepted
    with pytest.raises(LabelError, match="'lots' is no amount"):
        read(typed(), expected="lots")


def test_a_manifests_slip_is_used_in_evaluating(bundle):
    data = [Sample(typed(), "4720", expected=x) for x in ("4720.00", "720.00")]
    assert evaluate(bundle, data, document=True).accepted == 0.5


def back_and_front():
    back = cv2.putText(np.full((630, 1380), 235, np.uint8), "00482135", (300, 260), 0, 1.4, 0, 3)
    first, second = map(Image.fromarray, (back, typed()))
    first.save(file := io.BytesIO(), "TIFF", save_all=True, append_images=[second])
    return file.getvalue()


def test_a_front_and_a_back_are_one_item_only_on_request(bundle, read):
    assert answer(read(back_and_front(), duplex=True)) == "4720.00"
    pages = Recognizer.load(bundle).recognize_pages(back_and_front(), document=True)
    assert [x.accepted for x in pages] == [False, True]


def test_a_list_with_slips_gives_a_results_file_with_a_column_for_each_field(
    bundle, tmp_path, capsys
):
    Image.fromarray(typed()).save(tmp_path / "a.png")
    (tmp_path / "in.csv").write_text("image;expected\na.png;4720,00\na.png;15\na.png;=1\n")
    options = "--lists", "--document", "--csv", "--fields"
    recognize([str(bundle), str(tmp_path / "in.csv"), *options])
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out.lstrip("\ufeff"))))
    assert [(x["words.label"], x["reason"]) for x in rows[:2]] == [
        ("4720.00", ""),
        ("4720.00", "unexpected"),
    ]
    assert "is no amount" in rows[2]["error"]


def test_the_time_runs_out_without_accepting(read):
    page = typed()
    assert [answer(read(page, deadline=x)) for x in (1e-4, 600)] == ["timeout", "4720.00"]


def test_a_server_of_two_jobs_takes_a_slip_a_back_and_a_deadline(bundle):
    with served(bundle, "--jobs", "2") as server:
        asked = "expected=4720", "expected=5", "deadline=0.0001", "expected=lots"
        found = [
            server.post(f"read?document=true&duplex=true&{x}", body=back_and_front()) for x in asked
        ]
    assert [x.status for x in found] == [200, 200, 200, 400]
    assert [json.loads(x.data).get("reason") for x in found[:3]] == [None, "unexpected", "timeout"]


def test_each_rule_of_the_bank_has_its_own_reason(tmp_path):
    read = Recognizer.load(bundle_of(tmp_path, RULES)).recognize_document

    def cheque(*amounts, age=20, key=KEY, **options):
        day = f"{date.today() - timedelta(age):%d/%m/%Y}"
        options = {"date": day, "code": f">4820173< 008{ACCOUNT}{key:02}>"} | options
        return read(typed(*amounts, **options))

    sound = cheque()
    assert answer(sound) == "4720.00"
    parts = sound.fields["code"].parts
    assert (parts["cheque"], parts["account"], int(parts["key"])) == ("4820173", ACCOUNT[5:], KEY)
    assert answer(cheque("8 000,00", ["Huit mille dinars"])) == "over-ceiling"
    assert answer(cheque(age=800)) == "implausible-date"
    assert answer(cheque(key=KEY % 97 + 1)) == "wrong-key"
    assert answer(cheque(code="1")) == "no-code-line"
    assert answer(cheque(is_signed=False)) == "no-signature"


def test_where_people_count_in_the_small_coin_a_bare_thousand_goes_to_a_person(tmp_path):
    read = Recognizer.load(bundle_of(tmp_path, FORM.replace("DZD", "TND"))).recognize_document
    assert answer(read(typed("25,000", ["خمسة وعشرون ألف"]))) == "ambiguous"
    assert answer(read(typed("25,000", ["خمسة وعشرون دينار"]))) == "25.000"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("key = 2 }", "key = 3 }", r"fields\.code\.key"),
        ('["branch",', '["town",', r"fields\.code\.key"),
        ("ceiling = 5000", "ceiling = -1", r"document\.ceiling"),
        ('words", currency', 'words", languages = ["de"], currency', "languages"),
    ],
)
def test_a_bad_rule_gets_a_message_that_names_its_key(tmp_path, old, new, said):
    assert old in RULES
    with pytest.raises(RecipeError, match=said):
        bundle_of(tmp_path, RULES.replace(old, new))
