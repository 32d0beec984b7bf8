"""Guesses the labels of images, from a network's readings of each in several slants and widths.

The views make different mistakes, so their sum is right more often than one reading. That margin is
what self-training teaches the network.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np
from rapidfuzz.distance import Levenshtein

from hwr_runtime._internal.arrays import Grey, Ink
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.cleaning import clean
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.ctc.emissions import collapsed
from hwr_runtime.ctc.language import Languages
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.ctc.views import View
from hwr_runtime.fields.kinds import NumberField, TextField
from hwr_runtime.preprocess.resampling import Line
from hwr_runtime.text.alphabet import SYMBOLS
from hwr_trainer.network import layout
from hwr_trainer.network.files import read_asset
from hwr_trainer.network.lines.language import SHIPPED_LANGUAGES, joined

Content = Literal["word", "text", "number"]

_VIEWS = [View(slant, width) for slant in (0, -0.2, 0.2) for width in (1, 0.8, 1.25)]
_RIVALS = 4


@dataclass(frozen=True)
class Guess:
    """What an image seems to say."""

    label: str | None
    """The label that the views favour together."""
    support: float
    """Its mean probability over the views or, for a line, its mean likeness to their readings."""


def ink_of(page: Grey, content: Content) -> Ink | None:
    """Clean a page as the runtime does for this content. Returns None for a blank."""
    if content == "word":
        return clean(page)
    return writing.ink if (writing := clean_field(page)) else None


class Guesser:
    """Reads with a network's ONNX file, and with no lexicon. A line has the language model."""

    def __init__(self, network: bytes, content: Content) -> None:
        self._graph = Graph(network) if content == "word" else LineGraph(network)
        self._field = NumberField() if content == "number" else TextField()
        self.reads_lines = content == "text"
        self._language = (
            Languages(joined(*map(read_asset, SHIPPED_LANGUAGES.values())))
            if self.reads_lines
            else None
        )

    def __call__(self, ink: Ink) -> Guess:
        readings = [self._read(view(ink)) for view in _VIEWS]
        if self.reads_lines:
            return self._most_typical([text for each in readings for text, _ in each])
        sums, texts = Counter[str | None](), dict[str | None, str]()
        for text, probability in (pair for each in readings for pair in each):
            sums[value := self._value_of(text)] += probability  # type: ignore[assignment]
            texts.setdefault(value, text)
        best, total = sums.most_common(1)[0] if sums else (None, 0)
        return Guess(texts[best] if best else None, total / len(_VIEWS))

    def plain(self, ink: Ink) -> str | None:
        """Read the image as it is, as a device would."""
        return next((text for text, _ in self._read(ink)), None)

    def likeness(self, one: str | None, other: str | None) -> float:
        """Return 1 if two readings are the same, and else 0. Lines count letter by letter."""
        a, b = (self._value_of(text) or "" for text in (one, other))
        return Levenshtein.normalized_similarity(a, b) if self.reads_lines else float(a == b)

    def _most_typical(self, lines: list[str]) -> Guess:
        """No two views read a whole line alike, so take the reading that is nearest to the rest."""
        guesses = [Guess(x, sum(self.likeness(x, y) for y in lines) / len(_VIEWS)) for x in lines]
        return max(guesses, key=lambda guess: guess.support, default=Guess(None, 0))

    def _value_of(self, text: str | None) -> str | None:
        """Return what two texts must share to count as the same."""
        return text and self._field.value_of(text)

    def _read(self, ink: Ink) -> list[tuple[str, float]]:
        """Return the likeliest texts with their probabilities, or none if it seems illegible."""
        if isinstance(self._graph, Graph):
            outputs = self._graph({"image": Line(layout.HEIGHT)(ink)})
            logs = outputs["letters"]
            text = "".join(SYMBOLS[x][0] for x in collapsed(logs.argmax(axis=1)).tolist())
            score = float(np.exp(logs.max(axis=1).sum()))
            return [(text, score)] if outputs["spoilt"].max() < 0 else []
        try:
            emissions = self._graph(ink)
        except LineTooLong:
            return []
        verdict = self._field.decode(emissions, _RIVALS, self._language)
        is_legible = emissions.illegibility < 0 and not verdict.objection
        return [(each.label, each.score) for each in verdict.candidates if is_legible]
