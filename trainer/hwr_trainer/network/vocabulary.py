"""Generates the random texts that the network is trained on."""

import re
import string
from collections.abc import Iterable

import numpy as np
from wordfreq import top_n_list

from hwr_runtime.text.lines import VARIANTS
from hwr_runtime.text.script import (
    ARABIC_DIGITS,
    DIGITS,
    DUAL_JOINING,
    LETTERS,
    SAME_LETTER,
    TATWEEL,
    as_written,
)

_ARABIC_WORDS, _LATIN_WORDS, _FRENCH_WORDS = 60_000, 10_000, 60_000
# How often each kind of text is drawn. A kind is made by the method `_<kind>_text`.
_SHARES = {"word": 0.45, "name": 0.14, "letters": 0.25, "shape": 0.1, "number": 0.03, "latin": 0.03}
_FOREIGN = "پچڤڨگ"  # letters for sounds that standard Arabic lacks
_ONSETS = [
    "",
    *"bbcddfghjkllmmnnpqrrssttvwxyzz",
    "ch",
    "dj",
    "gh",
    "kh",
    "th",
    "gu",
    "br",
    "mm",
    "ss",
]
_NUCLEI = [*"aaaeeiioouyéè", "ou", "ou", "aï", "ia", "an", "el", "er", "ar", "ah", "es", "id"]
_LIGATURES = ("لا", "لأ", "لإ", "لآ")


class Vocabulary:
    """A source of random training texts.

    They are wordfreq's Arabic words, alone or combined into names; random letters; single letter
    forms; numbers; and English and French words.
    """

    def __init__(self, excluded: Iterable[str] = ()) -> None:
        """Load the word lists.

        `excluded` words are never drawn, in any spelling of hamza, final yeh or teh marbuta.
        """
        self._excluded = {_fold(word) for text in excluded for word in text.split()}
        self._arabic = [
            w for w in top_n_list("ar", _ARABIC_WORDS) if len(w) > 1 and set(w) <= set(LETTERS)
        ]
        self._latin = [w for w in top_n_list("en", _LATIN_WORDS) if w.isascii() and w.isalpha()]
        french = set(string.ascii_lowercase + "'") | VARIANTS.keys()
        self._french = [w for w in top_n_list("fr", _FRENCH_WORDS) if french.issuperset(w)]
        # Flatter than the language, so that rare letters are seen often enough.
        counts = (
            np.array(["".join(self._arabic[:5000]).count(letter) + 5 for letter in LETTERS]) ** 0.55
        )
        self._letter_shares = counts / counts.sum()

    def draw(self, rng: np.random.Generator) -> str:
        """Return one random text."""
        return self.draw_one(rng.choice(list(_SHARES), p=list(_SHARES.values())), rng)

    def draw_one(self, kind: str, rng: np.random.Generator) -> str:
        """Return a text of one kind, such as "word", "running", "letters" or "latin"."""
        while True:
            text = getattr(self, f"_{kind}_text")(rng)
            if self.allows(text):
                return text

    def allows(self, text: str) -> bool:
        """Whether a text has none of the excluded words."""
        return not self._excluded.intersection(map(_fold, re.split(r"[\s.،؛]+", text)))

    def _word_text(self, rng: np.random.Generator) -> str:
        """Return a rare word nearly as often as a common one, or the network would favour those
        over names that it has never seen."""
        return self._arabic[int(len(self._arabic) * rng.random() ** 1.3)]

    def _running_text(self, rng: np.random.Generator) -> str:
        """Return a word about as often as it stands in prose, by Zipf's law."""
        return self._arabic[int(3 * (len(self._arabic) / 3) ** rng.random()) - 3]

    def _name_text(self, rng: np.random.Generator) -> str:
        makers = [self._word_text] * 13 + [self._letters_text] * 6 + [self._number_text]
        count = 3 if rng.random() < 0.12 else 2
        return " ".join(makers[i](rng) for i in rng.integers(len(makers), size=count))

    def _letters_text(self, rng: np.random.Generator) -> str:
        """Return random letters, so that the network learns to read and not to guess words."""
        count = rng.choice([2, 2, 2, 3, 3, 3, 4, 4, 5, 6])
        return "".join(rng.choice(list(LETTERS), count, p=self._letter_shares))

    def _shape_text(self, rng: np.random.Generator) -> str:
        """Return one letter or lam-alef, with tatweels to select its positional form."""
        shapes = [*(char for char in LETTERS if char not in _FOREIGN), *_LIGATURES]
        shape = shapes[rng.integers(len(shapes))]
        before = shape != "ء" and rng.random() < 0.4
        after = shape[-1] in DUAL_JOINING and rng.random() < 0.4
        return TATWEEL * before + shape + TATWEEL * after

    def _number_text(self, rng: np.random.Generator) -> str:
        digits = ARABIC_DIGITS if rng.random() < 0.6 else DIGITS[len(ARABIC_DIGITS) :]
        return "".join(rng.choice(list(digits), rng.choice([1, 1, 1, 2, 3, 4, 5])))

    def _latin_text(self, rng: np.random.Generator) -> str:
        word = self._latin[rng.integers(len(self._latin))]
        return str(rng.choice([word, word.title(), word.upper()], p=[0.5, 0.35, 0.15]))

    def _french_text(self, rng: np.random.Generator) -> str:
        """Return a word that is as in prose for one half, and for the other nearly any."""
        count = len(self._french)
        is_running = rng.random() < 0.5
        return self._french[
            int(3 * (count / 3) ** rng.random() - 3 if is_running else count * rng.random() ** 1.5)
        ]

    def _syllables_text(self, rng: np.random.Generator) -> str:
        """Return a made-up name in Latin letters, as a foreign one is spelt in French."""
        count = rng.integers(2, 5)
        return "".join(rng.choice(_ONSETS) + rng.choice(_NUCLEI) for _ in range(count))


def _fold(word: str) -> str:
    """Reduce a word to a form that its spelling variants share."""
    return as_written(word).replace(TATWEEL, "").translate(SAME_LETTER)
