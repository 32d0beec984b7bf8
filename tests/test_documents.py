"""Whole cheques and envelopes from end to end, with the default members. All are synthetic."""

import json
import shutil
from dataclasses import replace
from itertools import pairwise

import cv2
import numpy as np
import pytest
from PIL import Image

from bundles import parts_of, rewrite
from fleets import fleet
from hwr_export import export
from hwr_runtime import BundleError, FieldError, Recognizer, Result
from hwr_runtime.cli import main as recognize
from hwr_runtime.cli import pictures
from hwr_runtime.cli.lettering import as_seen, width_of
from hwr_runtime.cli.pictures import picture
from hwr_runtime.decision.calibration import log_odds
from hwr_runtime.images import load_image
from hwr_runtime.review.items import Decision, Subject
from hwr_runtime.review.queue import Queue
from hwr_trainer import (
    ModelError,
    RecipeError,
    Sample,
    Word,
    add,
    calibrate,
    evaluate,
    fit,
    learn,
    remove,
)
from hwr_trainer.datasets import read_samples
from hwr_trainer.forms import BUILT_IN
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.store.scans import unpack_scans
from hwr_trainer.synthesis.pages.cheques import blank_cheque, cheque
from hwr_trainer.synthesis.pages.envelopes import envelope
from hwr_trainer.synthesis.pages.layout import cropped, scanned
from queues import entry, filled
from writing import figures, line, write_scans

pytestmark = pytest.mark.slow

CHEQUE = (BUILT_IN / "cheque.toml").read_text(encoding="utf-8").replace("# blank =", "blank =")
ADDRESS = (BUILT_IN / "address.toml").read_text(encoding="utf-8")
TOWNS = [Word("صفاقس", code="3852"), Word("المنصورة", codes=("2583", "8325")), Word("قابس")]
WORDS = ("ثلاثة آلاف وثمانمائة", "وعشرون دينار")


def ink(page):
    return cropped(255 - page)


def a_cheque(amount="3820", words=WORDS, seed=0, one_bit=False):
    rng, lines = np.random.default_rng(seed), [ink(line(text)) for text in words]
    page = cheque(rng, amount and ink(figures(amount)), lines, date=ink(figures("28/03/2026")))
    return scanned(page, rng, one_bit)


def a_letter(town="صفاقس", code="3852", seed=0):
    rng, street = np.random.default_rng(seed), [ink(line("شارع الحرية"))]
    return scanned(
        envelope(rng, street, town and ink(line(town)), code and ink(figures(code))), rng
    )


def fitted(folder, form, lexicon=()):
    Image.fromarray(blank_cheque()).save(folder / "blank-cheque.png")
    (folder / "form.toml").write_text(form, encoding="utf-8")
    fit(folder / "model", form=folder / "form.toml", lexicon=lexicon)
    export(folder / "model", folder / "form.hwr")
    return Recognizer.load(folder / "form.hwr")


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    return tmp_path_factory.mktemp("bank")


@pytest.fixture(scope="module")
def cheques(bank):
    return fitted(bank, CHEQUE)


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    return tmp_path_factory.mktemp("office")


@pytest.fixture(scope="module")
def letters(office):
    return fitted(office, ADDRESS, TOWNS)


@pytest.mark.parametrize("one_bit", [False, True])
def test_a_cheque_gives_its_amount_and_each_fields_own_result(cheques, one_bit):
    result = cheques.recognize_document(a_cheque(one_bit=one_bit))
    assert (result.label, result.accepted, result.reason) == ("3820.00", True, None)
    labels = {name: own.label for name, own in result.fields.items()}
    assert labels == {"figures": "3820.00", "words": "3820.00", "date": "2026-03-28"}


def test_a_fields_box_is_in_the_pixels_of_the_scan(cheques):
    page = cheque(np.random.default_rng(1), ink(figures("3820")), [])
    rows, columns = np.nonzero(blank_cheque().astype(int) - page > 80)
    box = cheques.recognize_document(np.pad(page, ((70, 9), (40, 9)))).fields["figures"].box
    expected = columns.min() + 40, rows.min() + 70, columns.max() + 41, rows.max() + 71
    assert box == pytest.approx(expected, abs=2)


def the_back():
    page = np.full((630, 1380), 240, np.uint8)
    page[200:270, 300:580] = np.minimum(figures("00482135"), 240)
    return page


@pytest.mark.parametrize(
    ("page", "reason"),
    [
        (lambda: a_cheque("8820"), "mismatch"),
        (lambda: a_cheque("38200"), "mismatch"),
        (lambda: a_cheque(None), "incomplete"),
        (lambda: a_cheque(words=()), "incomplete"),
        (blank_cheque, "blank"),
        (lambda: np.full((630, 1380), 250, np.uint8), "blank"),
        (the_back, "other-paper"),
        (a_letter, "other-paper"),
    ],
)
def test_what_is_no_sound_cheque_is_rejected_with_its_reason(cheques, page, reason):
    result = cheques.recognize_document(page())
    assert (result.accepted, result.confidence, result.reason) == (False, 0, reason)


def test_without_a_blank_the_rules_and_the_box_are_found_on_the_page(tmp_path):
    plain = fitted(tmp_path, CHEQUE.replace("blank =", "# blank ="))
    assert plain.recognize_document(a_cheque()).accepted
    others = plain.recognize_batch([blank_cheque(), the_back(), a_letter()], document=True)
    assert [(x.accepted, x.confidence, bool(x.reason)) for x in others] == [(False, 0, True)] * 3


@pytest.mark.parametrize("shape", [(1, 1), (2, 900), (900, 2), (20, 1), (40, 40), (300, 5000)])
def test_noise_of_any_shape_is_rejected(cheques, letters, shape):
    noise = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    for page in (noise, 255 * (noise > 8).view(np.uint8)):
        assert not any(each.recognize_document(page).accepted for each in (cheques, letters))


def test_a_form_can_let_one_field_be_enough_and_demand_more_of_large_amounts(tmp_path):
    form = CHEQUE.replace('"amount-in-words"', '"amount-in-words"\nconfidence.threshold = 0.5')
    lax = fitted(tmp_path, form + 'alone = ["words"]\ncaution = [{ above = 5000, threshold = 1 }]')
    pages = a_cheque(None), a_cheque(words=()), a_cheque(), a_cheque("8000", ["ثمانية آلاف دينار"])
    assert [(x.label, x.reason) for x in lax.recognize_batch(pages, document=True)] == [
        ("3820.00", None),
        ("3820.00", "incomplete"),
        ("3820.00", None),
        ("8000.00", "unsure"),
    ]


def test_a_user_adds_a_currency_and_words_to_one_that_is_shipped(tmp_path):
    recognizer = fitted(
        tmp_path,
        """
        fields.libyan = { kind = "amount-in-words", currency = "LYD" }
        fields.tunisian = { kind = "amount-in-words", currency = "TND" }
        currencies.LYD = { places = 3, units = ["دينار"], minor_units = ["درهم"] }
        currencies.TND.numerals.2 = ["زوز"]
        """,
    )
    assert recognizer.recognize(line("خمسة دينار وعشرون درهم"), field="libyan").label == "5.020"
    assert recognizer.recognize(line("زوز ملايين دينار"), field="tunisian").label == "2000000.000"


@pytest.mark.parametrize(
    ("town", "code", "answer"),
    [
        ("صفاقس", "3852", ("صفاقس", "3852", None)),
        ("المنصورة", "8325", ("المنصورة", "8325", None)),
        ("صفاقس", "8325", ("صفاقس", None, "mismatch")),
        ("صفاقس", None, ("صفاقس", "3852", None)),
    ],
)
def test_an_envelope_gives_its_town_with_the_postcode_as_its_code(letters, town, code, answer):
    result = letters.recognize_document(a_letter(town, code))
    assert (result.label, result.code, result.reason) == answer
    assert result.fields["postcode"].label == code


def test_a_town_alone_is_enough_where_the_form_says_so_unless_its_name_is_shared(tmp_path):
    form = ADDRESS.replace('"name" }', '"name", confidence.threshold = 0.5 }')
    lax = fitted(tmp_path, form + 'alone = ["town"]\nzone = [0.1, 0.36, 1, 1]', TOWNS)
    found = [lax.recognize_document(a_letter(town, None)) for town in ("صفاقس", "المنصورة")]
    assert [(x.code, x.reason) for x in found] == [("3852", None), (None, "ambiguous")]


def test_a_names_box_is_its_own_part_of_the_line(letters):
    pieces = [line("شارع الحرية"), line("صفاقس"), line("مدير المكتبة")]
    height = max(map(len, pieces))
    page = np.hstack(
        [np.pad(x, ((height - len(x), 0), (0, 0)), constant_values=255) for x in pieces]
    )
    result, start = letters.recognize(page, field="town"), pieces[0].shape[1]
    assert (result.label, result.code) == ("صفاقس", "3852")
    assert result.box[::2] == pytest.approx((start + 15, start + pieces[1].shape[1] - 15), abs=25)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('figures = "figures"', 'figures = "date"', "document.figures must be the name of a field"),
        ('words"\ncurrency = "DZD"', 'words"\ncurrency = "TND"', "fields.words.currency must be"),
        ("DZD", "XYZ", "currency must be one of TND, "),
        ("# caution", 'alone = ["date"]\n#', "document.alone must be figures or words"),
        ("blank-cheque.png", "lost.png", "lost.png: no such file"),
        ('kind = "date"', 'kind = "date"\ngrammar = "x"', "fields.date.grammar is set by fit"),
        ('kind = "date"', 'kind = "name"', "needs a lexicon"),
        ("[fields.date]", "[currencies.DZD]\nunits = ['₫']\n[fields.date]", "currencies.DZD.units"),
    ],
)
def test_a_bad_form_gets_a_message_that_names_the_key(tmp_path, old, new, said):
    assert old in CHEQUE
    with pytest.raises(RecipeError, match=said):
        fitted(tmp_path, CHEQUE.replace(old, new))


def test_a_form_that_reads_names_keeps_at_least_one(letters, office, tmp_path):
    with pytest.raises(ModelError, match="at least one class"):
        remove(shutil.copytree(office / "model", tmp_path / "model"), letters.labels)


def test_a_bundle_with_no_document_says_so(recognizer):
    with pytest.raises(FieldError, match="reads no whole pages"):
        recognizer.recognize_document(blank_cheque())


@pytest.mark.parametrize("ending", [".png", ".safetensors"])
def test_a_damaged_blank_or_grammar_is_a_bundle_error(cheques, bank, tmp_path, ending):
    part = next(x for x in parts_of(bank / "form.hwr") if x.startswith("fields") and ending in x)
    path = rewrite(bank / "form.hwr", tmp_path / "a.hwr", {part: b"{}"}, rehash=True)
    with pytest.raises(BundleError, match=f"damaged: {part}"):
        Recognizer.load(path)


def test_the_command_prints_the_fields_and_draws_each_page(cheques, bank, tmp_path, capsys):
    write_scans(tmp_path / "in", [a_cheque(), a_cheque("8820")], "--")
    command = [str(bank / "form.hwr"), str(tmp_path / "in"), "--document", "--json", "--draw"]
    assert recognize([*command, str(tmp_path / "out")]) == 0
    first, second = map(json.loads, capsys.readouterr().out.splitlines())
    assert (first["accepted"], second["reason"]) == (True, "mismatch")
    assert second["fields"]["figures"]["label"] == "8820.00"
    drawn = [np.array(Image.open(x)) for x in sorted((tmp_path / "out").iterdir())]
    assert [(x == (0x25, 0x63, 0xC9)).all(axis=2).sum() > 2000 for x in drawn] == [True, True]
    assert recognize([*command, str(tmp_path / "in/out")]) == 1
    assert "its pictures would be read too" in capsys.readouterr().err
    assert recognize([*command, str(bank / "form.toml")]) == 1
    assert "form.toml: cannot be made a folder" in capsys.readouterr().err


def test_the_boxes_of_an_accepted_document_are_not_red_whatever_its_fields_are_worth_alone():
    unsure = Result(label="1.00", reason="unsure", box=(10, 10, 90, 40))
    fields = {"figures": unsure, "date": replace(unsure, box=(10, 50, 90, 80))}
    for accepted in (True, False):
        result = Result(label="1.00", accepted=accepted, fields=fields)
        drawn = np.array(picture(np.full((100, 100), 255, np.uint8), result, {}, ["figures"]))
        assert (drawn[:300] == (0xB3, 0x26, 0x1E)).all(axis=2).any() == (not accepted)


@pytest.mark.parametrize(
    "long",
    ["سيدي بوزيد الغربية " * 9, "9" * 250, "a long Latin line " * 9],
    ids=["Arabic", "digits", "Latin"],
)
def test_no_part_of_a_long_value_is_printed_over_another_or_off_the_picture(long, monkeypatch):
    cells = []
    monkeypatch.setattr(pictures, "write", lambda _, at, text, *how: cells.append((*at, text)))
    own = Result(label=long, code="1234567890123", text=long[::-1], reason="not-an-amount")
    drawn = picture(np.zeros((50, 50), np.uint8), Result(fields={"n" * 64: own}), {})
    ends = [(y, x, x + width_of(text, 20)) for x, y, text in cells]
    assert all(a[0] < b[0] or a[2] < b[1] for a, b in pairwise(ends))
    assert all(y < drawn.height and right <= drawn.width for y, _, right in ends)
    assert long.replace(" ", "") in "".join(text for *_, text in cells).replace(" ", "")


def test_a_reviewed_envelopes_town_becomes_a_sample_and_makes_the_next_one_surer(
    letters, office, tmp_path
):
    """The clerks know this scrawl as صفاقس, which it hardly spells."""
    model, subject = (
        shutil.copytree(office / "model", tmp_path / "model"),
        Subject("address", None, ("town", "postcode")),
    )
    pages = [a_letter("صعاخس", seed=seed) for seed in range(5)]
    decided = [entry(x, Decision("صفاقس", "3852"), subject=subject) for x in pages[1:]]
    learnt = learn(model, filled(tmp_path / "queue", decided).folder, jobs=1)
    (town,) = (x for x in ModelFolder(model).load().classes if x.samples)
    assert (town.label, town.samples, learnt.changed) == ("صفاقس", learnt.samples, True)
    for png in unpack_scans(ModelFolder(model).read_scans(town)).values():
        assert letters.recognize(png, field="postcode").reason == "not-a-number"
        assert load_image(png).shape[1] == pytest.approx(line("صعاخس").shape[1], abs=12)
    export(model, tmp_path / "a.hwr")
    before, after = (
        {x.label: x.score for x in each.recognize_document(pages[0]).fields["town"].candidates}
        for each in (letters, Recognizer.load(tmp_path / "a.hwr"))
    )
    assert log_odds(after["صفاقس"]) > log_odds(before["صفاقس"]) + 1


def test_a_close_crop_of_an_address_is_read_like_a_whole_envelope(letters):
    left, top, right, bottom = letters.recognize_document(scan := a_letter()).box
    crop = scan[top - 15 : bottom + 15, left - 15 : right + 15]
    assert letters.recognize_document(crop).code == "3852"


def test_fit_warns_of_towns_whose_codes_cannot_be_a_postcode(tmp_path, caplog):
    fit(tmp_path / "model", form="address", lexicon=[*TOWNS, Word("نابل", code="800")])
    assert "2 of 4 towns, such as 'قابس', have no code of 4 or 5 digits" in caplog.text


def test_a_pictures_arabic_is_joined_and_its_numbers_stay_in_order():
    assert as_seen("سلا 25") == "25 \ufefc\ufeb3"


def test_an_envelope_is_marked_by_its_postcode_or_else_by_its_town(letters, office, tmp_path):
    page = a_letter("المنصورة", "8325")
    data = [Sample(page, "8325"), Sample(page, "المنصورة"), Sample(page, "المنصورة", code="2583")]
    report = tmp_path / "r.html"
    found = evaluate(office / "form.hwr", [*data, Sample(page, "-")], document=True, report=report)
    assert (found.samples, found.top[1], found.unknown, found.unknown_rejected) == (3, 2 / 3, 1, 0)
    assert "Documents of the kind address" in report.read_text(encoding="utf-8")


def test_a_documents_calibration_is_fitted_and_survives_a_moved_zone(cheques, bank, tmp_path):
    folder = shutil.copytree(bank, tmp_path / "bank")
    form = CHEQUE + "altered_share = 0.5\n"  # as among these scans
    (folder / "form.toml").write_text(form, encoding="utf-8")
    add(folder / "model", form=folder / "form.toml")
    data = [Sample(a_cheque(seed=n), "3820" if n % 2 else "-") for n in range(26)]
    calibrate(folder / "model", data, document=True)
    (folder / "form.toml").write_text(form.replace("0.66, 0.08", "0.65, 0.08"), encoding="utf-8")
    add(folder / "model", form=folder / "form.toml")
    export(folder / "model", folder / "a.hwr")
    result = Recognizer.load(folder / "a.hwr").recognize_document(a_cheque(seed=99))
    assert (result.calibration, result.reason) == ("scans", "unsure")
    assert 0.2 < result.confidence < 0.9


def test_publish_refuses_a_release_that_reads_documents_worse(letters, office, tmp_path):
    fitted(tmp_path, ADDRESS, TOWNS[:1])
    pages, repo = [a_letter(), a_letter("المنصورة", "8325")], tmp_path / "repo"
    check = "--check", write_scans(tmp_path / "scans", pages, ["3852", "8325"]), "--document"
    fleet("init", repo)
    assert "2 of 2 right" in fleet("publish", repo, office / "form.hwr", *check).err
    assert "1 fewer right" in fleet("publish", repo, tmp_path / "form.hwr", *check, code=1).err


def stamped(page, centre, colour=(225, 60, 70)):
    stamp = np.full((*page.shape, 3), 255, np.uint8)
    for radius in (110, 80, 50):
        cv2.circle(stamp, centre, radius, colour, 5, cv2.LINE_AA)
    return (page[..., None] * (stamp / 255)).astype(np.uint8)


def middle_of(result):
    left, top, right, bottom = result.box
    return (left + right) // 2, (top + bottom) // 2


def test_a_stamp_in_colour_over_the_amount_or_the_town_is_taken_off(cheques, letters):
    for reader, page, field in ((cheques, a_cheque(), "figures"), (letters, a_letter(), "town")):
        clean = reader.recognize_document(page)
        scan = stamped(page, middle_of(clean.fields[field]))
        assert not reader.recognize_document(Image.fromarray(scan).convert("L")).accepted
        found = reader.recognize_document(scan)
        assert (found.label, found.accepted) == (clean.label, True)


def test_a_crossing_out_in_colour_is_not_taken_for_a_stamp(cheques):
    left, top, right, bottom = cheques.recognize_document(page := a_cheque()).fields["figures"].box
    scan = np.dstack([page] * 3)
    for start, end in ((top - 40, bottom + 40), (bottom + 40, top - 40)):
        cv2.line(scan, (left - 20, start), (right + 20, end), (210, 30, 35), 4)
    assert not cheques.recognize_document(scan).accepted


def test_a_digit_that_is_added_in_the_stamps_colour_is_not_taken_off_with_it(cheques):
    page = cheque(np.random.default_rng(0), None, [ink(line(text)) for text in WORDS])
    scan = stamped(page, (300, 440), (50, 90, 210))
    for text, left, colour in (("3820", 1100, (20, 20, 20)), ("9", 1070, (50, 90, 210))):
        cv2.putText(scan, text, (left, 125), cv2.FONT_HERSHEY_SIMPLEX, 1.5, colour, 3, cv2.LINE_AA)
    found = cheques.recognize_document(scan)
    assert (found.reason, found.fields["figures"].label) == ("mismatch", "93820.00")


@pytest.mark.parametrize("turn", range(4))
def test_a_page_in_any_turn_is_read_and_its_boxes_are_in_the_given_image(cheques, letters, turn):
    for reader, page in ((cheques, a_cheque()), (letters, a_letter())):
        upright = reader.recognize_document(page)
        found = reader.recognize_document(np.rot90(page, -turn), rotate=True)
        assert (found.label, found.accepted, found.rotation) == (upright.label, True, 90 * turn)
        marked = cv2.circle(np.zeros_like(page), middle_of(upright), 8, 1, -1)
        assert np.rot90(marked, -turn)[middle_of(found)[::-1]]


def test_a_page_is_read_through_streaks_and_dithering(letters):
    page = a_letter()
    x, y = middle_of(letters.recognize_document(page).fields["postcode"])
    streaked = page.copy()
    streaked[:, x + 12 : x + 14] = streaked[y : y + 2] = 30
    for scan in (streaked, Image.fromarray(page).convert("1")):
        found = letters.recognize_document(scan)
        assert (found.code, found.accepted) == ("3852", True)


def test_a_cheque_whose_figures_the_scan_cuts_is_clipped(cheques):
    right = cheques.recognize_document(page := a_cheque()).fields["figures"].box[2]
    assert cheques.recognize_document(page[:, : right - 10]).reason == "clipped"


def test_pages_whose_fields_agree_are_queued_and_label_their_own_crops(
    cheques, letters, bank, office, tmp_path
):
    Queue(tmp_path).create().policy(sample=0)
    for folder, pages in ((bank, [a_cheque(), a_cheque("3520")]), (office, [a_letter()])):
        with Recognizer.load(folder / "form.hwr", queue=tmp_path) as recognizer:
            recognizer.recognize_batch(pages, document=True)
    assert [each.why for each in Queue(tmp_path).items()] == ["agreed", "rejected", "agreed"]
    amount, postcode = read_samples(tmp_path, content="number")
    assert (amount.label, postcode.label) == ("3820", "3852")
    assert letters.recognize(postcode.image, field="postcode").label == "3852"
    left, top, right, bottom = cheques.recognize_document(a_cheque()).fields["figures"].box
    assert np.array_equal(amount.image[3:-3, 3:-3], a_cheque()[top:bottom, left:right])
