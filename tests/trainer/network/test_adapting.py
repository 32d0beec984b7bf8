"""The guard against an adaptation that erodes, on a model with one weight."""

import pytest
import torch
from pytest import approx

from hwr_trainer.network.adapting import Adaptation


def adapted(kept, harmless_up_to):
    """Training moves the weight from 0 to 1, which helps one task and then harms another."""
    model = torch.nn.Linear(1, 1, bias=False).requires_grad_(False)
    model.weight[:] = 0

    def errors(own):
        return {
            "own": 20 - 10 * own.weight.item(),
            "other": 5 + 5 * (own.weight.item() > harmless_up_to),
        }

    adaptation = Adaptation(model, errors)
    model.weight[:] = 1
    changes = adaptation.finish(kept)
    return model.weight.item(), [*map(str, changes)]


@pytest.mark.parametrize(("harmless_up_to", "weight"), [(1, 0.7), (0.6, 0.49), (0.3, 0.28)])
def test_it_keeps_as_much_of_the_new_weights_as_harms_no_task(harmless_up_to, weight):
    found, lines = adapted(0.7, harmless_up_to)
    assert found == approx(weight)
    assert lines == [
        f"own: 20.0 % before, {20 - 10 * weight:.1f} % after",
        "other: 5.0 % before, 5.0 % after",
    ]


def test_a_user_who_keeps_all_is_told_of_the_harm():
    weight, lines = adapted(1, harmless_up_to=0.5)
    assert (weight, lines[1]) == (1, "other: 5.0 % before, 10.0 % after, which is worse")
