import logging
import re
from dataclasses import replace

import numpy as np
import pytest
import torch
from pytest import approx
from rapidfuzz.distance import Levenshtein

from drawing import draw, samples
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.cleaning import clean
from hwr_runtime.preprocess.resampling import Line
from hwr_runtime.text.alphabet import encode, padded
from hwr_trainer import DataError, ModelError, RecipeError, fit
from hwr_trainer.network import SHIPPED, loop, training
from hwr_trainer.network.exporting import traced
from hwr_trainer.network.files import for_devices, read_network, text_encoder_of
from hwr_trainer.network.vocabulary import Vocabulary
from hwr_trainer.network.weights import load_weights
from hwr_trainer.network.words import task
from hwr_trainer.network.words.architecture import OUTPUTS, Network
from hwr_trainer.network.words.batches import Batches, Item, collate
from hwr_trainer.network.words.export import stored_encoder
from hwr_trainer.network.words.targets import leniency, near_miss
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.synthesis import Synthesiser
from writing import line, write_scans

pytestmark = pytest.mark.slow


def test_the_shipped_network_is_small_and_has_seen_no_scans():
    assert SHIPPED.stat().st_size <= 8_000_000
    assert "adapted_on" not in Graph(for_devices(read_network("shipped"))).notes


@pytest.mark.parametrize("is_traced", [False, True])
def test_the_graph_reads_each_image_as_torch_reads_it_in_a_strip(is_traced):
    network = Network().eval()
    load_weights(network, read_network("shipped"), "shipped")
    data = for_devices(traced(network, OUTPUTS, {}) if is_traced else read_network("shipped"))
    graph = Graph(data)
    inks = [clean(Synthesiser().write(text, seeded(0))) for text in ("و", "سيدي بوزيد", "قابس")]
    batch = collate([Item(ink) for ink in inks])
    with torch.no_grad():
        letters, embeddings, spoilt = network.read_strip(
            batch["strip"], batch["starts"], batch["lengths"]
        )
    for index, ink in enumerate(inks):
        alone = graph({"image": Line()(ink)})
        seen = letters[index, : batch["lengths"][index]].softmax(dim=1).numpy()
        assert np.exp(alone["letters"]) == approx(seen @ leniency(), abs=1e-4)
        assert alone["embedding"] == approx(
            (embeddings[index] / embeddings[index].norm()).numpy(), abs=1e-4
        )
        assert alone["spoilt"] == approx([spoilt[index].item()], abs=1e-3)


def test_the_text_encoders_graph_is_torchs_and_takes_no_notice_of_padding():
    stored, texts = read_network("shipped"), [encode(x) for x in ("و", "سيدي بوزيد", "قابس")]
    together = Graph(text_encoder_of(stored))({"symbols": padded(texts)})["embedding"]
    for text, found in zip(texts, together, strict=True):
        alone = stored_encoder(stored, "shipped")(torch.tensor([text]))[0]
        assert found == approx(alone.detach().numpy(), abs=1e-5)


@pytest.mark.parametrize("text", ["ـبـ", "ا", "مستغانم", "١٢"])
def test_a_near_miss_is_at_most_one_letter_off(text):
    rng, symbols = seeded(0), encode(text)
    assert {Levenshtein.distance(near_miss(symbols, rng), symbols) for _ in range(50)} - {0} == {1}


@pytest.mark.parametrize("has_encoder", [True, False])
def test_adapting_keeps_a_text_encoder_usable_and_invents_none(has_encoder, tmp_path):
    start = read_network("shipped")
    if not has_encoder:
        start.graph.initializer.pop()
    (tmp_path / "start.onnx").write_bytes(start.SerializeToString())
    options = {"start": str(tmp_path / "start.onnx"), "steps": 2, "jobs": 1}
    training.train_network(tmp_path / "n.onnx", samples(["ring", "zed"], range(3)), **options)
    fit(tmp_path / "model", lexicon=["تونس", "صفاقس"], network=tmp_path / "n.onnx", jobs=1)
    assert ("text" in export(tmp_path / "model", tmp_path / "a.hwr").members) == has_encoder
    assert Recognizer.load(tmp_path / "a.hwr").recognize(line("صفاقس")).label == "صفاقس"


def test_a_run_that_diverges_stops_and_writes_no_network(tmp_path, monkeypatch):
    monkeypatch.setattr(task, "_ATTRIBUTE_WEIGHT", float("nan"))
    with pytest.raises(ModelError, match=r"n\.onnx: training diverged at step 1"):
        training.train_network(tmp_path / "n.onnx", steps=2, jobs=1)
    assert not (tmp_path / "n.onnx").exists()


def test_a_checkpoint_does_not_serve_once_the_scans_are_relabelled(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    data, options = samples(["ring", "zed"], range(2)), {"steps": 1, "jobs": 1}
    monkeypatch.setattr(training, "exported", interrupt)
    with pytest.raises(KeyboardInterrupt):
        training.train_network(tmp_path / "n.onnx", data, **options)
    data[0] = replace(data[0], label="zed")
    with pytest.raises(ModelError, match="other arguments"):
        training.train_network(tmp_path / "n.onnx", data, **options)


def test_excluded_words_are_never_drawn_in_any_spelling():
    def drawn(vocabulary):
        rng = seeded(0)
        return {vocabulary.draw_one("running", rng) for _ in range(4000)}

    assert {"في", "إلى", "أن"} <= drawn(Vocabulary())
    assert not {"في", "فى", "إلى", "الى", "أن", "إن"} & drawn(Vocabulary(["في", "الي", "ان"]))


def test_training_lowers_the_loss(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(loop, "_WARM_UP", 1)
    monkeypatch.setattr(loop, "_CHECKPOINT_EVERY", 5)
    with caplog.at_level(logging.INFO, "hwr"):
        training.train_network(tmp_path / "n.onnx", steps=15, jobs=1)
    losses = [record.args[-1] for record in caplog.records if "loss" in record.msg]
    assert losses[-1] < 0.6 * losses[0]


@pytest.mark.parametrize(("share", "expected"), [(0, 99 - 2), (0.5, (50 + 99) / 2)])
def test_weights_are_averaged_over_the_last_share_of_the_steps(share, expected, tmp_path):
    # The weight is the step's number. A moving average over three steps lags two behind it.
    schedule, mean = loop.Schedule(100, 1, tmp_path, "", share), torch.zeros(1)
    for step in range(1, 100):
        mean = schedule.averaged(mean, torch.full((1,), float(step)), step)
    assert mean.item() == approx(expected, abs=0.1)


def test_an_interrupted_run_resumes_to_the_same_network(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "_CHECKPOINT_EVERY", 2)
    training.train_network(tmp_path / "whole.onnx", steps=4, jobs=1)
    real_batch, asked = Batches.__getitem__, []

    def batch(self, step):
        asked.append(step)
        if asked == [0, 1, 2, 3]:
            raise KeyboardInterrupt
        return real_batch(self, step)

    monkeypatch.setattr(Batches, "__getitem__", batch)
    with pytest.raises(KeyboardInterrupt):
        training.train_network(tmp_path / "cut.onnx", steps=4, jobs=1)
    with pytest.raises(ModelError, match="other arguments"):
        training.train_network(tmp_path / "cut.onnx", steps=4, seed=1, jobs=1)
    training.train_network(tmp_path / "cut.onnx", steps=4, jobs=1)
    assert asked == [0, 1, 2, 3, 2, 3]
    assert (tmp_path / "cut.onnx").read_bytes() == (tmp_path / "whole.onnx").read_bytes()
    assert not list(tmp_path.glob("*.checkpoint"))


def test_an_adapted_network_serves_a_recipe_and_is_not_calibrated_on_what_it_saw(tmp_path):
    data = samples(["ring", "wave", "zed"], range(8))
    training.train_network(tmp_path / "n.onnx", data, steps=3, jobs=1)
    fit(tmp_path / "model", data, network=tmp_path / "n.onnx", jobs=1)
    (tmp_path / "n.onnx").unlink()  # the model has its own copy
    export(tmp_path / "model", tmp_path / "a.hwr")
    result = Recognizer.load(tmp_path / "a.hwr").recognize(draw("zed", 30))
    assert (result.label, result.calibration) == ("zed", "generic")
    assert ModelFolder(tmp_path / "model").load().recipe.confidence.samples.threshold >= 0.99


def test_the_watched_error_counts_wrong_letters_and_needs_arabic_labels(tmp_path, caplog):
    page = line("تونس", hand=1)
    right, wrong = (write_scans(tmp_path / x, [page], [x]) for x in ("تونس", "يونس"))
    options = {"start": "shipped", "steps": 1, "settings": {"mix.images": 2}, "jobs": 1}
    with caplog.at_level(logging.INFO, "hwr"):
        training.train_network(tmp_path / "n.onnx", watch=[right, wrong], **options)
    own, other = (
        float(re.search(f"{x}/data.csv: letters wrong (.+?) %", caplog.text)[1])
        for x in ("تونس", "يونس")
    )
    assert own in (0, 25)
    assert other == own + 25  # one more of its four letters
    assert (tmp_path / "n.onnx.png").exists()
    coded = write_scans(tmp_path / "coded", [page], ["T1"])
    with pytest.raises(DataError, match="no Arabic label"):
        training.train_network(tmp_path / "n.onnx", watch=[coded], **options)


@pytest.mark.parametrize("content", [b"", b"not onnx", None])
def test_a_bad_network_file_is_named(tmp_path, manifest, content):
    if content is not None:
        (tmp_path / "n.onnx").write_bytes(content)
    with pytest.raises(RecipeError, match=r"n\.onnx: "):
        fit(tmp_path / "model", manifest, network=tmp_path / "n.onnx")
