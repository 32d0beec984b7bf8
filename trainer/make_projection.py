"""Writes the shipped projection of the `gradients` feature, from synthetic handwriting alone.

python trainer/make_projection.py WORDS.txt        the words are never drawn

It is Fisher's discriminant between texts, pooled over the default recipe's three normalisations.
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

TEXTS, IMAGES = 2000, 8
DIMENSIONS = 112
RIDGE = 1.0  # of the mean variance within a text; real hands vary in ways that these do not
SPREAD = 0.82  # of that variance, which keeps distances about as they are without the projection


def features_of(numbered: tuple[int, str]) -> Array:
    """(normalisations, images, features)"""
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
