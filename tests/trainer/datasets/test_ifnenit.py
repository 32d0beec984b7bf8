"""IFN/ENIT's format, with made-up sets: the database itself may not be passed on."""

import pytest
from PIL import Image

from drawing import draw
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import DataError, evaluate, fit
from hwr_trainer.cli import main
from hwr_trainer.datasets import read_samples

pytestmark = pytest.mark.slow

# Two spellings of one town look alike.
TOWNS = [("1000", "باب.بحر", "ring"), ("1000", "باب.البحر", "ring"), ("0700", "حيّ.7", "wave")]


def write_set(folder, writers):
    (folder / "tif").mkdir(parents=True)
    (folder / "tru").mkdir()
    for writer in writers:
        for number, (code, name, figure) in enumerate(TOWNS):
            stem = f"{folder.name[-1]}e{writer:02}_{number:03}"
            page = Image.fromarray(draw(figure, 10 * writer + number) > 128)
            page.save(folder / "tif" / f"{stem}.tif")
            lines = ["COM: ZIP:9;", "X_Y: 180 110", f"LBL: ZIP:{code};AW1:{name};AW2:baB|;QUA:YB1"]
            (folder / "tru" / f"{stem}.tru").write_bytes("\r\n".join(lines).encode("cp1256"))
    return folder


@pytest.fixture
def sets(tmp_path):
    return [
        write_set(tmp_path / f"set_{name}", range(3 * i, 3 * i + 3))
        for i, name in enumerate("abcd")
    ]


def test_a_sample_has_its_name_its_postcode_and_its_writer(sets):
    found = [(s.label, s.code, s.writer) for s in read_samples(sets[0])]
    assert len(found) == 9
    assert [found[0], found[-1]] == [("باب بحر", "1000", "ae00"), ("حيّ 7", "0700", "ae02")]


def test_another_spelling_of_the_town_is_right(sets, tmp_path):
    fit(tmp_path / "model", sets[:3], recipe="gradients", jobs=1)
    export(tmp_path / "model", tmp_path / "a.hwr")
    recognizer = Recognizer.load(tmp_path / "a.hwr")
    assert any(recognizer.recognize(s.image).label != s.label for s in read_samples(sets[3]))
    evaluation = evaluate(tmp_path / "a.hwr", sets[3])
    assert (evaluation.scored_by, evaluation.top[1]) == ("code", 1)


def test_one_command_gives_the_abc_to_d_table(sets, capsys):
    *train, test = map(str, sets)
    assert main(["study", "fusion", *train, "--test", test, "--recipe=dct-hog", "--jobs=1"]) == 0
    out = capsys.readouterr().out
    assert "27 training and 9 test images. No known writers are on both sides" in out
    assert "with the right code" in out
    assert next(x for x in out.splitlines() if x.startswith("naive-bayes")).split()[1] == "100.00"


def test_every_faulty_truth_file_is_named(sets):
    (sets[0] / "tru/ae00_000.tru").write_text("LBL: ZIP:;AW1:x")
    (sets[0] / "tru/ae01_000.tru").unlink()
    with pytest.raises(DataError, match=r"ae00_000\.tru: .*ZIP\n.*ae01_000\.tif: has no truth"):
        read_samples(sets[0])


def test_the_folder_of_all_sets_is_refused_since_it_holds_the_test_set(sets, tmp_path):
    with pytest.raises(DataError, match="set_a set_b set_c set_d"):
        read_samples(tmp_path)
