"""The one class that a device's program uses."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from hwr_runtime.arrays import Array, Grey
from hwr_runtime.errors import ImageError, LabelError
from hwr_runtime.following import Follower, Loaded, load_scorer
from hwr_runtime.images import ImageLike, Page, load_image, pages_of
from hwr_runtime.labels import normalise_label
from hwr_runtime.preprocess.cleaning import clean
from hwr_runtime.results import Candidate, Result
from hwr_runtime.scoring import Scorer


class Recognizer:
    """Reads one cropped word or name at a time. Get one from `load`; threads may share it."""

    def __init__(self, source: Scorer | Follower) -> None:
        self._source = Loaded.of(source) if isinstance(source, Scorer) else source

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, follow: bool = False) -> Self:
        """Read and verify a bundle. Raises BundleError.

        With `follow`, whatever whole bundle takes the file's place is loaded in the background and
        used from then on. Otherwise the file is not used again.
        """
        return cls(Follower(Path(path)) if follow else load_scorer(Path(path)))

    def close(self) -> None:
        """Stop following. The model in hand goes on reading."""
        if isinstance(self._source, Follower):
            self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def labels(self) -> tuple[str, ...]:
        """The lexicon."""
        return tuple(self._loaded.indices)

    @property
    def codes(self) -> Mapping[str, str]:
        """By label, for the labels that have one."""
        return self._loaded.codes

    @property
    def model(self) -> str:
        """The id of the model in use."""
        return self._loaded.scorer.model

    def recognize(
        self, image: ImageLike, top: int = 5, allowed: Iterable[str] | None = None
    ) -> Result:
        """Read a path, bytes, an array or a Pillow image, and give the `top` best candidates.

        `allowed` narrows this call to some labels. Raises ImageError, also for a file of several
        pages, or LabelError when `allowed` is empty or has a label outside the lexicon.
        """
        loaded = self._loaded
        choices = _choices(loaded, top, allowed)
        return _read(loaded.scorer, load_image(image), top, choices)

    def recognize_batch(
        self, images: Iterable[ImageLike], top: int = 5, allowed: Iterable[str] | None = None
    ) -> list[Result]:
        """One result for each image, in order. An unreadable image's result has `error` set."""
        if isinstance(images, str | bytes):
            raise TypeError("images must be a collection of images; use recognize for one")
        loaded = self._loaded
        choices = _choices(loaded, top, allowed)
        return [_try(loaded.scorer, partial(load_image, each), top, choices) for each in images]

    def recognize_pages(
        self, image: ImageLike, top: int = 5, allowed: Iterable[str] | None = None
    ) -> list[Result]:
        """One result for each page. An unreadable page or file gives one with `error` set."""
        loaded = self._loaded
        choices = _choices(loaded, top, allowed)
        try:
            results = [_try(loaded.scorer, page, top, choices) for page in pages_of(image)]
        except ImageError as error:
            return [Result(model=loaded.scorer.model, error=str(error))]
        return [replace(r, page=n) for n, r in enumerate(results, 1)] if results[1:] else results

    @property
    def _loaded(self) -> Loaded:
        return self._source.loaded if isinstance(self._source, Follower) else self._source


def _choices(loaded: Loaded, top: int, allowed: Iterable[str] | None) -> Array | None:
    if top < 1:
        raise ValueError(f"top must be at least 1, not {top}")
    if allowed is None:
        return None
    labels = {normalise_label(x) for x in ([allowed] if isinstance(allowed, str) else allowed)}
    if not labels:
        raise LabelError("allowed: no label is given; pass None to allow all")
    labels -= loaded.retired
    if unknown := sorted(label for label in labels if label not in loaded.indices):
        raise LabelError(f"allowed: not in the lexicon: {', '.join(map(repr, unknown))}")
    return np.array(sorted(loaded.indices[label] for label in labels), int)


def _try(scorer: Scorer, page: Page, top: int, choices: Array | None) -> Result:
    try:
        return _read(scorer, page(), top, choices)
    except ImageError as error:
        return Result(model=scorer.model, error=str(error))


def _read(scorer: Scorer, page: Grey, top: int, choices: Array | None) -> Result:
    ink = clean(page)
    if ink is None:
        return Result(model=scorer.model)
    if choices is not None and not len(choices):
        return Result(model=scorer.model, error="allowed: an update has removed all these labels")
    reading = scorer.read(ink, top, choices)
    ranking = np.argsort(-reading.scores, kind="stable")
    if choices is not None:
        ranking = ranking[np.isin(reading.classes[ranking], choices)]
    entries = [scorer.classes[index] for index in reading.classes[ranking[:top]]]
    confidence, accepted = scorer.judge(reading, ranking[0])
    return Result(
        label=entries[0].label,
        code=entries[0].code,
        spellings=entries[0].spellings,
        confidence=confidence,
        accepted=accepted,
        calibration=scorer.spec.confidence.of(entries[0].enrolled).basis,
        candidates=tuple(
            Candidate(label=entry.label, score=score, code=entry.code, spellings=entry.spellings)
            for entry, score in zip(entries, reading.scores[ranking].tolist(), strict=False)
        ),
        model=scorer.model,
    )
