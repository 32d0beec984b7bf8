"""The kind `text`: any line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.fields.kinds.base import LEAST, Decoding, Field, Guide, transcription
from hwr_runtime.fields.language import LanguageModel
from hwr_runtime.fields.network import Columns
from hwr_runtime.results import Candidate
from hwr_runtime.text.lines import comparable_words


@dataclass(frozen=True, kw_only=True)
class TextField(Field):
    """Any line. Its one candidate is the likeliest transcription, in logical order."""

    language: str | None = None
    """In a form's file, "arabic" or "none"; leaving it out means the former. In a model or a
    bundle, the language model's SHA-256, if there is one."""

    @property
    def guide_key(self) -> str | None:
        return self.language

    def guide(self, read: Callable[[str], bytes], classes: Sequence[ClassEntry]) -> Guide:
        return LanguageModel(read(self.language)) if self.language else None

    def decode(self, columns: Columns, top: int, guide: Guide = None) -> Decoding:
        language = guide if isinstance(guide, LanguageModel) else None
        best = columns.logs.argmax(axis=1)
        path = language.likeliest_path(columns) if language else best
        if not self.value_of(text := transcription(columns, path)):
            return Decoding((), text, objection="unsure")
        # The score is the network's alone, so a letter that the language supplied lowers it.
        # Symbols that count as the same are pooled, so that doubt between them costs nothing.
        pooling = _pooling(columns.symbols)
        pooled, is_chosen = (
            np.log((np.exp(columns.logs) @ pooling).clip(LEAST, 1)),
            pooling[path] > 0,
        )
        chosen, rivals = pooled[is_chosen], np.where(is_chosen, -np.inf, pooled).max(axis=1)
        if language and self.value_of(text) != self.value_of(transcription(columns, best)):
            # A change from ي to ئ can make one letter two, so such changes are not pooled here.
            changed = np.flatnonzero(path != best)
            chosen[changed] = columns.logs[changed, path[changed]]
        candidate = Candidate(label=text, score=float(np.exp(chosen.sum(dtype=float))))
        return Decoding((candidate,), text, lead=float((chosen - rivals).min()))

    def value_of(self, label: str) -> str | None:
        return "".join(comparable_words(label)) or None


@cache
def _pooling(symbols: tuple[str, ...]) -> Array:
    """Return the matrix (symbols, groups) that sums the symbols which compare as equal. The blank,
    the space and the marks are one group."""
    groups = np.unique(["".join(comparable_words(each)) for each in symbols], return_inverse=True)
    return np.eye(max(len(groups[0]), 2), dtype=np.float32)[groups[1]]
