"""Fits and writes the built-in projection of the `gradients` feature, from synthetic handwriting.

python trainer/make_projection.py WORDS.txt

WORDS.txt is a lexicon of words to keep out of the synthetic texts. The projection is Fisher's
linear discriminant with each text as a class, pooled over the default recipe's three
normalisations.
"""

import sys

import numpy as np
from scipy.linalg import eigh

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.files import write_atomically
from hwr_runtime.bundle.tensors import pack_tensors
from hwr_runtime.features.gradients import Gradients
from hwr_runtime.preprocess.resampling import Box, Equimass, Moments
from hwr_trainer.datasets.lexicon import read_lexicon
from hwr_trainer.network.vocabulary import Vocabulary
from hwr_trainer.parallel.workers import in_parallel, seeded
from hwr_trainer.recipes import SHIPPED_PROJECTION
from hwr_trainer.synthesis.words import synthesise, synthesiser_with

TEXTS, IMAGES = 2000, 8  # the number of texts, and of images of each
DIMENSIONS = 112
# Regularisation, as a share of the mean within-text variance. Real handwriting varies in ways that
# synthetic handwriting does not.
RIDGE = 1.0
# The total within-text variance after the projection, as a share of that before it. This keeps
# distances about as they are without the projection.
SPREAD = 0.82


def features_of(numbered: tuple[int, str]) -> Array:
    """Synthesise a numbered text, and return its features (normalisations, images, features)."""
    inks = synthesise(synthesiser_with(()), numbered[1], IMAGES, seeded("projection", *numbered))
    return np.array(
        [[Gradients(stride=2)(step(x)) for x in inks] for step in (Box(), Moments(), Equimass())]
    )


def covariance(centred: Array) -> Array:
    rows = centred.reshape(-1, centred.shape[-1]).astype(np.float64)
    return rows.T @ rows / len(rows)


def main() -> None:
    vocabulary, rng = Vocabulary(read_lexicon(sys.argv[1])), seeded("projection")
    texts = [(number, vocabulary.draw(rng)) for number in range(TEXTS)]
    features = np.array(list(in_parallel(features_of, texts, -1, "Drawing")))
    within = covariance(features - features.mean(axis=2, keepdims=True))
    total = covariance(features - features.mean(axis=(0, 2), keepdims=True))
    ridge = RIDGE * np.trace(within) / len(within) * np.eye(len(within))
    matrix = eigh(total, within + ridge)[1][:, ::-1][:, :DIMENSIONS].T
    matrix *= np.sqrt(SPREAD * np.trace(within) / np.trace(matrix @ within @ matrix.T))
    write_atomically(SHIPPED_PROJECTION, pack_tensors({"matrix": matrix.astype(np.float16)}))


if __name__ == "__main__":
    main()
