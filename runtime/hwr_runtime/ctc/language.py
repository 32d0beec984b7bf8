"""A language model of the letters within a word, and the search for the line that it favours.

The model is a deterministic automaton. A state stands for the last few letters that were read, and
state 0 for the start of a word. Whatever is not one of its letters ends a word.
"""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.tensors import unpack_tensors
from hwr_runtime.ctc.emissions import BLANK, Emissions, step_starts
from hwr_runtime.text.lines import comparable_words

COST_UNIT = 1 / 16
"""A stored cost counts this many nats."""

# Tuned on the training lines and words.
_WEIGHT = 0.7  # of the model's log probability, against the network's
_BONUS = 1.8  # for each letter, or the model would favour dropping letters
_FOREIGN = (
    0.5  # the factor on a digit or a letter of another script, of which the model knows nothing
)

_FAINT = 2e-3  # a symbol less likely than this is not tried in its column
_BEAM, _FAR_BEHIND = 10, 2e-3
_FACTORS = np.exp(_BONUS - _WEIGHT * COST_UNIT * np.arange(256)).tolist()

_Path: TypeAlias = "tuple[int, _Path] | None"
"""The newest column's symbol, and the path before it."""
_Beam: TypeAlias = dict[tuple[int, int], tuple[float, float, _Path]]
"""By state and last symbol: the weight of all the paths, that of the strongest, and that path."""


class Languages:
    """A stored file of models, one for each script. Raises SchemaError.

    The tensors of the second have ".2" after their names, so release 0.2.0 sees the first alone.
    """

    def __init__(self, data: bytes) -> None:
        tensors = unpack_tensors(data)
        self._models = [LanguageModel(tensors)]
        if "letters.2" in tensors:
            second = {key.removesuffix(".2"): x for key, x in tensors.items() if key.endswith(".2")}
            self._models.append(LanguageModel(second))

    def for_text(self, text: str) -> "LanguageModel":
        """Return the model that knows most of a text's letters."""
        points = [*map(ord, "".join(comparable_words(text)))]
        return max(self._models, key=lambda model: sum(x in model.letters for x in points))


class LanguageModel:
    """A stored automaton. Raises SchemaError.

    Its tensors are `letters`, as code points, and `next` and `cost`, each (states, 1 + letters).
    Their first column is for the end of a word.
    """

    def __init__(self, tensors: Tensors) -> None:
        none = np.zeros(0)
        letters, following, cost = (tensors.get(x, none) for x in ("letters", "next", "cost"))
        fits = (letters.dtype, following.dtype, cost.dtype) == (np.int32, np.uint16, np.uint8)
        fits &= letters.ndim == 1 and following.shape[1:] == (1 + letters.size,)
        if not (fits and cost.shape == following.shape and following.max(initial=0) < len(cost)):
            raise SchemaError("not a language model: its `letters`, `next` and `cost` do not fit")
        self.letters = tuple(letters.tolist())
        # Single elements are read from a memoryview several times as fast as from an array.
        self._next, self._cost = following.astype(np.uint16).ravel().data, cost.tobytes()

    def likeliest_path(self, emissions: Emissions) -> Array:
        """Return a symbol for each column: those that the network and the model favour together."""
        moves = _moves(emissions.symbols, self.letters)
        probabilities = emissions.probabilities
        is_tried = probabilities >= np.minimum(_FAINT, probabilities.max(axis=1, keepdims=True))
        # Of a run of columns that can only be blank, the first is enough.
        searched = step_starts(is_tried[:, BLANK + 1 :].any(axis=1))
        beam: _Beam = {(0, BLANK): (1.0, 1.0, None)}
        for column in searched:
            symbols = is_tried[column].nonzero()[0]
            options = zip(symbols.tolist(), probabilities[column, symbols].tolist(), strict=True)
            beam = _pruned(self._extended(beam, list(options), moves))
        path = beam[max(beam, key=lambda key: beam[key][0] * self._ending(key[0]))][2]
        best = np.full(len(probabilities), BLANK)
        for column in searched[::-1]:
            assert path is not None
            best[column], path = path
        return best

    def log_weight(self, text: str) -> float:
        """Return what the model adds to the network's log probability of a line."""
        total, width = 0.0, 1 + len(self.letters)
        symbols = tuple(sorted({*text, " "}))
        moves, state = dict(zip(symbols, _moves(symbols, self.letters), strict=True)), 0
        for letter, factor in map(moves.__getitem__, text + " "):
            total += math.log(factor)
            if letter or state:
                total += math.log(_FACTORS[self._cost[state * width + letter]])
                state = self._next[state * width + letter]
        return total

    def _extended(
        self, beam: _Beam, options: list[tuple[int, float]], moves: list[tuple[int, float]]
    ) -> _Beam:
        """Add a column to each path. Paths that reach the same state and symbol are merged."""
        grown: _Beam = {}
        width = 1 + len(self.letters)
        for (state, last), (before, _, path) in beam.items():
            for symbol, probability in options:
                weight, reached = before * probability, state
                if symbol != BLANK and symbol != last:
                    letter, factor = moves[symbol]
                    weight *= factor
                    if letter or state:  # a word that has not begun cannot end
                        weight *= _FACTORS[self._cost[state * width + letter]]
                        reached = self._next[state * width + letter]
                if (old := grown.get((reached, symbol))) is None:
                    grown[reached, symbol] = weight, weight, (symbol, path)
                elif weight > old[1]:
                    grown[reached, symbol] = old[0] + weight, weight, (symbol, path)
                else:
                    grown[reached, symbol] = old[0] + weight, old[1], old[2]
        return grown

    def _ending(self, state: int) -> float:
        return _FACTORS[self._cost[state * (1 + len(self.letters))]] if state else 1.0


def _pruned(beam: _Beam) -> _Beam:
    """Keep the strongest paths, scaled so that a long line's weights do not underflow."""
    ranked = sorted(beam.items(), key=lambda item: -item[1][0])[:_BEAM]
    top = ranked[0][1][0]
    return {key: (x / top, 0.0, path) for key, (x, _, path) in ranked if x > _FAR_BEHIND * top}


@lru_cache(16)
def _moves(symbols: tuple[str, ...], letters: tuple[int, ...]) -> list[tuple[int, float]]:
    """Return each symbol's column in the automaton, and a factor on its probability."""
    moves = []
    for symbol in symbols:
        folded = "".join(comparable_words(symbol))
        if len(folded) == 1 and ord(folded) in letters:
            moves.append((1 + letters.index(ord(folded)), 1.0))
        else:
            moves.append((0, _FOREIGN if folded else 1.0))
    return moves
