"""The one class that a device's program uses."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hwr_runtime.arrays import Array
from hwr_runtime.bundle import open_bundle
from hwr_runtime.errors import ImageError, LabelError
from hwr_runtime.images import ImageLike, load_image
from hwr_runtime.labels import normalise_label
from hwr_runtime.preprocess.cleaning import clean
from hwr_runtime.results import Candidate, Result
from hwr_runtime.scoring import Scorer


class Recognizer:
    """Reads one cropped word or name at a time. Get one from `load`; threads may share it."""

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._labels = tuple(entry.label for entry in scorer.classes)
        self._indices = {label: index for index, label in enumerate(self._labels)}

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Recognizer":
        """Read and verify a bundle. The file is not used afterwards. Raises BundleError."""
        with open_bundle(Path(path)) as bundle:
            for part in bundle.manifest.parts:
                if part.startswith(
                    "probes"
                ):  # unused here, but a damaged file is not to be trusted
                    bundle.read(part)
            return cls(Scorer(bundle))

    @property
    def labels(self) -> tuple[str, ...]:
        """The lexicon."""
        return self._labels

    def recognize(
        self, image: ImageLike, top: int = 5, allowed: Iterable[str] | None = None
    ) -> Result:
        """Read a path, bytes, an array or a Pillow image, and give the `top` best candidates.

        `allowed` narrows this call to some labels. Raises ImageError, or LabelError when `allowed`
        is empty or has a label outside the lexicon.
        """
        return self._read(image, top, self._choices(top, allowed))

    def recognize_batch(
        self, images: Iterable[ImageLike], top: int = 5, allowed: Iterable[str] | None = None
    ) -> list[Result]:
        """One result for each image, in order. An unreadable image's result has `error` set."""
        if isinstance(images, str | bytes):
            raise TypeError("images must be a collection of images; use recognize for one")
        choices = self._choices(top, allowed)
        results = []
        for image in images:
            try:
                results.append(self._read(image, top, choices))
            except ImageError as error:
                results.append(Result(error=str(error)))
        return results

    def _choices(self, top: int, allowed: Iterable[str] | None) -> Array | None:
        if top < 1:
            raise ValueError(f"top must be at least 1, not {top}")
        if allowed is None:
            return None
        labels = {normalise_label(x) for x in ([allowed] if isinstance(allowed, str) else allowed)}
        if unknown := sorted(labels - self._indices.keys()):
            raise LabelError(f"allowed: not in the lexicon: {', '.join(map(repr, unknown))}")
        if not labels:
            raise LabelError("allowed: no label is given; pass None to allow all")
        return np.array(sorted(self._indices[label] for label in labels))

    def _read(self, image: ImageLike, top: int, choices: Array | None) -> Result:
        ink = clean(load_image(image))
        if ink is None:
            return Result()
        reading = self._scorer.read(ink, top, choices)
        ranking = np.argsort(-reading.scores, kind="stable")
        if choices is not None:
            ranking = ranking[np.isin(reading.classes[ranking], choices)]
        entries = [self._scorer.classes[index] for index in reading.classes[ranking[:top]]]
        confidence, accepted = self._scorer.judge(reading, ranking[0])
        return Result(
            label=entries[0].label,
            code=entries[0].code,
            spellings=entries[0].spellings,
            confidence=confidence,
            accepted=accepted,
            calibration=self._scorer.spec.confidence.of(entries[0].enrolled).basis,
            candidates=tuple(
                Candidate(
                    label=entry.label, score=score, code=entry.code, spellings=entry.spellings
                )
                for entry, score in zip(entries, reading.scores[ranking].tolist(), strict=False)
            ),
        )
