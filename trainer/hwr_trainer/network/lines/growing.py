"""Starts a line network from a stored one, which may be smaller or know fewer symbols."""

from collections.abc import Sequence
from dataclasses import replace

import onnx
import torch
from torch import Tensor

from hwr_runtime.text.lines import VARIANTS
from hwr_trainer.network.files import is_line_network
from hwr_trainer.network.layers import CONVOLUTION_PREFIXES
from hwr_trainer.network.lines.architecture import LineNetwork
from hwr_trainer.network.lines.export import description_of
from hwr_trainer.network.lines.plan import Plan, Shape
from hwr_trainer.network.weights import borrow_weights, load_weights

_GATES = 4  # of an LSTM, whose weights are stacked
_VARIANT_HANDICAP, _NEW_BIAS = 4.0, -6.0  # so that no new symbol is read before it is learnt


def started_lines(
    stored: onnx.ModelProto | None, name: str, plan: Plan, symbols: Sequence[str]
) -> tuple[LineNetwork, set[str]]:
    """Return a network to train, and the digests of the scans that `stored` was adapted on."""
    network = LineNetwork(plan.shape, len(symbols), plan.dropout)
    return network, _start_from(network, plan.shape, symbols, stored, name) if stored else set()


@torch.no_grad()
def _start_from(
    network: LineNetwork, shape: Shape, symbols: Sequence[str], stored: onnx.ModelProto, name: str
) -> set[str]:
    """Make a network read as a stored one does.

    A word network, or one with other layers after its convolutions, lends only those.
    """
    seen = borrow_weights(network, stored, name, CONVOLUTION_PREFIXES)
    if not is_line_network(stored):
        return seen
    was, known = description_of(stored, name)
    sizes = {key: vars(was)[key] for key in ("width", "memory", "channels")}
    if replace(shape, **sizes) != was or any(vars(shape)[key] < x for key, x in sizes.items()):
        return seen
    load_weights(old := LineNetwork(was, len(known)), stored, name)
    units = _within(was.memory, shape.memory, 1)
    both_ways = _within(was.memory, shape.memory, 2)
    columns = torch.arange(was.width)
    if network.lstm and old.lstm:
        gates = _within(was.memory, shape.memory, _GATES)
        for key, weight in network.lstm.named_parameters():
            inputs = units if "_hh_" in key else columns if "_l0" in key else both_ways
            _put(weight, getattr(old.lstm, key), gates, inputs)
        columns = torch.cat([columns, shape.width + both_ways])
    lenders = {x: x if x in known else VARIANTS.get(x) for x in symbols}
    rows = torch.tensor([row for row, x in enumerate(symbols) if lenders[x] in known])
    lent = [known.index(x) for x in lenders.values() if x is not None and x in known]
    handicaps = _VARIANT_HANDICAP * torch.tensor([symbols[row] not in known for row in rows])
    network.letters.bias[:] = _NEW_BIAS
    _put(network.letters.weight, old.letters.weight[lent], rows, columns)
    _put(network.letters.bias, old.letters.bias[lent] - handicaps, rows, columns)
    for key, weight in network.illegible.named_parameters():
        _put(weight, getattr(old.illegible, key), torch.arange(1), columns)
    return seen


def _within(old: int, new: int, blocks: int) -> Tensor:
    """Return the indices of the first `old` places in each of some blocks of `new` places."""
    return (new * torch.arange(blocks)[:, None] + torch.arange(old)).flatten()


def _put(weight: Tensor, stored: Tensor, rows: Tensor, columns: Tensor) -> None:
    """Copy a matrix or a bias into some rows, which pay no heed to the other columns at first."""
    weight[rows] = 0
    weight[(rows[:, None], columns) if weight.ndim == 2 else rows] = stored
