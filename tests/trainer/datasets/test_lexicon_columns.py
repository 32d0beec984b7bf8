import pytest

from hwr_trainer import DataError, LexiconTable
from hwr_trainer.datasets.lexicon import read_lexicon

ROWS = "1,Ain Beida,عين البيضاء,04001\n2,Adrar,أدرار,01000\n3,Ain Beida,عين البيضاء,30019\n"
HEADED = "id,name,Nom arabe,CP\n" + ROWS


def read(path, text, **columns):
    path.write_text(text, encoding="utf-8")
    return [
        (w.label, w.code, w.codes) for w in read_lexicon(LexiconTable(path, **columns)).values()
    ]


@pytest.mark.parametrize(
    ("file", "text", "names", "codes"),
    [
        ("w.csv", HEADED, "nom ARABE", "cp"),
        ("w.csv", "Communes of 2020\n\n" + HEADED, "Nom arabe", 4),
        ("w.csv", "Communes of 2020\n" + HEADED, 3, "CP"),
        ("w.csv", HEADED, 3, 4),
        ("w.csv", "Communes of 2020\n" + HEADED, 3, 4),
        ("w.csv", "Nom arabe,,,\n" + HEADED, "Nom arabe", 4),
        ("w.tsv", ROWS.replace(",", "\t").replace("\tA", "\tx, A"), 3, 4),
        ("w.csv", "رقم,لاتيني,البلدية,بريد\n" + ROWS, 3, 4),
        ("w.csv", HEADED.replace("Nom arabe", "label"), None, "CP"),
        ("w.csv", HEADED.replace("CP", "postcode"), "Nom arabe", None),
        ("DZ.txt", ROWS.replace(",", "\t"), 3, 4),
    ],
)
def test_columns_are_chosen_by_heading_or_number(tmp_path, file, text, names, codes):
    assert read(tmp_path / file, text, name_column=names, code_column=codes) == [
        ("عين البيضاء", None, ("04001", "30019")),
        ("أدرار", "01000", ()),
    ]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({}, "has no 'label' column"),
        ({"name_column": "commune"}, "has no column 'commune' for --name-column"),
        ({"name_column": 0}, "has no column '0' for --name-column"),
        ({"name_column": "Nom arabe", "code_column": 5}, "has no column '5' for --code-column"),
        ({"name_column": "CP", "code_column": 4}, "cannot have its names and its codes in one"),
    ],
)
def test_an_error_lists_every_column_and_the_flags(tmp_path, columns, cause):
    with pytest.raises(DataError, match=f"w.csv: {cause}") as raised:
        read(tmp_path / "w.csv", HEADED.replace("name", "Nom"), **columns)
    assert "1 'id', 2 'Nom', 3 'Nom arabe', 4 'CP'" in str(raised.value)
    assert "--name-column and --code-column" in str(raised.value)


def test_a_first_row_whose_code_is_letters_is_no_header(tmp_path):
    found = read(tmp_path / "w.csv", "تونس,x,TUN\nقابس,y,GAE\n", name_column=1, code_column=3)
    assert found == [("تونس", "TUN", ()), ("قابس", "GAE", ())]


def test_postcodes_under_an_unknown_heading_are_not_dropped_in_silence(tmp_path, caplog):
    read(tmp_path / "w.csv", HEADED, name_column="Nom arabe")
    assert "if they are in column 'CP', give --code-column" in caplog.text
