"""Envelopes as they come: with senders, streets, provinces and gaps. All are synthetic."""

import csv
import shutil

import numpy as np
import pytest

from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import Sample, evaluate, fit
from hwr_trainer.cli import main as train
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.synthesis.pages.layout import cropped
from hwr_trainer.synthesis.pages.letters import SENDERS
from hwr_trainer.synthesis.pages.specimens import specimen_envelope

pytestmark = pytest.mark.slow

TOWNS = """label,spellings,code,region,region_spellings
وهران,Oran,31000,وهران,Oran
تلمسان,Tlemcen,13000,تلمسان,Tlemcen
عين تالوت,Aïn Tallout,13001,تلمسان,Tlemcen
مغنية,Maghnia,13300,تلمسان,Tlemcen
البليدة,Blida,09000,البليدة,Blida
قسنطينة,Constantine,25000,قسنطينة,Constantine
سطيف,Sétif,19000,سطيف,Sétif
العلمة,El Eulma,19001,سطيف,Sétif
"""
ORAN = ["كريم حداد", "حي النصر", "وهران 31000"]
TO = "Mme Leila Mourad"


def typed(*rows, sender=ORAN, **options):
    return specimen_envelope(rows, sender, is_typed=True, **options)


def answer(result):
    return result.code if result.accepted else result.reason


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    (folder / "towns.csv").write_text(TOWNS, encoding="utf-8")
    fit(folder / "model", form="address", lexicon=folder / "towns.csv", jobs=1)
    export(folder / "model", folder / "mail.hwr")
    return folder


@pytest.fixture(scope="module")
def read(office):
    return Recognizer.load(office / "mail.hwr").recognize_document


@pytest.mark.parametrize("place", SENDERS)
def test_a_sender_never_stands_in_for_the_addressee(read, place):
    def sent_to(*rows):
        return read(typed(*rows, place=place))

    assert answer(sent_to("السيدة ليلى مراد", "شارع الاستقلال", "تلمسان 13000")) == "13000"
    assert not sent_to(TO, "12 rue des Martyrs", "Urgent").accepted
    alone = sent_to()
    assert (alone.accepted, alone.region) == (False, None)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["12 rue de Blida", "13000 TLEMCEN"], "13000"),
        (["BP 25000", "Tlemcen"], "13000"),
        (["طريق قسنطينة", "مغنية"], "13300"),
        (["12 rue des Martyrs", "13001 AIN-TALLOUT"], "13001"),
        (["12 rue des Martyrs", "19001 El Eulma", "Wilaya de Setif"], "19001"),
        (["12 rue des Martyrs", "13300"], "13300"),
        (["12 rue des Martyrs", "25047 Constantine"], "25047"),
        (["12 rue des Martyrs", "25000 Tlemcen"], "mismatch"),
        (["12 rue des Martyrs", "٢٥٠٠٠", "تلمسان"], "mismatch"),
        (["12 rue des Martyrs", "13001 Marseille", "FRANCE"], "abroad"),
        (["12 rue des Martyrs", "13001 Marseille"], "abroad"),
    ],
)
def test_a_block_is_read_as_an_address(read, rows, expected):
    assert answer(read(typed(TO, *rows))) == expected


@pytest.mark.parametrize("last", ["route de Constantine", "طريق قسنطينة", "BP 25000"])
def test_a_street_or_a_box_is_no_destination(read, last):
    result = read(typed(TO, last))
    assert (result.accepted, result.region) == (False, None)


def test_a_block_that_says_it_is_the_senders_is_not_sorted_wherever_it_is(read):
    back = typed("Exp : Karim Haddad", "12 rue des Martyrs", "31000 Oran", sender=())
    assert answer(read(back)) == "no-addressee"


@pytest.mark.parametrize("gap", [60, 110])
@pytest.mark.parametrize("opening", ["", "Exp : "])
def test_a_sender_close_beside_the_addressee_is_another_block(read, gap, opening):
    def ink(*rows):
        page = specimen_envelope(rows, seed=3)[340:]
        return 255 - cropped(page.max() - page)

    page = np.full((865, 1730), 255, np.uint8)
    ours, theirs = (
        ink(TO, "12 rue des Martyrs", "13000 Tlemcen"),
        ink(f"{opening}Karim", "rue Emir", "31000 Oran"),
    )
    page[340:, 800:][: len(ours), : ours.shape[1]] = ours
    page[-len(theirs) - 160 : -160, 800 - gap - theirs.shape[1] : 800 - gap] = theirs
    assert answer(read(page)) in ("13000", "ambiguous")


def test_mail_is_sorted_as_far_as_is_sure(read, office):
    partly = typed(TO, "12 rue des Martyrs", "13001 Maghnia")
    assert (read(partly).accepted, read(partly).region) == (False, "تلمسان")
    pages = typed(TO, "12 rue des Martyrs", "13300 Maghnia"), partly, partly, typed(TO, "Urgent")
    data = [Sample(x, "مغنية", code="13300") for x in pages]
    found = evaluate(office / "mail.hwr", data, document=True)
    shares = found.sorted_to_town, found.sorted_to_region, found.unsorted, found.region_wrong
    assert shares == (0.25, 0.5, 0.25, 0)


def test_the_monthly_list_drops_towns_only_when_it_replaces(office, tmp_path, capsys):
    model = shutil.copytree(office / "model", tmp_path / "model")
    month = TOWNS.replace("البليدة,Blida,09000,البليدة,Blida\n", "").replace("13300", "13301")
    (tmp_path / "month.csv").write_text(month, encoding="utf-8")
    command = ["add", str(model), "--lexicon", str(tmp_path / "month.csv")]
    assert train(command) == 0
    assert "1 names are not in this list, and stay" in capsys.readouterr().err
    assert train([*command, "--replace"]) == 0
    assert "removed البليدة" in "".join(capsys.readouterr())
    codes = {x.label: x.code for x in ModelFolder(model).load().classes}
    assert (len(codes), codes["مغنية"]) == (7, "13301")


def test_no_reported_envelope_goes_to_its_sender_or_its_street(real_data, tmp_path):
    lexicon, folder = real_data / "gazetteer/algeria-bilingual.csv", real_data / "cases/stream"
    fit(tmp_path / "model", form="address", lexicon=lexicon, jobs=1)
    export(tmp_path / "model", tmp_path / "mail.hwr")
    with (folder / "cases.csv").open(encoding="utf-8") as file:
        rows = [x for x in csv.DictReader(file) if "month2" not in x["form"]]
    truths = {x["image"]: x["expected"] for x in rows if x["image"].startswith("env")}
    read = Recognizer.load(tmp_path / "mail.hwr").recognize_document
    sent = {name: x.code for name in truths if (x := read(folder / name)).accepted}
    assert sent.items() <= truths.items()
    assert len(sent) >= 10
