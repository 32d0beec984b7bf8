"""Writes the shipped language models, from wordfreq's words (Robyn Speer; CC BY-SA 4.0).

pip install ".[network]" && python trainer/make_language.py
"""

import string
from collections import defaultdict
from itertools import islice

from wordfreq import get_frequency_dict

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.text.lines import VARIANTS, comparable_words
from hwr_runtime.text.script import LETTERS
from hwr_trainer.network.lines.language import SHIPPED_LANGUAGES, language_model

WORDS = 150_000
STATES = {"arabic": 32_000, "french": 24_000}
SPELT_WITH = {
    "arabic": LETTERS,
    "french": string.ascii_lowercase + "".join(filter(str.islower, VARIANTS)),
}


def frequencies_of(language: str) -> dict[str, float]:
    """Return the commonest words, with those that compare as equal counted together.

    A line is searched from the right, so words of Latin script are reversed.
    """
    frequencies: dict[str, float] = defaultdict(float)
    for word, frequency in islice(get_frequency_dict(language[:2]).items(), WORDS):
        if set(word) <= set(SPELT_WITH[language]):
            folded = comparable_words(word)[0]
            frequencies[folded[::-1] if folded.isascii() else folded] += frequency
    return frequencies


if __name__ == "__main__":
    for name, path in SHIPPED_LANGUAGES.items():
        write_atomically(path, language_model(frequencies_of(name), STATES[name]))
