"""Decides which texts a class is written as."""

import numpy as np

from hwr_runtime.text.script import is_arabic
from hwr_trainer.classifiers.spelling import Spelling, spell
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.extraction import Features
from hwr_trainer.recipes import Recipe
from hwr_trainer.synthesis import Synthesiser

MAX_LENGTH = 64  # characters; the network's widest input has room for no more
# The samples show a label if their median CTC loss, divided by one more than its letters, is within
# a limit. The limits were chosen on the training words and letters, between their own labels and
# others'. A number or a Latin word is more often a code, so its limit falls as samples are added.
_MAX_COST = 4.0
_MAX_COST_OF_CODES = 2.5
_SAMPLES_TO_OVERRULE = 3  # the median of fewer is at the mercy of one bad scan


def spellings_of(word: Word) -> list[str]:
    """Return the texts to draw for a word.

    A label that is not Arabic but has Arabic spellings is a code, and is not among them.
    """
    is_code = not is_arabic(word.label) and any(map(is_arabic, word.spellings))
    return [*([] if is_code else [word.label]), *word.spellings]


def drawing_fault(word: Word, synthesiser: Synthesiser) -> str | None:
    """Return why the word cannot be enrolled from its spelling, or None if it can."""
    for text in spellings_of(word):
        if len(text) > MAX_LENGTH:
            return f"{word.origin}: {text[:20]!r}… has over {MAX_LENGTH} characters"
        if fault := synthesiser.fault(text):
            return f"{word.origin}: {text!r}: {fault}; give it samples, or use --fonts"
    return None


def verified_spellings(
    word: Word, recipe: Recipe, samples: Features, synthesiser: Synthesiser, was_spelt: bool
) -> list[str]:
    """Return the spellings to use for a class that has samples.

    Listed spellings are believed. A bare label may be a code, or a name for what is written, such
    as a word for a digit, so it is used only if the network finds it in the samples. If the class
    `was_spelt` before it gained samples, it takes several of them to overrule its label.
    """
    texts = [t for t in spellings_of(word) if len(t) <= MAX_LENGTH and not synthesiser.fault(t)]
    readers = [
        (m.source, m.classifier) for m in recipe.members if isinstance(m.classifier, Spelling)
    ]
    if not readers:
        return []
    source, reader = readers[0]
    count = len(samples[source])
    if word.spellings or (was_spelt and count < _SAMPLES_TO_OVERRULE):
        return texts
    # The network reads a lone letter worse than enough samples of it do.
    if len(word.label) == 1 and not recipe.synthesis.count(count):
        return []
    if not (tensors := spell(texts, latin=True)):
        return []
    per_letter = reader.costs(tensors, samples[source]) / (1 + np.count_nonzero(tensors["states"]))
    limit = _MAX_COST
    if not is_arabic(word.label):
        limit = _MAX_COST_OF_CODES + (_MAX_COST - _MAX_COST_OF_CODES) / count
    return texts if np.median(per_letter) <= limit else []
