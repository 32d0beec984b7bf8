"""A left-to-right hidden Markov model for each class, trained by hmmlearn and scored by Viterbi."""

import logging
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from hmmlearn.hmm import CategoricalHMM, GaussianHMM
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import ClosedSetModel, logarithms

MOVES = 3
"""A state is followed by itself, the next, or the one after."""

# The strengths of each state's priors, in frames. They keep a class with few samples stable.
_MEAN_PRIOR, _VARIANCE_PRIOR, _SYMBOL_PRIOR = 0.1, 20.0, 3.0
_CODEBOOK_FRAMES = 20000  # the most frames that K-means is fitted to


@dataclass(frozen=True)
class _Markov(ClosedSetModel):
    """What the continuous and the discrete HMM share: the transitions and Viterbi decoding."""

    states: int = 10
    iterations: int = 5
    end: Literal["any", "last"] = added_in("0.2.0", "any")
    """The state that a path may end in. With "any", a word can match a class by its start alone."""
    reads_frames: ClassVar[bool] = True

    def check_parameters(self) -> None:
        require(MOVES <= self.states <= 128, "states", self.states, f"from {MOVES} to 128")
        require(self.iterations >= 1, "iterations", self.iterations, "at least 1")

    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        """Return the log probability (images, classes) of each class's best path.

        `vectors` is (images, frames, values). The tensor `moves` (MOVES, classes, states) holds the
        log probability of advancing 0, 1 or 2 states from each state.
        """
        moves, emissions = tensors["moves"].transpose(0, 2, 1).copy(), self.emitter(tensors)
        found = []
        for frames in map(emissions, vectors):
            paths = frames[0] + logarithms(np.eye(self.states, 1)).astype(np.float32)
            for frame in frames[1:]:
                leaving = paths + moves
                paths = leaving[0]
                for far in range(1, MOVES):
                    np.maximum(paths[far:], leaving[far, :-far], out=paths[far:])
                paths += frame
            found.append(paths[self.first_final_state(len(frames)) :].max(axis=0))
        return np.array(found)

    def first_final_state(self, frames: int) -> int:
        """Return the first state that a path may end in.

        It is 0 if the frames are too few for a path to reach the last.
        """
        last = self.states - 1
        return last if self.end == "last" and (MOVES - 1) * (frames - 1) >= last else 0

    @abstractmethod
    def emitter(self, tensors: Tensors) -> Callable[[Array], Array]:
        """Return a function that gives one image's emission log probabilities.

        It maps (frames, values) to (frames, states, classes).
        """

    def _evenly(self, frames: int) -> Array:
        """Return initial weights (states, frames) that divide a word evenly among the states."""
        apart = np.linspace(0, self.states - 1, frames) - np.arange(self.states)[:, None]
        weights = np.exp(-np.abs(apart) * 2)
        return weights / weights.sum(axis=1, keepdims=True)

    def _train(self, model: Any, sequences: Array) -> Array:
        """Fit an hmmlearn model in place, and return its log transitions (MOVES, states)."""
        band = sum(np.eye(self.states, k=far) * w for far, w in enumerate((0.5, 0.4, 0.1)))
        model.startprob_ = np.eye(self.states)[0]
        model.transmat_ = band / np.sum(band, axis=1, keepdims=True)
        model.set_params(init_params="", n_iter=self.iterations, transmat_prior=1 + band)
        # hmmlearn warns of every small class, and of a likelihood that falls because of the priors.
        logging.getLogger("hmmlearn").setLevel(logging.ERROR)
        model.fit(np.concatenate(sequences), [sequences.shape[1]] * len(sequences))
        moves = [np.pad(np.diagonal(model.transmat_, far), (0, far)) for far in range(MOVES)]
        return logarithms(np.array(moves)).astype(np.float32)


@dataclass(frozen=True)
class ContinuousHmm(_Markov):
    """An HMM whose states each emit a Gaussian with a diagonal covariance."""

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        vectors = vectors.astype(np.float64)
        overall = vectors.var(axis=(0, 1))
        overall += 1e-3 * overall.mean() + 1e-9
        moves, means, variances = [], [], []
        for index in range(truth.max() + 1):
            own = vectors[truth == index]
            start = self._evenly(own.shape[1]) @ own.mean(axis=0)
            model = GaussianHMM(
                self.states,
                params="tmc",
                means_prior=start,
                means_weight=_MEAN_PRIOR,
                covars_prior=_VARIANCE_PRIOR * overall / 2,
                covars_weight=_VARIANCE_PRIOR + 1,
            )
            model.means_, model.covars_ = start, np.tile(overall, (self.states, 1))
            moves.append(self._train(model, own))
            means.append(model.means_)
            variances.append(np.diagonal(model.covars_, axis1=1, axis2=2))
        return {
            "moves": np.stack(moves, axis=1),
            "frames": np.array(vectors.shape[1:2], np.int32),
            "means": np.array(means, np.float32),
            "variances": np.array(variances, np.float32),
        }

    def emitter(self, tensors: Tensors) -> Callable[[Array], Array]:
        by_state = {name: tensors[name].transpose(1, 0, 2) for name in ("means", "variances")}
        weights, constants = gaussian_terms(by_state)

        def emissions(frames: Array) -> Array:
            terms = np.hstack([np.square(frames, dtype=np.float64), frames]) @ weights + constants
            return terms.astype(np.float32).reshape(len(frames), self.states, -1)

        return emissions


def gaussian_terms(tensors: Tensors) -> tuple[Array, Array]:
    """Return (weights, constants) that give all states' log densities in one matrix product.

    The densities of a frame x are [x², x] @ weights + constants.
    """
    means, variances = (np.concatenate(tensors[k], dtype=float) for k in ("means", "variances"))
    constants = -(means**2 / variances + np.log(2 * np.pi * variances)).sum(axis=1) / 2
    return np.hstack([-0.5 / variances, means / variances]).T, constants


@dataclass(frozen=True)
class DiscreteHmm(_Markov):
    """An HMM over a codebook: each frame becomes the nearest of `symbols` K-means centres."""

    symbols: int = 64

    def check_parameters(self) -> None:
        super().check_parameters()
        require(2 <= self.symbols <= 4096, "symbols", self.symbols, "from 2 to 4096")

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        frames = np.concatenate(vectors)
        some = np.random.default_rng(seed).permutation(frames)[:_CODEBOOK_FRAMES]
        count = min(self.symbols, len(np.unique(some, axis=0)))
        codebook = KMeans(count, random_state=seed).fit(some).cluster_centers_.astype(np.float32)
        codes = _quantised(frames, codebook).reshape(vectors.shape[:2])
        common = (np.bincount(codes.ravel(), minlength=count) + 1) / (codes.size + count)
        moves, emitted = [], []
        for index in range(truth.max() + 1):
            own = codes[truth == index]
            model = CategoricalHMM(
                self.states,
                params="te",
                n_features=count,
                emissionprob_prior=1 + _SYMBOL_PRIOR * common,
            )
            start = self._evenly(own.shape[1]) @ np.eye(count)[own].mean(axis=0)
            model.emissionprob_ = 0.8 * start + 0.2 * common
            moves.append(self._train(model, own[..., None]))
            emitted.append(logarithms(model.emissionprob_.T))
        return {
            "moves": np.stack(moves, axis=1),
            "frames": np.array(vectors.shape[1:2], np.int32),
            "codebook": codebook,
            "emitted": np.stack(emitted, axis=1).astype(np.float32),
        }

    def emitter(self, tensors: Tensors) -> Callable[[Array], Array]:
        emitted = tensors["emitted"].transpose(0, 2, 1).copy()
        return lambda frames: emitted[_quantised(frames, tensors["codebook"])]


def _quantised(frames: Array, codebook: Array) -> Array:
    return cdist(frames, codebook, "sqeuclidean").astype(np.float32).argmin(axis=1)
