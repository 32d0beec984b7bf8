"""Finds where each character of a transcribed line is, so that the line can be cut into letters."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.ctc.emissions import BLANK, Emissions
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.ctc.normalising import across
from hwr_runtime.text.lines import as_symbols
from hwr_runtime.text.script import LETTERS, SAME_LETTER
from hwr_trainer.datasets import Sample
from hwr_trainer.parallel.workers import with_progress
from hwr_trainer.synthesis.splicing.cutting import CutLine, cut_line

_CUT = frozenset(LETTERS + " .،")
_UNSEEN = 1e-3  # a letter that the network finds less likely than this may be anywhere


def cut_lines(
    samples: Iterable[Sample], network: LineGraph, allows: Callable[[str], bool] = bool
) -> dict[str, list[CutLine]]:
    """Cut the lines that are all in Arabic into letters, and return them by writer.

    Only the letters of words that it `allows` may be used.
    """
    texts = {x: as_symbols(x.label.replace("؛", "،")) for x in samples}
    usable = [x for x, text in texts.items() if len(text) > 1 and _CUT.issuperset(text)]
    lines: dict[str, list[CutLine]] = defaultdict(list)
    for sample in with_progress(usable, len(usable), "Cutting"):
        if (writing := clean_field(sample.load())) is None:
            continue
        emissions, text = network(writing.ink), texts[sample]
        if (found := aligned(emissions, text)) is not None:
            line = cut_line(writing.ink, text, across(found[0], len(emissions.logs)))
            seen = [x > _UNSEEN for x, char in zip(found[1], text, strict=True) if char != " "]
            allowed = [allows(word) for word in text.split() for _ in word]
            lines[sample.writer].append(line.with_only(np.logical_and(seen, allowed).tolist()))
    return dict(lines)


def aligned(emissions: Emissions, text: Sequence[str]) -> tuple[Array, Array] | None:
    """Return each character's column on the likeliest path that spells a text, and its probability
    there. The text runs from the right. Returns None if there are too few columns for it."""
    folded = np.array([symbol.translate(SAME_LETTER) for symbol in emissions.symbols])
    states = np.full(2 * len(text) + 1, folded[BLANK], folded.dtype)
    states[1::2] = [char.translate(SAME_LETTER) for char in text]
    table = np.log((emissions.probabilities @ (folded[:, None] == states)).clip(1e-9))
    may_skip = np.append([False, False], states[2:] != states[:-2])
    best, steps = np.where(np.arange(len(states)) == 0, 0, -np.inf), []
    for column in table:
        padded = np.append([-np.inf, -np.inf], best)
        options = np.array([best, padded[1:-1], np.where(may_skip, padded[:-2], -np.inf)])
        steps.append(options.argmax(axis=0))
        best = options.max(axis=0) + column
    if best[state := len(states) - 2 + int(best[-2:].argmax())] == -np.inf:
        return None
    path = np.zeros(len(table), int)
    for index in reversed(range(len(table))):
        path[index] = state
        state -= steps[index][state]
    own = [np.flatnonzero(path == each) for each in range(1, len(states), 2)]
    peaks = [np.exp(table[x, path[x]].max()) for x in own]
    return np.array([x.mean() for x in own]), np.array(peaks)
