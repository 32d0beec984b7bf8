import numpy as np
import pytest
import torch
from pytest import approx

from hwr_export.graphs.one_class import convert
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.text.alphabet import CHARACTERS, SYMBOLS, encode
from hwr_runtime.words.stack import Stack
from hwr_trainer.classifiers.spelling import IMPOSSIBLE, Spelling, spell, spelling_costs
from hwr_trainer.network.words.targets import attributes, leniency

TEXTS = ["ب", "ممم", "دد", "سيدي بوزيد", "حي 20"]


def random_letters(columns):
    logits = 3 * torch.randn(
        columns, len(SYMBOLS), generator=torch.Generator().manual_seed(columns)
    )
    return logits.log_softmax(dim=1).numpy()


def torch_cost(letters, text):
    symbols = torch.tensor(encode(text))
    loss = torch.nn.functional.ctc_loss(
        torch.from_numpy(letters), symbols, (len(letters),), (len(symbols),), reduction="sum"
    )
    return min(float(loss) + letters.max(axis=1).sum(), IMPOSSIBLE)


def test_costs_match_torchs_ctc_loss_for_images_of_any_width():
    images = [random_letters(columns) for columns in (2, 12, 25)]
    expected = [[torch_cost(letters, text) for text in TEXTS] for letters in images]
    assert spelling_costs(spell(TEXTS), images) == approx(np.array(expected), rel=1e-4)
    assert expected[0][2] == IMPOSSIBLE  # a repeated symbol needs a blank between


@pytest.mark.parametrize("columns", [2, 12, 25, 96])
def test_the_graph_matches_torchs_ctc_loss(columns):
    graph, letters = (
        Graph(convert(Spelling(2, blank_penalty=1.5)).SerializeToString()),
        random_letters(columns),
    )
    distances = graph({"features": letters, **Stack.of([spell([text]) for text in TEXTS]).tensors})
    letters[:, 0] -= 1.5
    assert distances["distance"] ** 2 - 2 == approx(
        [torch_cost(letters, t) for t in TEXTS], rel=1e-4
    )


@pytest.mark.parametrize("label", ["Tunis", "Ain_End", "東京", "?", "ٹھ"])
def test_it_abstains_for_what_is_not_an_arabic_spelling(label):
    assert spell([label]) == {}


def test_symbols_run_from_the_right_with_their_forms():
    assert [SYMBOLS[i] for i in encode("حَي-20")] == [
        ("ح", "initial"),
        ("ي", "final"),
        ("0", "isolated"),
        ("2", "isolated"),
    ]


def test_attributes_place_each_letter_in_its_half():
    regions = attributes(encode("بحرا"))[: 15 * len(CHARACTERS)].reshape(15, -1)
    assert [{CHARACTERS[i] for i in np.flatnonzero(row)} for row in regions[:3]] == [
        set("بحرا"),
        set("بح"),
        set("را"),
    ]


def test_a_missing_hamza_is_forgiven_and_a_missing_dot_is_not():
    assert leniency()[encode("ا")[0], encode("أ")[0]] > 0.1
    assert leniency()[encode("ح")[0], encode("خ")[0]] == 0
