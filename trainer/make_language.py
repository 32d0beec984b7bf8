"""Writes the shipped language model, from wordfreq's Arabic words (Robyn Speer; CC BY-SA 4.0).

pip install ".[network]" && python trainer/make_language.py
"""

from collections import defaultdict
from itertools import islice

from wordfreq import get_frequency_dict

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.text.lines import comparable_words
from hwr_runtime.text.script import LETTERS
from hwr_trainer.network.lines.language import SHIPPED_LANGUAGE, language_model

WORDS, STATES = 150_000, 32_000


def arabic_frequencies() -> dict[str, float]:
    """Return the commonest words, with those that compare as equal counted together."""
    frequencies: dict[str, float] = defaultdict(float)
    for word, frequency in islice(get_frequency_dict("ar").items(), WORDS):
        if set(word) <= set(LETTERS):
            frequencies[comparable_words(word)[0]] += frequency
    return frequencies


if __name__ == "__main__":
    write_atomically(SHIPPED_LANGUAGE, language_model(arabic_frequencies(), STATES))
