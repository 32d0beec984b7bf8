"""The pieces of writing that whole documents are composed of, from one split of the data."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from num2words import num2words

from cases import Corpus
from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, mask_pen_width
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.layout.pieces import Pieces
from hwr_runtime.text.lines import as_symbols
from hwr_trainer import Sample
from hwr_trainer.datasets.formats.ahcd import Split
from hwr_trainer.forms.files import line_network
from hwr_trainer.network.lines.aligning import cut_lines
from hwr_trainer.synthesis.fonts import Font, built_in_fonts, read_fonts
from hwr_trainer.synthesis.latin import LatinWriter
from hwr_trainer.synthesis.lines import LineWriter
from hwr_trainer.synthesis.pages.layout import cropped, resized, written
from hwr_trainer.synthesis.splicing.hands import RealHands
from hwr_trainer.synthesis.typesetting import Typeface

_DIGITS = ("Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")
_CUT_LINES = 240
_SHORTEST_TOWN = 4  # letters
# Training figures whose labels the images plainly contradict, as judged by a model. They are among
# the most confident "errors", and would alone use up the 1 %.
_MISLABELLED = {"a_car_000340.jpg", "a_car_001027.jpg", "a_car_001165.jpg"}
_HABITS = [("ون ", "ين "), ("مائة", "مئة"), ("مئتان", "مائتان"), ("ان ", "ين "), (" و ", " و")]


@dataclass(frozen=True)
class Parts:
    """Each piece is its ink alone, at 200 dpi. `hands` is the folder that fetch-hands.sh filled.

    Without it, words are traced from the built-in fonts, which the network has seen.
    """

    corpus: Corpus
    split: Split
    hands: Path | None

    @cached_property
    def figures(self) -> list[tuple[Array, str]]:
        """Real amounts in figures. Their labels have only digits, taken here as whole units."""
        inks = [(_ink(x), x.label) for x in trusted_figures(self.corpus, self.split)]
        return [(resized(ink, 58 / len(ink)), label) for ink, label in inks]

    @cached_property
    def lines(self) -> list[Array]:
        """Real lines of prose."""
        return [_at_height(_ink(x), 36) for x in self.corpus.split("lines", self.split)]

    @cached_property
    def towns(self) -> list[tuple[Array, str]]:
        """Real words, to stand for towns."""
        words = self.corpus.split("words", self.split)
        inks = [(_ink(x), x.label) for x in words if len(x.label) >= _SHORTEST_TOWN]
        return [(resized(ink, 75 / len(ink)), label) for ink, label in inks]

    @cached_property
    def digits(self) -> list[list[Array]]:
        """The ten real Eastern digits of each writer, at their real relative sizes."""
        hands: dict[str, dict[str, Array]] = defaultdict(dict)
        for sample in self.corpus.split("shapes", self.split):
            if (
                sample.label in _DIGITS
                and (cell := 255 - sample.load()[12:-12, 12:-12]).max() > 127
            ):
                hands[sample.writer][sample.label] = cropped(cell)
        return [[hand[x] for x in _DIGITS] for hand in hands.values() if len(hand) == len(_DIGITS)]

    @cached_property
    def _writer(self) -> LineWriter:
        if self.hands is None:
            return LineWriter(scribe_share=0)
        return LineWriter(read_fonts(self.hands / self.split), scribe_share=0, built_in=False)

    def drawn(self, text: str, hand: int) -> Array:
        """Trace a line from a typeface that the network has not seen. A `hand` has one style."""
        drawing = self._writer.draw(text, np.random.default_rng(hand))
        return written(drawing, np.random.default_rng(hand))

    @cached_property
    def _latin(self) -> LatinWriter:
        fonts = read_fonts(self.hands and self.hands / self.split)
        return LatinWriter(fonts, self._writer.figures, built_in=self.hands is None)

    def drawn_latin(self, text: str, rng: np.random.Generator) -> Array:
        """Likewise for Latin script. Where no such typeface has the accents, they are left out."""
        drawing = self._latin.draw(text, rng) or self._latin.draw(as_symbols(text), rng)
        assert drawing is not None
        return written(drawing, rng)

    def in_french(self, text: str, hand: int) -> Array:
        """Trace a line from one handwriting font that the network has not seen.

        Block capitals are traced from type, since nobody writes a script font's.
        """
        fonts = self.fonts("latin") or [x for x in built_in_fonts() if not x.has("ا")]
        fonts = [self.typeface(hand).latin] if text.isupper() else fonts
        writer = LatinWriter([fonts[hand % len(fonts)]], self._writer.figures, built_in=False)
        rng = np.random.default_rng(hand)
        drawing = writer.draw(text, rng) or writer.draw(as_symbols(text), rng)
        assert drawing is not None
        return written(drawing, rng)

    @cached_property
    def _real_hands(self) -> RealHands:
        lines = self.corpus.split("hands/arabic-lines", self.split)[:_CUT_LINES]
        return RealHands(cut_lines(lines, LineGraph(line_network("shipped"))))

    def spliced(self, text: str, hand: int) -> Array | None:
        """Join one real writer's letters into Arabic words, if there are such letters."""
        ink = self._real_hands.write(text, np.random.default_rng(hand))
        return None if ink is None else resized(cropped((255 * ink).astype(np.uint8)), 1.35)

    def written(self, text: str, is_arabic: bool, hand: int) -> Array:
        """Half of the Arabic hands are real writers' letters, and the others are traced."""
        if not is_arabic:
            return self.in_french(text, hand)
        spliced = self.spliced(text, hand) if hand % 2 and self.hands else None
        return self.drawn(text, hand) if spliced is None else spliced

    def typeface(self, seed: int) -> Typeface:
        """Choose a font for each script, from those that the network has not seen."""
        fonts, rng = self.fonts("print") or built_in_fonts(), np.random.default_rng(seed)
        able = [[x for x in fonts if x.has(own)] for own in ("أدفع٠", "aé°'")]
        return Typeface(*(own[rng.integers(len(own))] for own in able))

    def fonts(self, kind: str) -> list[Font]:
        return _fonts_in(self.hands / f"{kind}-{self.split}") if self.hands else []

    def code_face(self) -> Typeface:
        """Return OCR-B, or without `hands` a plain face."""
        font = _fonts_in(self.hands / "ocr-b")[0] if self.hands else self.typeface(0).latin
        return Typeface(font, font)

    def postcode(self, code: str, rng: np.random.Generator) -> Array:
        """Join one writer's digits."""
        hand = self.digits[rng.integers(len(self.digits))]
        strip, left = np.zeros((400, 400 * len(code)), np.uint8), 0
        for digit in (hand[int(x)] for x in code):
            top = 200 - len(digit) // 2 + rng.integers(-12, 13)
            part = strip[top : top + len(digit), left : left + digit.shape[1]]
            np.maximum(part, digit, out=part)
            left += digit.shape[1] + rng.integers(-2, 51)
        return resized(cropped(strip), 48 / max(map(len, hand)))


_fonts_in = cache(read_fonts)


def trusted_figures(corpus: Corpus, split: Split) -> list[Sample]:
    """Return a split's figures. The test split is whole."""
    return [
        x for x in corpus.split("figures", split) if Path(str(x.image)).name not in _MISLABELLED
    ]


def wording(dinars: int, rng: np.random.Generator, is_bare: bool = False) -> str:
    """Write an amount as num2words does, with some of the liberties that people take. A bare one is
    the number alone."""
    text = num2words(dinars, lang="ar").replace("اً", "ا") + " "
    for scale in ("ألف", "مليون"):  # for 101,000 it has "a hundred and a thousand thousand"
        text = text.replace(f"و {scale} {scale}", f"و واحد {scale}")
    for old, new in _HABITS:
        text = text.replace(old, new).replace("مليين", "مليون") if rng.random() < 0.5 else text
    if is_bare:
        return text.strip()
    opening = rng.choice(["", "فقط ", "مبلغ وقدره "], p=[0.6, 0.3, 0.1])
    currency = rng.choice(["دينار", "دينارا", "دينار جزائري", "دج"], p=[0.3, 0.15, 0.45, 0.1])
    return f"{opening}{text}{currency}{rng.choice(['', ' لا غير', ' فقط'], p=[0.6, 0.3, 0.1])}"


def _ink(sample: Sample) -> Array:
    writing = clean_field(sample.load())
    assert writing is not None
    return (255 * writing.ink).astype(np.uint8)


def _at_height(ink: Array, height: float) -> Array:
    mask = above(ink, 255 * INK_THRESHOLD)
    return resized(ink, height / Pieces.of(mask).letter_height(mask_pen_width(mask)))
