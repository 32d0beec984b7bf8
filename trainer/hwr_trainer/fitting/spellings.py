"""Decides which texts a class is written as."""

import numpy as np

from hwr_runtime.text.script import is_arabic
from hwr_trainer.classifiers.spelling import Spelling, spell
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.extraction import Features
from hwr_trainer.recipes import Recipe
from hwr_trainer.synthesis import Synthesiser

_MAX_LENGTH = 64  # characters; the network's widest input has room for no more
# The cost for each letter, and for one more, above which samples do not show a spelling.
# Chosen on the training words and letters, between their own labels and others'.
_MAX_COST = 4.0
_MAX_COST_OF_OTHERS = 2.5  # a number or a Latin word is more often a code


def spellings_of(word: Word) -> list[str]:
    """A label with Arabic spellings and no Arabic of its own is a code, and is not drawn."""
    is_code = not is_arabic(word.label) and any(map(is_arabic, word.spellings))
    return [*([] if is_code else [word.label]), *word.spellings]


def drawing_fault(word: Word, synthesiser: Synthesiser) -> str | None:
    """Why the word cannot be enrolled from its spelling, if it cannot."""
    for text in spellings_of(word):
        if len(text) > _MAX_LENGTH:
            return f"{word.origin}: {text[:20]!r}… has over {_MAX_LENGTH} characters"
        if fault := synthesiser.fault(text):
            return f"{word.origin}: {text!r}: {fault}; give it samples, or use --fonts"
    return None


def verified_spellings(
    word: Word, recipe: Recipe, samples: Features, synthesiser: Synthesiser
) -> list[str]:
    """The spellings to use for a class that has samples.

    Listed spellings are believed. A bare label may be a code, or a name for what is written, such
    as a word for a digit, so it is used only if the network finds it in the samples.
    """
    texts = [t for t in spellings_of(word) if len(t) <= _MAX_LENGTH and not synthesiser.fault(t)]
    readers = [
        (m.source, m.classifier) for m in recipe.members if isinstance(m.classifier, Spelling)
    ]
    if not readers:
        return []
    if word.spellings:
        return texts
    # The network reads a lone letter worse than enough samples of it do.
    if len(word.label) == 1 and not recipe.synthesis.count(len(samples[readers[0][0]])):
        return []
    if not (tensors := spell(texts, latin=True)):
        return []
    source, reader = readers[0]
    per_letter = reader.costs(tensors, samples[source]) / (1 + np.count_nonzero(tensors["states"]))
    limit = _MAX_COST if is_arabic(word.label) else _MAX_COST_OF_OTHERS
    return texts if np.median(per_letter) <= limit else []
