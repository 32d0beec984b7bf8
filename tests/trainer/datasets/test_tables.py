"""Manifests and lexicons, as people and their programs save them."""

import datetime
import unicodedata

import openpyxl
import pytest
from PIL import Image

from drawing import draw, samples, write_manifest
from hwr_runtime.text.labels import normalise_label
from hwr_trainer import DataError, Sample, Word, add, fit, remove
from hwr_trainer.datasets import read_samples
from hwr_trainer.datasets.lexicon import read_lexicon
from hwr_trainer.store.model import ModelFolder

TOWNS = [("أريانة", "0280"), ("سيدي بوزيد", "9100"), ("تونس", "1000")]


def towns_in(path):
    return [(word.label, word.code) for word in read_lexicon(path).values()]


def table(head, delimiter=",", end="\n"):
    return end.join([*head, *map(delimiter.join, TOWNS), ""])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = "0000" if isinstance(cell.value, int) else cell.number_format
    book.save(path)
    return path


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1256"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_any_encoding_line_end_and_delimiter(tmp_path, encoding, end):
    for delimiter in ",;\t":
        text = table([f"LABEL{delimiter} Code"], delimiter, end)
        (tmp_path / "w.csv").write_bytes(text.encode(encoding))
        assert towns_in(tmp_path / "w.csv") == TOWNS
    (tmp_path / "w.txt").write_bytes(table([], "\t", end).encode(encoding))
    assert towns_in(tmp_path / "w.txt") == TOWNS


HEADS = {
    "a title with commas": (["Towns, by code, 2026", ";;", "", "name;postcode"], ";"),
    "a title that is a header's word": (["Names", "label,code"], ","),
    "Excel's hint": (["sep=;", "label;code"], ";"),
    "Arabic": (["الاسم,الرمز البريدي"], ","),
    "words unknown here": (["Tunisia", "Ville,CP"], ","),
    "none": ([], ","),
}


@pytest.mark.parametrize("name", HEADS)
def test_the_header_is_found(tmp_path, name):
    (tmp_path / "w.csv").write_text(table(*HEADS[name]), encoding="utf-8")
    assert towns_in(tmp_path / "w.csv") == TOWNS


def test_a_spreadsheets_text_export_and_two_files_joined(tmp_path):
    text = 'label\tcode\n"أريانة"\t="0280"\n\t\n\ufefflabel\tcode\nسيدي بوزيد\t9100\nتونس\t1000'
    (tmp_path / "w.txt").write_text(text, encoding="utf-8")
    assert towns_in(tmp_path / "w.txt") == TOWNS


@pytest.mark.parametrize("code", [str, int], ids=["as text", "as formatted numbers"])
@pytest.mark.parametrize("head", [[], [["Towns"], [], ["Name", "Code"]]])
def test_a_sheet_keeps_leading_zeros(tmp_path, code, head):
    rows = [*head, *([name, code(digits)] for name, digits in TOWNS)]
    assert towns_in(workbook(tmp_path / "w.xlsx", empty=[], towns=rows)) == TOWNS


def test_two_sheets_of_names_are_not_chosen_between(tmp_path):
    with pytest.raises(DataError, match=r"several sheets \('old', 'new'"):
        read_lexicon(workbook(tmp_path / "w.xlsx", old=TOWNS, new=TOWNS))


def test_a_code_that_a_spreadsheet_made_a_date_is_refused(tmp_path):
    rows = [["label", "code"], ["تونس", datetime.date(2026, 10, 1)]]
    with pytest.raises(DataError, match=r"w\.xlsx:2: .*date"):
        read_lexicon(workbook(tmp_path / "w.xlsx", towns=rows))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table(["label,code"]).replace("0280", "280"), "w.csv:2: the code '280' is shorter"),
        ("name,code\nتونس,1000\nTotal,1\nقابس,6000", "w.csv:3: 'Total' is worded like a total"),
        ("Town\nتونس", "'Town', counts as a name"),
        (table(["Towns"]), "w.csv:1: 'Towns' has no code"),
    ],
)
def test_what_may_not_be_meant_is_pointed_out(tmp_path, caplog, text, warning):
    (tmp_path / "w.csv").write_text(text, encoding="utf-8")
    read_lexicon(tmp_path / "w.csv")
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("label\nKöln".encode("cp1252"), ":2: is in some other code page"),
        (table(["label,code"]).encode("iso8859-6"), ":2: is in some other code page"),
        ("label\nتونس\n".encode() + "قابس".encode("cp1256"), ":3: is not UTF-8 like the rest"),
        ("label\nتونس".encode("ascii", "replace"), ":2: .*lost its letters"),
        (b"label\n" + b"a" * 257, ":2: .*over the limit of 256"),
        (b"code\n1000", ": has no 'label' column"),
        (b"name,word\na,b", ": has more than one 'label' column"),
        (b"\xd0\xcf\x11\xe0", ": is an old or encrypted workbook"),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "w.csv").write_bytes(content)
    with pytest.raises(DataError, match=f"w.csv{message}"):
        read_lexicon(tmp_path / "w.csv")


def test_a_path_is_found_as_windows_or_macos_would_find_it(tmp_path):
    (tmp_path / "Scans").mkdir()
    (stored := tmp_path / "Scans" / unicodedata.normalize("NFD", "أريانة.PNG")).touch()
    (tmp_path / "m.csv").write_bytes("Label,File\nأريانة,.\\scans\\أريانة.png".encode("cp1256"))
    assert read_samples(tmp_path / "m.csv")[0].image == stored


def test_each_page_is_a_sample_unless_one_is_named(tmp_path):
    first, second = (Image.fromarray(draw(figure)) for figure in ("ring", "wave"))
    first.save(tmp_path / "a.tif", save_all=True, append_images=[second])
    (tmp_path / "m.csv").write_text("image,label,page\na.tif,both,\na.tif,wave,2")
    found = [(s.label, (s.load() == draw("wave")).all()) for s in read_samples(tmp_path / "m.csv")]
    assert found == [("both", False), ("both", True), ("wave", True)]


def test_all_unusable_rows_are_listed_at_once_or_skipped(tmp_path, caplog):
    manifest = write_manifest(tmp_path, ["ring"], [0])
    with manifest.open("a") as file:
        file.write("\nlost.png,ring\nring/0.png,\n\ndata.csv,ring\nring/0.png,a,b")
    (lexicon := tmp_path / "w.txt").write_text("東京\n|x", encoding="utf-8")
    with pytest.raises(DataError) as caught:
        fit(tmp_path / "model", manifest, lexicon=lexicon, jobs=1)
    places = [line.split(": ")[0] for line in str(caught.value).splitlines()]
    assert places == [*(f"{manifest}:{n}" for n in (3, 4, 6, 7)), f"{lexicon}:1", f"{lexicon}:2"]
    fit(tmp_path / "model", manifest, lexicon=lexicon, jobs=1, skip_bad=True)
    assert [entry.label for entry in ModelFolder(tmp_path / "model").load().classes] == ["ring"]
    assert all(f"{place}: " in caplog.text for place in places)


SAME_LABEL = ["ﺃﺭﻳﺎﻧﺔ", "ا\u0654ريانة", "\u202bأريـــانة\u202c", " أريانة\u00a0", "أريانة\u200c"]


def test_labels_that_differ_only_in_form_are_one_wherever_they_are_given(model):
    assert {normalise_label(text) for text in SAME_LABEL} == {"أريانة"}
    add(model, [Sample(draw("zed", n), text) for n, text in enumerate(SAME_LABEL)], jobs=1)
    assert ModelFolder(model).load().classes[-1].samples == 5
    remove(model, SAME_LABEL[:1])
    assert len(ModelFolder(model).load().classes) == 3


def test_twin_labels_and_an_image_under_two_labels_are_pointed_out(model, caplog):
    add(model, [Sample(draw("zed"), "أريانة"), Sample(draw("comb"), "تونس")], jobs=1)
    assert "look alike" not in caplog.text
    again = Sample(samples(["ring"], [0])[0].image, "اريانة", origin="m.csv:2")
    add(model, [again], lexicon=[Word("تُونِس")], jobs=1)
    assert "'أريانة' and 'اريانة'; 'تونس' and 'تُونِس' look alike on paper" in caplog.text
    assert "m.csv:2: is 'اريانة' here, and the same image is 'ring' at" in caplog.text


@pytest.mark.parametrize(("name", "head"), [("a.txt", ""), ("a.csv", "label\r\n")])
def test_a_code_fence_is_no_name(tmp_path, name, head):
    (tmp_path / name).write_bytes(f"```text\r\n{head}تونس\r\nقابس\r\n```".encode())
    assert list(read_lexicon(tmp_path / name)) == ["تونس", "قابس"]
