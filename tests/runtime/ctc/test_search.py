"""The grammar search, against the sum over every path."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from columns import seen
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.grammars.automaton import FINAL, START, Grammar
from hwr_runtime.ctc.grammars.building import Builder
from hwr_runtime.ctc.grammars.codes import Codes
from hwr_runtime.ctc.grammars.search import likeliest_values

SYMBOLS = ("", "a", "b")
VALUES = {"a": 10, "aa": 20, "ab": 11, "aab": 21, "ba": 20, "bab": 21}


def toy(from_left=False):
    """Ten or twenty, the latter in two wordings, and then perhaps one more."""
    builder = Builder({each: {each: 1} for each in SYMBOLS})
    tens = builder.after(START, ["a"], 10)
    builder.join(START, tens, ["aa", "ba"], 20)
    builder.join(tens, FINAL, [""])
    builder.join(tens, FINAL, ["b"], 1)
    return builder.grammar(from_left)


def by_every_path(table):
    found = Counter()
    for path in itertools.product(range(3), repeat=len(table)):
        text = "".join(SYMBOLS[symbol] for symbol, _ in itertools.groupby(path))
        if text in VALUES:
            found[VALUES[text]] += math.prod(table[range(len(table)), path])
    return found


@given(st.integers(0, 1000), st.integers(1, 6), st.booleans())
def test_a_values_probability_is_the_sum_over_its_alignments_and_wordings(seed, columns, from_left):
    table = 0.9 * np.random.default_rng(seed).dirichlet([1, 1, 1], columns) + 0.1 / 3
    grammar, line = (
        Grammar.unpacked(toy(from_left).packed()),
        Emissions(SYMBOLS, np.log(table.clip(1e-300))),
    )
    found, expected = likeliest_values(grammar, line), by_every_path(table)
    assert {x: math.exp(log) for x, log in found.items()} == pytest.approx(expected, rel=1e-4)
    assert list(found.values()) == sorted(found.values(), reverse=True)
    for value, log in found.items():
        assert likeliest_values(grammar, line, only=[value]) == pytest.approx(
            {value: log}, abs=1e-4
        )
    some = dict([*found.items()][::2])
    assert likeliest_values(grammar, line, only=[*some]) == pytest.approx(some, abs=1e-4)


def test_a_long_line_does_not_underflow():
    table = np.tile([0.01, 0.01, 0.0], (400, 1))
    assert (
        -1900 < likeliest_values(toy(), Emissions(SYMBOLS, np.log(table.clip(1e-300))))[10] < -1800
    )


@pytest.mark.parametrize(
    "damage",
    [
        lambda t: t.pop("arcs"),
        lambda t: t.update(arcs=t["arcs"][:, :4].copy()),
        lambda t: t.update(arcs=t["arcs"] - 1),
        lambda t: t.update(arcs=t["arcs"] + 2**30),
        lambda t: t.update(labels=t["labels"] * np.float32("nan")),
        lambda t: t.update(characters=t["characters"][:1]),
    ],
)
def test_a_damaged_grammar_is_refused(damage):
    damage(tensors := unpack_tensors(toy().packed()))
    with pytest.raises(SchemaError, match="not a grammar"):
        Grammar.unpacked(pack_tensors(tensors))


def codes_in(*from_the_right):
    found = Codes([4]).within(seen(*from_the_right))
    return {code: each.weight for code, each in found.items() if each.weight > 0.01}


def test_a_code_is_found_among_words_with_its_probability_and_its_leading_zero():
    found = codes_in(*"تونس ", {"1": 0.75, "7": 0.25}, *"400 ب 52")
    assert found == pytest.approx({"0041": 0.75, "0047": 0.25}, abs=0.01)
    assert codes_in(*"تونس", *"١٠٣٢") == pytest.approx({"2301": 1}, abs=0.01)


@pytest.mark.parametrize("text", ["12345", "123", "12٣٤", "تونس"])
def test_a_number_of_another_length_holds_no_code(text):
    assert codes_in(*text) == {}
