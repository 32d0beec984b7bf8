"""Builds the language model of `text` fields from words and their frequencies."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.ctc.language import COST_UNIT

SHIPPED_LANGUAGES = {x: Path(__file__).with_name(f"{x}.safetensors") for x in ("arabic", "french")}

_EDGE = " "  # stands before and after each word
_LONGEST = 7  # characters of a context
_FLATTENING = 0.8  # the power of a word's frequency that it counts with; names are rare words
_BACKING_OFF = 2  # the count that a context's shorter one gets for each letter seen after it


def language_model(frequencies: Mapping[str, float], states: int) -> bytes:
    """Return an n-gram model of the words' letters, as `ctc.language.LanguageModel` reads it.

    Its states are the most frequent contexts of any length. It is smoothed in the manner of Witten
    and Bell. As with Kneser and Ney, a context that a longer one falls back on counts each word
    once, since a common word has states of its own.
    """
    symbols = [_EDGE, *sorted(set("".join(frequencies)))]
    uses, followers = _counted(frequencies)
    contexts = [_EDGE, ""]
    # A context is no rarer than a longer one that holds it, so the shorter ones are always kept.
    ranked = sorted(uses.keys() - contexts, key=lambda text: (-uses[text], len(text), text))
    contexts += ranked[: states - 2]
    rows = {context: row for row, context in enumerate(contexts)}
    following = np.zeros((len(rows), len(symbols)), np.uint16)
    probabilities = np.zeros(following.shape)
    for context in sorted(contexts, key=len):
        row, shorter = rows[context], rows[context[1:]]
        counts = np.array([followers[context][symbol] for symbol in symbols])
        lent = _BACKING_OFF * np.count_nonzero(counts)
        fallback = probabilities[shorter] if context else 1 / len(symbols)
        probabilities[row] = (counts + lent * fallback) / (counts.sum() + lent)
        for column, letter in enumerate(symbols[1:], 1):
            unknown = following[shorter, column] if context else rows[""]
            following[row, column] = rows.get(context + letter, unknown)
    return pack_tensors(
        {
            "letters": np.array([*map(ord, symbols[1:])], np.int32),
            "next": following,
            "cost": np.rint(-np.log(probabilities) / COST_UNIT).clip(0, 255).astype(np.uint8),
        }
    )


def joined(first: bytes, second: bytes) -> bytes:
    """Return one file that holds two models, as `ctc.language.Languages` reads it."""
    more = {f"{name}.2": tensor for name, tensor in unpack_tensors(second).items()}
    return pack_tensors({**unpack_tensors(first), **more})


def _counted(frequencies: Mapping[str, float]) -> tuple[Counter, dict[str, Counter]]:
    """Return how much each context is used, and the counts of the characters that follow it."""
    uses: Counter = Counter()
    followers: dict[str, Counter] = defaultdict(Counter)
    least = min(frequencies.values())
    for word, frequency in frequencies.items():
        text, weight = _EDGE + word + _EDGE, (frequency / least) ** _FLATTENING
        for end in range(1, len(text)):
            for start in range(max(0, end - _LONGEST), end + 1):
                uses[text[start:end]] += weight
                followers[text[start:end]][text[end]] += weight if start == 0 else 1
    return uses, followers
