"""Enrols classes from their text alone, many at a time, for a recipe that has a text member.

Such a class draws no images. It has rows for the members that work from text, and the others
abstain for it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.text.alphabet import padded
from hwr_runtime.text.lines import as_symbols
from hwr_runtime.text.script import is_arabic
from hwr_trainer.classifiers.spelling import readable
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.extraction import Extraction
from hwr_trainer.fitting.enrolment import TOLERANCE
from hwr_trainer.fitting.spellings import MAX_LENGTH, spellings_of
from hwr_trainer.members import trainer_for
from hwr_trainer.parallel.workers import with_progress
from hwr_trainer.store.model import ModelFolder, StoredClass

_PACK = 1024  # classes in one object


def symbols_of(word: Word, spots_latin: bool = False) -> list[list[int]] | None:
    """Return the symbols of each of a word's spellings, or None if any must be drawn instead.

    A model that `spots_latin` reads that script with its line network, so none of it is drawn.
    """
    texts = spellings_of(word)
    if spots_latin:
        texts = [*filter(is_arabic, texts)] or [*map(as_symbols, texts)]
    symbols = readable(texts, spots_latin)
    return symbols if len(symbols) == len(texts) and max(map(len, texts)) <= MAX_LENGTH else None


def encoded_classes(
    folder: ModelFolder, extraction: Extraction, words: Sequence[Word], spots_latin: bool = False
) -> Iterator[StoredClass]:
    """Store those of the words that have `symbols_of`, and yield their classes in any order."""
    by_shape = defaultdict(list)
    for word in words:
        if texts := symbols_of(word, spots_latin):
            by_shape[len(texts), max(map(len, texts))].append((word, texts))
    packs = [own[i : i + _PACK] for own in by_shape.values() for i in range(0, len(own), _PACK)]
    for pack in with_progress(packs, len(packs), "Encoding names"):
        symbols = padded([text for _, texts in pack for text in texts])
        key = folder.write_tensors(_pack(extraction, symbols, len(pack)))
        for row, (word, _) in enumerate(pack):
            yield StoredClass(
                label=word.label,
                code=word.code,
                codes=word.codes,
                spellings=word.spellings,
                enrolled="spelling",
                samples=0,
                tensors=key,
                row=row,
            )


def _pack(extraction: Extraction, symbols: Array, classes: int) -> Tensors:
    """Return the class files' tensors, with a first axis for the classes.

    symbols: (classes × spellings, length).
    """
    tensors, dm, gains = {}, [], []
    for member in extraction.recipe.members:
        own = trainer_for(member, extraction.files).from_text(symbols)
        for name, rows in own.items():
            tensors[f"{member.name}.{name}"] = rows.reshape(classes, -1, *rows.shape[1:])
        dm.append(member.usual if own else np.nan)
        gains.append(member.gain(0, spelt=True))
    shared = {"dm": dm, "gain": gains, "tolerance": [TOLERANCE]}
    return tensors | {name: np.tile(np.array(x, "f4"), (classes, 1)) for name, x in shared.items()}
