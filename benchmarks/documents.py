"""Measures names within lines, amounts in words, cheques and envelopes, on the test splits.

HWR_DATA=/path/to/data OPENBLAS_NUM_THREADS=1 python benchmarks/documents.py HANDS [NAME...]

HANDS is the folder that fetch-hands.sh filled. Whole pages are composed; see composed.py.
"""

import argparse
import logging
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import composed
from cases import Corpus
from hwr_runtime import Recognizer, Result
from hwr_runtime.words.lookalikes import on_paper
from hwr_trainer import Sample, Word, evaluate
from measures import command, in_turns, peak_memory, ratio, tesseract, timed
from parts import Parts

_TIMED_PAGES, _ROUNDS = 100, 3


def names(parts: Parts) -> str:
    """Also with each line's own name left out of the lexicon, when none should be accepted."""
    lines, lexicon = composed.names_within_lines(parts)
    bundle = composed.bundle_of(parts.corpus.scratch / "names", composed.NAME_FORM, lexicon)
    found = evaluate(bundle, lines, field="name")
    towns = composed.without_labels_of(lines, lexicon)
    bundle = composed.bundle_of(parts.corpus.scratch / "no-names", composed.NAME_FORM, towns)
    rejected = evaluate(bundle, lines, field="name").unknown_rejected
    shares = {"right": found.top[1], "accepted": found.accepted, "wrong": found.accepted_wrong}
    figures = [
        f"{key} {100 * (x or 0):.1f}" for key, x in (shares | {"rejected": rejected}).items()
    ]
    return " | ".join([f"{len(lines)} lines", *figures])


def cheques(
    parts: Parts,
    count: int,
    altered: bool = False,
    blank: bool = True,
    has_one_member: bool = False,
) -> str:
    def is_right(sample: Sample, field: str, result: Result) -> bool | None:
        return None if field == "date" else result.label == sample.label

    return _tally(
        _for_cheques(parts, blank, has_one_member),
        composed.cheques(parts, count, altered),
        is_right,
    )


def envelopes(
    parts: Parts, count: int, real: bool, altered: composed.Alteration | None = None
) -> str:
    def is_right(sample: Sample, field: str, result: Result) -> bool:
        if field == "town":
            return on_paper(result.label or "") == on_paper(sample.label)
        return bool(sample.code) and (result.label if field else result.code) == sample.code

    return _tally(_for_envelopes(parts), composed.envelopes(parts, count, real, altered), is_right)


def without_towns(parts: Parts) -> str:
    return _tally(_for_envelopes(parts), composed.without_towns(parts, 300), lambda *_: False)


def speed(parts: Parts) -> str:
    """Compare the default members with one member, with a model for release 0.2.0, and with one
    Tesseract process for all the pages, less its start-up."""
    towns = composed.gazetteer(parts)
    kinds = {
        "a cheque": (composed.cheque_form(), None, composed.cheques(parts, _TIMED_PAGES)),
        "an envelope": (
            composed.address_form(),
            towns,
            composed.envelopes(parts, _TIMED_PAGES, True),
        ),
    }
    return " | ".join(f"{name} {_timed(parts, *own)}" for name, own in kinds.items())


def _timed(parts: Parts, form: str, towns: list[Word] | None, samples: Iterable[Sample]) -> str:
    paths, folder = [], parts.corpus.scratch
    for number, sample in enumerate(samples):
        assert isinstance(sample.image, bytes)
        (path := folder / f"page-{number}").write_bytes(sample.image)
        paths.append(str(path))
    bundles = {
        "default": composed.bundle_of(folder / "default", form, towns),
        "one member": composed.bundle_of(folder / "alone", composed.with_one_member(form), towns),
        "0.2.0": composed.bundle_of(folder / "old", form, towns, "0.2.0"),
    }

    def ours(recognizer: Recognizer) -> float:
        return timed(lambda: list(map(recognizer.recognize_document, paths))) / len(paths)

    def theirs() -> float:
        return (tesseract(paths[:20], 3)[0] - tesseract(paths[:1], 3)[0]) / 19

    works = {name: partial(ours, Recognizer.load(bundle)) for name, bundle in bundles.items()}
    times = in_turns({**works, "Tesseract": theirs}, _ROUNDS)
    peak = peak_memory(command("hwr-recognize", bundles["default"], *paths, "--document"))
    return (
        f"takes {1e3 * np.median(times['default']):.0f} ms, "
        f"{ratio(times['default'] / times['0.2.0'])} of 0.2.0's time "
        f"and {ratio(times['default'] / times['Tesseract'])} of Tesseract's; "
        f"with one member {ratio(times['one member'] / times['0.2.0'])} of 0.2.0's; "
        f"{bundles['default'].stat().st_size / 1e6:.0f} MB of bundle, {peak:.0f} MB of memory"
    )


def _for_cheques(parts: Parts, blank: bool, has_one_member: bool = False) -> Recognizer:
    folder, form = parts.corpus.scratch / "cheque", composed.cheque_form(blank)
    return Recognizer.load(
        composed.bundle_of(folder, composed.with_one_member(form) if has_one_member else form)
    )


def _for_envelopes(parts: Parts) -> Recognizer:
    folder, towns = parts.corpus.scratch / "address", composed.gazetteer(parts)
    return Recognizer.load(composed.bundle_of(folder, composed.address_form(), towns))


def _tally(
    recognizer: Recognizer,
    samples: Iterable[Sample],
    is_right: Callable[[Sample, str, Result], bool | None],
) -> str:
    """Count the answers for the pages and for their fields, and the reasons for rejecting."""
    counts, reasons, pages = Counter[str](), Counter[str](), 0
    for pages, sample in enumerate(samples, 1):
        page = recognizer.recognize_document(sample.image)
        reasons[page.reason or ("accepted in grey", "accepted in G4")[pages % 2 == 0]] += 1
        for field, result in [("", page), *page.fields.items()]:
            if (right := is_right(sample, field, result)) is not None:
                counts[f"{field} right"] += right
                counts[f"{field} accepted"] += result.accepted
                counts[f"{field} accepted and wrong"] += result.accepted and not right
    figures = [f"{x.strip()} {n} ({100 * n / pages:.1f} %)" for x, n in counts.items()]
    return " | ".join([f"{pages} pages", *figures, str(dict(reasons.most_common()))])


MEASURES: dict[str, Callable[[Parts], str]] = {
    "names": names,
    "cheques": partial(cheques, count=3000),
    "cheques-altered": partial(cheques, count=1000, altered=True),
    "cheques-one-member": partial(cheques, count=1000, has_one_member=True),
    "cheques-no-blank": partial(cheques, count=403, blank=False),
    "envelopes": partial(envelopes, count=1000, real=True),
    "envelopes-drawn": partial(envelopes, count=500, real=False),
    "envelopes-altered": partial(envelopes, count=500, real=True, altered="any"),
    "envelopes-next-town": partial(envelopes, count=500, real=False, altered="nearest"),
    "envelopes-no-town": without_towns,
    "speed": speed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hands", type=Path, metavar="HANDS")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(MEASURES)}")
    a = parser.parse_args()
    cv2.setNumThreads(1)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        parts = Parts(Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), 1), "test", a.hands)
        for name in a.names or MEASURES:
            print(name, MEASURES[name](parts), sep=" | ", flush=True)
        counts = len(parts.figures), len(parts.towns), len(parts.lines), len(parts.digits)
        print("real parts: {} figures, {} words, {} lines, {} hands of digits".format(*counts))


if __name__ == "__main__":
    main()
