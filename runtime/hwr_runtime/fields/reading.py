"""Reads one field of a form, from a page to a result."""

import math
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime._internal.schema import parse_json
from hwr_runtime.bundle.manifest import FORM, language_part, line_network_part
from hwr_runtime.bundle.reader import Bundle
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.fields.form import Form
from hwr_runtime.fields.kinds import FIELD_FEATURES, Decoding, Field
from hwr_runtime.fields.language import LanguageModel
from hwr_runtime.fields.network import BLANK, LineGraph
from hwr_runtime.results import Result
from hwr_runtime.words.confidence import Calibration, logistic
from hwr_runtime.words.decision import confidence_of, reason_for


@dataclass(frozen=True)
class FieldReading:
    """What a field's image gave, before any confidence is put on it."""

    decoding: Decoding
    legibility: float
    """The probability that the image is neither crossed out nor noise."""
    box: tuple[int, int, int, int]


@dataclass(frozen=True)
class FieldReader:
    """Reads images of one field. Threads may share it. Its methods raise LineTooLong."""

    field: Field
    network: LineGraph
    cleaning: int
    language: LanguageModel | None = None
    model: str | None = None

    def read(self, page: Grey, top: int) -> FieldReading | None:
        """Clean, run and decode a page. Returns None if it is blank."""
        if (writing := clean_field(page, self.cleaning)) is None:
            return None
        columns = self.network(writing.ink)
        legibility = float(logistic(-columns.illegibility))
        return FieldReading(self.field.decode(columns, top, self.language), legibility, writing.box)

    def result(self, page: Grey, top: int) -> Result:
        """Read a page, and decide whether to accept its best value."""
        if (reading := self.read(page, top)) is None:
            return Result(model=self.model, reason="blank")
        decoding, calibration = reading.decoding, self.field.confidence or Calibration()
        confidence = 0.0
        if not decoding.objection:
            weights = calibration.weights_of(FIELD_FEATURES)
            confidence = float(confidence_of(decoding.features, weights, reading.legibility))
        accepted = not decoding.objection and confidence >= calibration.threshold
        return Result(
            label=decoding.label,
            text=decoding.text if decoding.text not in ("", decoding.label) else None,
            confidence=confidence,
            accepted=accepted,
            reason=None if accepted else reason_for(reading.legibility, decoding.objection),
            calibration=calibration.basis,
            candidates=decoding.candidates,
            box=reading.box,
            model=self.model,
        )

    def fingerprint(self, page: Grey) -> tuple[float, ...]:
        """Sum up the network's output on a probe in a few numbers.

        Unlike a decoded value, they change only a little when a processor rounds differently.
        """
        if (writing := clean_field(page, self.cleaning)) is None:
            return ()
        columns = self.network(writing.ink)
        probabilities = np.exp(columns.logs.astype(float))
        written = len(probabilities) - probabilities[:, BLANK].sum()
        entropy = -(probabilities * columns.logs).sum()
        return float(written), float(entropy), math.asinh(columns.illegibility)


def field_readers_of(bundle: Bundle) -> dict[str, FieldReader]:
    """Load a bundle's form and the files that it names, if it has one. Raises BundleError."""
    if FORM not in bundle.manifest.parts:
        return {}
    with bundle.error_context(FORM):
        form = parse_json(Form, bundle.read(FORM))
    networks = {}
    for key in form.networks():
        with bundle.error_context(line_network_part(key)):
            networks[key] = LineGraph(bundle.read(line_network_part(key)))
    languages: dict[str | None, LanguageModel] = {}
    for key in form.languages():
        with bundle.error_context(language_part(key)):
            languages[key] = LanguageModel(bundle.read(language_part(key)))
    return {
        name: FieldReader(
            x, networks[x.network], form.cleaning, languages.get(x.language_key), bundle.model
        )
        for name, x in form.fields.items()
    }
