"""Tells the marks that guard a number from those that change it. True guards come in pairs."""

from dataclasses import replace

import numpy as np

from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.text.lines import RAISED

_WRITTEN = 0.25  # the probability from which a mark is taken to be there
# The share of a lone slash that counts as a 1, before the digits and after them.
_LEADING_ONE, _TRAILING_ONE = 0.7, 0.5


def opens_with(emissions: Emissions, mark: str) -> bool:
    """Whether a mark stands before the digits, and none after them to show that it is a guard."""
    before, after = (emissions.chance_of(mark, each) for each in _margins(emissions))
    return before > _WRITTEN > after


def with_lone_slashes_as_ones(emissions: Emissions) -> Emissions:
    """Many people's 1 is a plain leaning stroke, which a network that knows guards takes for one.

    The networks of release 0.2.0 know none, and lack RAISED too. They are left as they read.
    """
    if not {RAISED, "/", "1"} <= set(emissions.symbols):
        return emissions
    before, after = _margins(emissions)
    is_before, is_after = (emissions.chance_of("/", each) > _WRITTEN for each in (before, after))
    has_dash = max(emissions.chance_of(mark, after) for mark in "-=") > _WRITTEN  # as in 720/-
    if is_before == is_after or (is_after and has_dash):
        return emissions
    columns, share = (before, _LEADING_ONE) if is_before else (after, _TRAILING_ONE)
    logs, (slash, one) = emissions.logs.copy(), map(emissions.symbols.index, "/1")
    logs[columns, one] = np.logaddexp(logs[columns, one], logs[columns, slash] + np.log(share))
    logs[columns, slash] += np.log(1 - share)
    return replace(emissions, logs=logs)


def _margins(emissions: Emissions) -> tuple[slice, slice]:
    """Return the columns before the digits and those after them."""
    columns = [x for x, symbol in emissions.written if symbol.isdigit()]
    return (slice(columns[-1], None), slice(columns[0])) if columns else (slice(0), slice(0))
