import logging
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from pytest import approx

from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.text.lines import LINE_SYMBOLS, STRUCK
from hwr_trainer import DataError, RecipeError, Sample, calibrate, fit
from hwr_trainer.cli import main
from hwr_trainer.network import SHIPPED, loop
from hwr_trainer.network.files import read_network
from hwr_trainer.network.layers import CONVOLUTION_PREFIXES
from hwr_trainer.network.lines import SHIPPED_LINES, damage
from hwr_trainer.network.lines.architecture import LineNetwork
from hwr_trainer.network.lines.batches import LineBatches, Part, group_columns
from hwr_trainer.network.lines.examples import LineDrawer, network_input
from hwr_trainer.network.lines.export import description_of, exported
from hwr_trainer.network.lines.growing import started_lines
from hwr_trainer.network.lines.plan import NEW_SYMBOLS, Mix, Plan, Shape
from hwr_trainer.network.lines.training import train_line_network
from hwr_trainer.network.shards import Example, drawn_examples
from hwr_trainer.network.weights import borrow_weights, load_weights
from writing import figures, numbers, write_scans

pytestmark = pytest.mark.slow

FEW = {"mix.images": 6, "mix.figures": 1.0}


@pytest.fixture(scope="module")
def network():
    stored = read_network("shipped", SHIPPED_LINES)
    shape, symbols = description_of(stored, "shipped")
    loaded = LineNetwork(shape, len(symbols)).eval()
    assert not load_weights(loaded, stored, "shipped"), "it must name no user's scan"
    return loaded


def test_the_two_shipped_networks_are_small():
    assert SHIPPED.stat().st_size + SHIPPED_LINES.stat().st_size <= 16_000_000


@pytest.mark.parametrize("shape", [Shape(16, "none"), Shape(16, "lstm", 8, 2)], ids=str)
def test_the_graph_reads_as_torch_does_at_any_width(shape):
    torch.manual_seed(0)
    network = LineNetwork(shape, len(LINE_SYMBOLS))
    torch.nn.init.normal_(network.illegible.weight)
    graph = Graph(exported(network, shape, LINE_SYMBOLS, ()).SerializeToString())
    for width in (20, 332):
        image = torch.rand(48, width)
        letters, illegible = (each.detach().numpy() for each in network(image))
        found = graph({"image": image.numpy()})
        assert found["letters"] == approx(letters, abs=1e-4)
        assert found["illegible"] == approx(illegible, abs=1e-4)


@torch.no_grad()
def test_an_image_is_read_in_a_batch_as_it_is_alone(network):
    image = network_input(figures("70412"))
    batch = LineBatches([Part([Example(image, "21407")])], LINE_SYMBOLS, 0, seed=0)[0]
    columns = network.columns(batch["strip"], batch["inside"])
    alone = network(torch.from_numpy(image / np.float32(255)))[0].exp().numpy()
    for group in batch["groups"].tolist():
        letters = network.heads(group_columns(columns, *group))[0].exp().numpy()
        assert letters[:, 0] == approx(alone, abs=1e-3)
        assert letters[:, -1] == approx(alone, abs=1e-3)


def test_an_image_is_distorted_afresh_at_each_step_and_alike_on_resuming():
    batches = LineBatches(
        [Part([Example(network_input(figures("7")), "7")])], LINE_SYMBOLS, 1, seed=0
    )
    first, second, again = (batches[step]["strip"][:, :40] for step in (0, 1, 0))
    assert torch.equal(first, again)
    assert not torch.equal(first, second)


def test_only_real_images_are_damaged():
    blank = [Example(np.zeros((48, 96), np.uint8), "7")]
    mixes = [Part(blank)], [Part(blank), Part(blank, damage=1)]
    strips = [LineBatches(parts, LINE_SYMBOLS, 1, 0)[0]["strip"] for parts in mixes]
    assert [bool(each.any()) for each in strips] == [False, True]


def test_damage_breaks_strokes_and_never_erases_an_eastern_zero(monkeypatch):
    monkeypatch.setattr(damage, "_TREMOR", 0)
    ink = np.zeros((48, 96), np.float32)
    ink[4:44, 20:24] = ink[22:26, 60:64] = 1
    copies = [damage.damaged(ink, 2, np.random.default_rng(seed)) for seed in range(200)]
    assert min(np.count_nonzero(each[22:26, 60:64]) for each in copies) >= 8
    assert sum(not each[4:44, 20:24].any(axis=1).all() for each in copies) > 50
    assert ink.sum() == 176


@torch.no_grad()
def test_dropout_acts_in_training_only():
    network, columns = LineNetwork(Shape(16, "lstm", 8), 5, dropout=0.25), torch.rand(9, 1, 16)
    assert not torch.equal(network.heads(columns)[0], network.heads(columns)[0])
    network.eval()
    assert torch.equal(network.heads(columns)[0], network.heads(columns)[0])


def test_a_run_with_dropout_resumes_to_the_same_network(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "_CHECKPOINT_EVERY", 1)
    small = {"dropout": 0.25, "shape.width": 16, "shape.channels": 0.25, "shape.memory": 8}
    train = partial(train_line_network, steps=2, settings=FEW | small, jobs=1)
    train(tmp_path / "whole.onnx")
    real_batch = LineBatches.__getitem__

    def batch(self, step):
        if step == 1:
            raise KeyboardInterrupt
        return real_batch(self, step)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(LineBatches, "__getitem__", batch)
        train(tmp_path / "cut.onnx")
    assert (tmp_path / "cut.onnx.checkpoint").exists()
    train(tmp_path / "cut.onnx")
    assert (tmp_path / "cut.onnx").read_bytes() == (tmp_path / "whole.onnx").read_bytes()
    assert "Dropout" not in {x.op_type for x in read_network(str(tmp_path / "cut.onnx")).graph.node}


def test_images_are_drawn_once_and_a_damaged_file_again(tmp_path, monkeypatch):
    drawer = LineDrawer(Mix(images=12), seed=3, excluded=("في",))
    first = drawn_examples(drawer, tmp_path, jobs=1)
    assert set("".join(each.text for each in first)) <= set(NEW_SYMBOLS)
    (shard,) = tmp_path.iterdir()
    whole = shard.read_bytes()
    shard.write_bytes(whole[:100])
    drawn_examples(drawer, tmp_path, jobs=1)
    assert shard.read_bytes() == whole
    monkeypatch.delattr(LineDrawer, "page")
    assert [x.text for x in drawn_examples(drawer, tmp_path, jobs=1)] == [x.text for x in first]


@pytest.mark.parametrize(
    "settings",
    [{"shape.width": 0}, {"mix.figure": 1}, {"rate": "high"}, {"dropout": 1}, {"damage": -1}],
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(RecipeError, match=next(iter(settings)).split(".")[-1]):
        Plan().with_settings(settings)


def test_adapting_learns_a_new_way_to_write_and_is_not_calibrated_on_it(tmp_path, caplog):
    texts = numbers(24)
    pages = [figures(text.replace("4", "K")) for text in texts]
    data, path = write_scans(tmp_path / "scans", pages, texts), tmp_path / "n.onnx"
    options = ["--set=mix.images=6", "--set=rate=3", "--steps=20", "--jobs=1", f"--watch={data}"]
    options.append("--set=kept=1")  # the usual average with the old weights would halve the lesson
    assert main(["network", "--as=number", f"--data={data}", "-o", str(path), *options]) == 0
    assert {p.name for p in tmp_path.iterdir()} == {"scans", "n.onnx", "n.onnx.png"}

    fit(tmp_path / "model", form="plain", network=path)
    export(tmp_path / "model", tmp_path / "a.hwr")
    result = Recognizer.load(tmp_path / "a.hwr").recognize(figures("51K27"), field="number")
    assert result.label == "51427"
    with caplog.at_level(logging.WARNING, "hwr"), pytest.raises(DataError, match="0 new scans"):
        calibrate(tmp_path / "model", data, field="number")
    assert "24 scans were used in training" in caplog.text


def test_a_word_network_lends_its_convolutions_and_a_line_network_is_no_word_network(tmp_path):
    train_line_network(tmp_path / "n.onnx", start=str(SHIPPED), steps=1, settings=FEW, jobs=1)
    assert description_of(read_network(str(tmp_path / "n.onnx")), "n")[0] == Shape()
    with pytest.raises(RecipeError, match="give a form"):
        fit(tmp_path / "model", lexicon=["تونس"], network=tmp_path / "n.onnx")


@torch.no_grad()
def test_a_wider_network_starts_by_computing_what_its_lender_does(network):
    stored = read_network("shipped", SHIPPED_LINES)
    shape = description_of(stored, "shipped")[0]
    wider = LineNetwork(replace(shape, width=shape.width + 40, channels=shape.channels + 0.4), 5)
    borrow_weights(wider.eval(), stored, "shipped", CONVOLUTION_PREFIXES)
    image = torch.rand(48, 60)
    found, lent = wider.columns(image, None).numpy(), network.columns(image, None).numpy()
    assert found[:, : shape.width] == approx(lent, abs=1e-3)
    assert found[:, shape.width :].any(), "the new channels must be alive, or they cannot learn"


@pytest.mark.parametrize(
    ("content", "label", "cause"),
    [("number", "12a", "is not a number"), ("text", "дом", "no symbol for д")],
)
def test_a_label_that_cannot_be_learnt_is_refused_before_training(content, label, cause, tmp_path):
    with pytest.raises(DataError, match=cause):
        train_line_network(tmp_path / "n.onnx", [Sample(figures("12"), label)], content=content)
    assert not list(tmp_path.iterdir())


@torch.no_grad()
def test_a_larger_network_with_new_symbols_starts_by_reading_as_the_old_one():
    stored = read_network("0.2.0", SHIPPED_LINES)
    shape, known = description_of(stored, "0.2.0")
    old = started_lines(stored, "old", Plan(shape=shape), known)[0].eval()
    plan, symbols = Plan(shape=replace(shape, width=208, memory=136)), (*NEW_SYMBOLS, "д")
    image = torch.from_numpy(network_input(figures("70412")) / np.float32(255))
    (was, illegible), (now, own) = (
        old(image),
        started_lines(stored, "old", plan, symbols)[0].eval()(image),
    )
    assert now[:, : len(known)].log_softmax(dim=1).exp() == approx(was.exp(), abs=1e-4)
    assert torch.equal(now.argmax(dim=1), was.argmax(dim=1))
    assert own == approx(illegible, abs=1e-3)


@torch.no_grad()
def test_on_a_device_variants_count_for_their_letter_and_a_struck_digit_is_illegible():
    network = LineNetwork(shape := Shape(16, "none"), len(NEW_SYMBOLS))

    def emissions(shares):
        network.letters.weight[:] = 0
        network.letters.bias[:] = torch.tensor([shares.get(x, 1e-9) for x in NEW_SYMBOLS]).log()
        graph = exported(network, shape, NEW_SYMBOLS, ()).SerializeToString()
        return LineGraph(graph)(np.eye(16, dtype=np.float32))

    found = emissions({"e": 0.1, "É": 0.3, "è": 0.2, "c": 0.4})
    assert found.chance_of("e") == approx(0.6)
    assert (found.transcription(), found.spelt(found.logs.argmax(axis=1))) == ("e", "É")
    assert found.legibility > 0.95
    assert emissions({"7": 0.3, STRUCK: 0.7}).legibility == approx(0.3, abs=1e-4)


def test_each_part_gets_its_share_of_the_columns_whatever_its_size():
    short, long = (
        Example(np.zeros((48, width), np.uint8), text) for width, text in ((80, "1"), (800, "2"))
    )
    batches = LineBatches([Part([short] * 50, 0.25), Part([long], 0.75)], LINE_SYMBOLS, 0, 0, 1800)
    symbols = torch.cat([batches[step]["symbols"][:, 0] for step in range(40)]).tolist()
    ones, twos = (symbols.count(LINE_SYMBOLS.index(digit)) for digit in "12")
    assert 80 * ones / (80 * ones + 800 * twos) == approx(0.25, abs=0.06)
