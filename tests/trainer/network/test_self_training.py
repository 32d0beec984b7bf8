from dataclasses import replace

import pytest

from hwr_runtime.bundle.engine import Graph
from hwr_runtime.review.items import Subject
from hwr_trainer import DataError
from hwr_trainer.cli import main
from hwr_trainer.datasets import read_samples
from hwr_trainer.network import SHIPPED, adapted_on, self_training
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.network.self_training import self_train
from hwr_trainer.network.self_training.guessing import Guesser, ink_of
from hwr_trainer.store.scans import scan_key
from queues import entry, filled
from writing import figures, line, numbers, write_scans

pytestmark = pytest.mark.slow

FEW = {"mix.images": 6, "mix.figures": 1.0}
VALUES = numbers(20)


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    return write_scans(tmp_path_factory.mktemp("scans"), map(figures, VALUES), VALUES).parent


def test_it_learns_from_its_own_answers_and_a_queue_and_says_what_it_checked(
    scans, tmp_path, capsys
):
    queue = filled(tmp_path / "queue", [entry(figures("77"), "77", subject=Subject("number", "n"))])
    arguments = [
        "--unlabelled",
        scans,
        "--data",
        queue.folder,
        "--as=number",
        "--steps=2",
        "--jobs=1",
    ]
    arguments += ["--set=mix.images=6", "-o", path := tmp_path / "own.onnx"]
    assert main(["network", *map(str, arguments)]) == 0
    said = capsys.readouterr().out
    assert "held-back images" in said and "synthetic images" in said
    seen = adapted_on(Graph(path.read_bytes()).notes)
    assert scan_key(figures("77")) in seen
    assert 10 < len(seen & {scan_key(figures(each)) for each in VALUES}) <= 18
    assert sorted(each.name for each in tmp_path.iterdir()) == ["own.onnx", "queue"]


def test_a_run_that_does_harm_writes_nothing(scans, tmp_path, monkeypatch):
    one_round = replace(self_training._ROUNDS["number"], trusted=(0.7,))
    monkeypatch.setitem(self_training._ROUNDS, "number", one_round)
    monkeypatch.setattr("hwr_trainer.network.loop._WARM_UP", 1)
    with pytest.raises(DataError, match="did harm"):
        self_train(
            tmp_path / "a.onnx",
            [scans],
            content="number",
            steps=4,
            settings=FEW | {"rate": 10},
            jobs=1,
        )
    assert not list(tmp_path.iterdir())


def test_too_few_images_are_refused(scans, tmp_path):
    with pytest.raises(DataError, match="1 unlabelled images are too few"):
        self_train(tmp_path / "a.onnx", [scans / "0.png"], content="text")


def test_the_word_network_spells_its_own_labels():
    guess = Guesser(SHIPPED.read_bytes(), "word")(ink_of(line("صفاقس"), "word"))
    assert (guess.label, guess.support > 0.3) == ("صفاقس", True)


def test_a_line_counts_by_its_letters_and_a_number_as_a_whole():
    lines, figures = (Guesser(SHIPPED_LINES.read_bytes(), each) for each in ("text", "number"))
    assert lines.likeness("إلى تونس.", "الى يونس") == pytest.approx(6 / 7)
    assert [figures.likeness("1.250", other) for other in ("١٢٥٠", "1251", None)] == [1, 0, 0]


def test_real_lines_are_supported_well_enough_to_be_labels(real_data):
    guesser = Guesser(SHIPPED_LINES.read_bytes(), "text")
    for sample in read_samples(real_data / "lines/train.csv")[::50]:
        guess = guesser(ink_of(sample.load(), "text"))
        assert guess.support > 0.8 and guesser.likeness(guess.label, sample.label) > 0.6


@pytest.mark.parametrize(
    ("amount", "read", "expected"),
    [("1250.000", "1280", "1250"), ("1250.500", "1280,5", "12505"), ("20.00", "28.00", "2000")],
)
def test_a_queues_amount_is_labelled_with_the_digits_that_were_written(
    tmp_path, amount, read, expected
):
    filled(
        tmp_path,
        [entry(figures("1"), amount, read=[read], subject=Subject("amount-in-figures", "a"))],
    )
    assert [each.label for each in read_samples(tmp_path, content="number")] == [expected]
    with pytest.raises(DataError, match="no decided image of the kind word"):
        read_samples(tmp_path)
