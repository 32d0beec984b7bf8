"""A beam search through a grammar, which sums all the alignments and wordings of each value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.deadlines import check_time
from hwr_runtime.ctc.emissions import Emissions, step_starts
from hwr_runtime.ctc.grammars.automaton import PLACES, SILENT, Grammar
from hwr_runtime.ctc.grammars.beam import searched

# Tuned on the training lines, and on cheques and envelopes composed from the training splits.
_FAR_BEHIND = 1e-9  # of the strongest hypothesis
_FLOOR = 1e-6  # no label is less likely, since the network is too sure on unfamiliar hands
_QUIET = 2e-3  # columns in which all the letters together are less likely are merged


@dataclass(frozen=True)
class Sighting:
    """A value that is written somewhere within a line."""

    weight: float
    """Its probability, times the gain for each of its letters."""
    span: tuple[float, float]
    """The columns of its first and its last letter."""


@dataclass(frozen=True, kw_only=True)
class Spotting:
    """How to look for values among other writing."""

    within: str
    """The symbols that would make a value a part of a longer word, if one of them touched it."""
    touching: float
    """The factor on a value for each end that is so touched."""
    gains: Array | None = None
    """(arcs + 1,) the factor for the letter of each of the grammar's arcs, and then 1."""
    least: float
    """The weight at which a hypothesis is given up."""


def likeliest_values(
    grammar: Grammar, line: Emissions, only: Sequence[int] = ()
) -> dict[int, float]:
    """Return the values that the whole line may say, with their log probabilities, best first.

    With `only`, just those values are followed, however unlikely they are.
    """
    trellis, table = grammar.trellis, _label_probabilities(grammar, line)[0]
    gains = np.append(_adding_up_to(grammar, only), True) if only else None
    keys, found, scale = searched(
        trellis, table[::-1] if grammar.from_left else table, gains, _FAR_BEHIND
    )
    values, nodes = np.divmod(keys, trellis.size)
    ended = trellis.is_final[nodes] & (np.isin(values, only) if only else True)
    values, groups = np.unique(values[ended], return_inverse=True)
    logs = np.log(np.bincount(groups, found[ended, 0])) + scale
    return dict(sorted(zip(values.tolist(), logs.tolist(), strict=True), key=lambda x: -x[1]))


def free_reading(grammar: Grammar, line: Emissions) -> float:
    """Return the log probability of the best path with no grammar."""
    pooled = np.maximum(line.probabilities, line.probabilities @ _same_label(grammar, line))
    return float(np.log(pooled.max(axis=1).clip(_FLOOR, 1)).sum())


def sightings(grammar: Grammar, line: Emissions, how: Spotting) -> dict[int, Sighting]:
    """Return the values that may be written anywhere within the line. It is read from the right."""
    trellis, (table, columns) = grammar.trellis, _label_probabilities(grammar, line)
    before, after = (
        how.touching + (1 - how.touching) * _after_a_gap(line, how.within, order)[columns]
        for order in (1, -1)
    )
    keys, own, _ = searched(
        trellis, table, how.gains, how.least, np.column_stack([columns, before, after])
    )
    weights, firsts, lasts = own.T.tolist()
    ends = zip(weights, (keys // trellis.size).tolist(), firsts, lasts, strict=True)
    found: dict[int, Sighting] = {}
    for weight, value, first, last in sorted(ends, reverse=True):
        old = found.get(value, Sighting(0, (first, last)))
        if first <= old.span[1] and old.span[0] <= last:  # and not a second one, elsewhere
            found[value] = Sighting(old.weight + weight, old.span)
    return found


def _label_probabilities(grammar: Grammar, line: Emissions) -> tuple[Array, Array]:
    """Return the table (steps, labels), in which a run of quiet columns is one step, and the first
    column of each step."""
    check_time()
    table = line.probabilities @ grammar.pooling(line.symbols)
    starts = step_starts(line.probabilities[:, SILENT] < 1 - _QUIET)
    merged = np.add.reduceat(table, starts)
    merged[:, SILENT] = np.multiply.reduceat(table[:, SILENT], starts)
    return merged.clip(_FLOOR, 1), starts


def _same_label(grammar: Grammar, line: Emissions) -> Array:
    """Return the matrix (symbols, symbols) that sums those which a label does not tell apart."""
    is_counted = (grammar.pooling(line.symbols) == 1).astype(np.float32)
    return np.minimum(is_counted @ is_counted.T, 1)


def _after_a_gap(line: Emissions, within: str, order: int) -> Array:
    """Return, for each column, the chance that the last symbol before it is not one of `within`.

    With an `order` of -1 it is for the first symbol after it.
    """
    is_gap = np.array([symbol not in within for symbol in line.symbols], np.float32)
    blanks, gaps = line.probabilities[::order, SILENT], line.probabilities[::order] @ is_gap
    chances = [1.0]
    for blank, gap in zip(blanks[:-1].tolist(), gaps[:-1].tolist(), strict=True):
        chances.append(chances[-1] * blank + gap)
    return np.array(chances[::order])


def _adding_up_to(grammar: Grammar, values: Sequence[int]) -> Array:
    """Return which arcs add nothing but digits that one of the values has."""
    powers, (outputs, kinds) = 10 ** np.arange(PLACES), grammar.distinct_outputs
    digits, wanted = outputs[:, None] // powers % 10, np.array(values)[:, None, None] // powers % 10
    return ((digits == 0) | (digits == wanted)).all(axis=2).any(axis=0)[kinds]
