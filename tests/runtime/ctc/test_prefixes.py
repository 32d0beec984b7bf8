import numpy as np
import pytest
import torch
from pytest import approx

from hwr_runtime.ctc.emissions import collapsed
from hwr_runtime.ctc.prefixes import likeliest_strings, log_probability


def test_a_path_keeps_a_double_letter_only_across_a_blank():
    assert collapsed(np.array([1, 1, 0, 1, 2, 2, 0])).tolist() == [1, 1, 2]


def test_a_string_can_win_although_no_path_of_it_does():
    found = likeliest_strings(np.array([[0.6, 0.4], [0.6, 0.4]]))
    assert found == approx({(): 0.36, (1,): 0.64})


def test_a_run_of_blank_columns_still_loses_what_it_gives_to_no_symbol():
    found = likeliest_strings(np.array([[0, 1], [0.5, 0], [0.5, 0], [0.8, 0], [0, 1]]))
    assert found == approx({(1, 1): 0.2})


@pytest.mark.parametrize("seed", range(5))
def test_the_likeliest_string_has_torchs_probability(seed):
    logits = np.random.default_rng(seed).normal(0, 4, (7, 4))
    logs = torch.from_numpy(logits).log_softmax(dim=1)
    found = likeliest_strings(logs.exp().numpy())
    best = max(found, key=found.get)
    loss = torch.nn.functional.ctc_loss(logs, torch.tensor(best), [7], [len(best)], reduction="sum")
    assert found[best] == approx(np.exp(-loss.item()), rel=0.01)


@pytest.mark.parametrize("string", [[], [2], [1, 1], [3, 1, 1, 2], [1, 1, 1, 1, 1]])
def test_a_given_string_has_torchs_probability_even_if_it_cannot_fit(string):
    logs = torch.from_numpy(np.random.default_rng(0).normal(0, 2, (7, 4))).log_softmax(dim=1)
    target = torch.tensor(string, dtype=int)
    loss = torch.nn.functional.ctc_loss(logs, target, [7], [len(string)], reduction="sum")
    assert log_probability(logs.exp().numpy(), string) == approx(-loss.item())
