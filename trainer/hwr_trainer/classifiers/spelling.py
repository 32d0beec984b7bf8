"""The spelling score: how well the network's letter probabilities spell a label."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_runtime.text.alphabet import BLANK, SYMBOLS, encode, padded
from hwr_runtime.text.script import has_latin
from hwr_trainer.classifiers.base import OpenClassifier, few_rows

IMPOSSIBLE = 400.0
"""The cost of a spelling with more letters than the image has columns."""


@dataclass(frozen=True)
class Spelling(OpenClassifier):
    """A one-class model that needs no samples. It abstains for a class with no Arabic spelling.

    A spelling's cost is its CTC loss, minus that of the best path (the likeliest symbol in every
    column). The distance is √(cost + offset), which brings its range near that of other members.
    """

    offset: float = 8.0
    blank_penalty: float = 0.0
    """Subtracted from the blank's log probability. A CTC network outputs blank when it is unsure of
    a letter, which would favour short spellings."""
    compact: bool = added_in("0.2.0", False)
    """Store the states in 8 bits."""

    def check_parameters(self) -> None:
        require(self.offset >= 0, "offset", self.offset, "at least 0")
        require(0 <= self.blank_penalty <= 10, "blank_penalty", self.blank_penalty, "from 0 to 10")

    def row_distances(self, tensors: Tensors, features: Sequence[Array] | Array) -> Array:
        costs = np.hstack([self.costs(x, features) for x in few_rows(tensors, len(features))])
        return np.sqrt(np.maximum(costs + self.offset, 0))

    def costs(self, tensors: Tensors, letters: Sequence[Array] | Array) -> Array:
        """Return the costs (images, spellings), with the blank penalty applied.

        letters: for each image, log probabilities (columns, symbols).
        """
        penalty = self.blank_penalty * (np.arange(len(SYMBOLS)) == BLANK)
        return spelling_costs(tensors, [each - penalty for each in letters])


def readable(spellings: Sequence[str], latin: bool = False) -> list[list[int]]:
    """Return the symbols of each spelling that the network can read.

    Unless `latin` is set, those with Latin letters are left out, since it reads them too poorly.
    """
    return [own for text in spellings if (latin or not has_latin(text)) and (own := encode(text))]


def spell(spellings: Sequence[str], latin: bool = False) -> Tensors:
    """Return a row of CTC states for each spelling that is `readable`."""
    texts = readable(spellings, latin)
    return {"states": ctc_states(padded(texts), np.int32)} if texts else {}


def ctc_states(symbols: Array, dtype: type) -> Array:
    """Put a blank before and after each of the symbols (texts, length)."""
    states: Array = np.full((len(symbols), 2 * symbols.shape[1] + 1), BLANK, dtype)
    states[:, 1::2] = symbols
    return states


def spelling_costs(tensors: Tensors, letters: Sequence[Array] | Array) -> Array:
    """Return the costs (images, spellings) by CTC's forward algorithm, all computed at once."""
    states = tensors["states"]
    columns = np.array([len(each) for each in letters])
    emitted = np.zeros((columns.max(), len(letters), *states.shape))
    for index, each in enumerate(letters):
        emitted[: len(each), index] = each[:, states] - each.max(axis=1)[:, None, None]
    may_skip = np.where(states[:, 2:] != states[:, :-2], 0, -np.inf)
    rows, last = np.arange(len(states)), 2 * np.count_nonzero(states, axis=1)

    paths = np.full(emitted.shape[1:], -np.inf)
    paths[..., 0] = 0
    totals = np.empty(paths.shape[:2])
    for column, emission in enumerate(emitted, 1):
        before, paths = paths, paths.copy()
        paths[..., 1:] = np.logaddexp(paths[..., 1:], before[..., :-1])
        paths[..., 2:] = np.logaddexp(paths[..., 2:], before[..., :-2] + may_skip)
        paths += emission
        done = paths[columns == column]
        totals[columns == column] = np.logaddexp(done[:, rows, last], done[:, rows, last - 1])
    return np.minimum(-totals, IMPOSSIBLE)
