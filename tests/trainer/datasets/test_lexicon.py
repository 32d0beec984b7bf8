import csv

import pytest

from hwr_trainer import DataError
from hwr_trainer.datasets.lexicon import read_lexicon

FILES = {
    "w.txt": "أريانة|اريانة\t0280\r\n\r\n  فقط \r\n",
    "w.csv": "Code;Label;Spellings\n0280;أريانة;اريانة\n;فقط;\n",
    "rows.csv": "label,code,spelling\nأريانة,0280,\nفقط,,\nأريانة,,اريانة\n",
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_labels_spellings_and_codes(tmp_path, name):
    (tmp_path / name).write_text(FILES[name], encoding="utf-8-sig")
    words = [(w.label, w.spellings, w.code) for w in read_lexicon(tmp_path / name).values()]
    assert words == [("أريانة", ("اريانة",), "0280"), ("فقط", (), None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\n", "w.txt: lists no words"),
        ("تونس,1000", "w.txt:1: looks like a table"),
        ("قابس\n|تونس", "w.txt:2: label is empty"),
        ("\t1000", "w.txt:1: label is empty"),
    ],
)
def test_a_bad_lexicon_is_named_with_its_line(tmp_path, text, message):
    (tmp_path / "w.txt").write_text(text, encoding="utf-8")
    with pytest.raises(DataError, match=message):
        read_lexicon(tmp_path / "w.txt")


def test_algerias_gazetteer_loads_as_published(real_data):
    path = real_data / "gazetteer/algeria.csv"
    with path.open(encoding="utf-8") as file:
        rows = [(row["label"].replace("ـ", ""), row["code"]) for row in csv.DictReader(file)]
    rows = [(" ".join(label.split()), code) for label, code in rows]
    words = read_lexicon(path)
    assert words.keys() == {label for label, _ in rows}
    pairs = {(label, code) for label, word in words.items() for code in (word.code, *word.codes)}
    assert {pair for pair in pairs if pair[1]} == {row for row in rows if row[1]}
