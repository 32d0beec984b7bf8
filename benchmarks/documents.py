"""Measures names within lines, amounts in words, cheques and envelopes, on the test splits.

HWR_DATA=/path/to/data OPENBLAS_NUM_THREADS=1 python benchmarks/documents.py HANDS [NAME...]

HANDS is the folder that fetch-hands.sh filled. Whole pages are composed; see composed.py.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

import composed
from hwr_runtime import Recognizer, Result
from hwr_runtime.words.lookalikes import on_paper
from hwr_trainer import Sample, evaluate
from parts import Parts
from reports import run_measures, shares


def names(parts: Parts) -> str:
    """Also with each line's own name left out of the lexicon, when none should be accepted."""
    lines, lexicon = composed.names_within_lines(parts)
    bundle = composed.bundle_of(parts.corpus.scratch / "names", composed.NAME_FORM, lexicon)
    found = evaluate(bundle, lines, field="name")
    towns = composed.without_labels_of(lines, lexicon)
    bundle = composed.bundle_of(parts.corpus.scratch / "no-names", composed.NAME_FORM, towns)
    rejected = evaluate(bundle, lines, field="name").unknown_rejected
    rates = {"right": found.top[1], "accepted": found.accepted, "wrong": found.accepted_wrong}
    figures = [f"{key} {100 * (x or 0):.1f}" for key, x in (rates | {"rejected": rejected}).items()]
    return " | ".join([f"{len(lines)} lines", *figures])


def amounts(parts: Parts) -> str:
    """Amounts in words, as a field alone."""
    bundle = composed.bundle_of(parts.corpus.scratch / "cheque", composed.cheque_form())
    found = evaluate(bundle, list(composed.amounts(parts, 1000)), field="words")
    rates = {"right": found.top[1], "accepted": found.accepted, "wrong": found.accepted_wrong}
    return " | ".join(f"{key} {100 * (x or 0):.1f}" for key, x in rates.items())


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
    return f"{shares(counts, pages)} | {dict(reasons.most_common())}"


MEASURES: dict[str, Callable[[Parts], str]] = {
    "names": names,
    "amounts": amounts,
    "cheques": partial(cheques, count=1000),
    "cheques-altered": partial(cheques, count=500, altered=True),
    "cheques-one-member": partial(cheques, count=403, has_one_member=True),
    "cheques-no-blank": partial(cheques, count=403, blank=False),
    "envelopes": partial(envelopes, count=1000, real=True),
    "envelopes-drawn": partial(envelopes, count=500, real=False),
    "envelopes-altered": partial(envelopes, count=500, real=True, altered="any"),
    "envelopes-next-town": partial(envelopes, count=500, real=False, altered="nearest"),
}


if __name__ == "__main__":
    run_measures(__doc__, MEASURES)
