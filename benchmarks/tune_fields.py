"""Fits the generic calibration of each kind of field and of document, and prints it as
forms/confidence.toml. Run it after a change to the line network. It reads only training splits.

HWR_DATA=/path/to/data python benchmarks/tune_fields.py HANDS [KIND...]

HANDS is the folder that fetch-hands.sh filled.
"""

import argparse
import os
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

import composed
from cases import Corpus
from fields import form_bundle
from hwr_runtime.reading.loading import LoadedModel, load_model
from hwr_runtime.words.confidence import Calibration
from hwr_runtime.words.decision import confidence_of
from hwr_trainer import Sample, Word
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.fields import Reader, features_of, field_outcomes
from hwr_trainer.calibration.fitting import choose_threshold, refit
from hwr_trainer.calibration.outcomes import Outcomes
from hwr_trainer.datasets.faults import gathering
from parts import Parts, trusted_figures

ERRORS = {"cheque": 0.001, "address": 0.005}  # the others are for 1 %
WRONG_PAGE = 0.1  # its weight, since real paper has far fewer contradictions than these pages
# Other writing gives short values, so a fit would otherwise trust any long one.
WITHOUT_LENGTH = {"amount-in-figures", "amount-in-words", "name"}
# A few hundred scans cannot show that a lower threshold would keep the rate on other paper.
CAUTIOUS = {"number", "amount-in-figures", "amount-in-words", "date"}
HEADING = """\
# The generic calibration of each kind of field and of document, for the shipped line network.
# benchmarks/tune_fields.py prints this file."""

Trial = tuple[Reader, Iterable[Sample]]


def trials(parts: Parts) -> Iterator[tuple[str, list[Trial]]]:
    """Yield each kind, with readers of that kind and what they are to read."""
    corpus = parts.corpus
    lines, words, postcodes = (corpus.split(x, "train") for x in ("lines", "words", "postcodes"))
    figures = trusted_figures(corpus, "train")
    plain = load_model(form_bundle(corpus.scratch)).fields
    yield "text", [(plain["line"], lines + words)]  # words count as short lines
    yield "number", [(plain["figures"], figures + words), (plain["postcode"], postcodes)]

    def model(form: str, lexicon: Path | list[Word] | None = None) -> LoadedModel:
        return load_model(composed.bundle_of(corpus.scratch / "form", form, lexicon))

    cheque, address = (
        model(composed.cheque_form()),
        model(composed.address_form(), composed.gazetteer(parts)),
    )
    others = lines + words[::8]
    yield "amount-in-figures", [(cheque.fields["figures"], figures + others)]
    yield "amount-in-words", [(cheque.fields["words"], [*composed.amounts(parts, 700), *others])]
    yield "date", [(cheque.fields["date"], [*composed.dates(600), *figures[::4], *postcodes[::4]])]
    named, lexicon = composed.names_within_lines(parts)
    within = model(composed.NAME_FORM, lexicon).fields["name"], named
    absent = model(composed.NAME_FORM, composed.without_labels_of(named, lexicon)).fields["name"]
    yield "name", [within, (absent, named), (address.fields["town"], words[::2])]
    pages = chain(composed.cheques(parts, 806), composed.cheques(parts, 806, altered=True))
    yield "cheque", [(cheque.whole_pages(), pages)]
    kinds = (400, True, False), (200, False, False), (200, True, True)
    letters = [*(composed.envelopes(parts, *x) for x in kinds), composed.without_towns(parts, 200)]
    yield "address", [(address.whole_pages(), chain(*letters))]


def fitted(kind: str, own: list[Trial]) -> Calibration:
    with gathering(skip=False) as faults:
        each = [vars(field_outcomes(reader, list(samples), faults)) for reader, samples in own]
    pooled = Outcomes(**{key: np.concatenate([x[key] for x in each]) for key in each[0]})
    names = features_of(own[0][0])
    if kind in WITHOUT_LENGTH:
        pooled.features[:, names.index("length")] = 0
    if kind not in ERRORS:
        found = refit(names, Calibration(), pooled, Aim(), kind)
        return (
            replace(found, threshold=max(found.threshold, 1 - found.max_error))
            if kind in CAUTIOUS
            else found
        )
    weighed = replace(pooled, weight=np.where(pooled.right, 1, WRONG_PAGE))
    found = refit(names, Calibration(), weighed, Aim(), kind)
    # The threshold counts every wrong page in full, and for cheques lets none pass.
    confidence = confidence_of(pooled.features, found.weights_of(names), pooled.legibility)
    threshold = choose_threshold(confidence, pooled.right, pooled.weight, ERRORS[kind])
    if kind == "cheque" or threshold is None:
        threshold = float(confidence[~pooled.right].max()) + 1e-4
    return replace(found, threshold=threshold, max_error=ERRORS[kind])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hands", type=Path, metavar="HANDS")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help="default: all")
    a = parser.parse_args()
    print(HEADING)
    with tempfile.TemporaryDirectory() as scratch:
        parts = Parts(Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), 1), "train", a.hands)
        for kind, own in trials(parts):
            if a.kinds and kind not in a.kinds:
                continue
            found = fitted(kind, own)
            print(f"\n[{kind}]\nthreshold = {found.threshold:.4f}\nmax_error = {found.max_error}")
            print(
                *(f"weights.{x} = {y}" for x, y in found.weights.items() if y), sep="\n", flush=True
            )


if __name__ == "__main__":
    main()
