"""Measures a stream of composed cheques with no zones, on the banks, fonts and writers kept back.

HWR_DATA=/path/to/data OPENBLAS_NUM_THREADS=1 python benchmarks/cheques.py HANDS [NAME...]

HANDS is the folder that fetch-hands.sh filled. The pages come from cheque_stream.py.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import composed
from cheque_stream import DETAILS, FORM, KINDS, Cheque, Stream
from forms import saved
from hwr_runtime import Recognizer, Result
from hwr_trainer.parallel.workers import seeded
from parts import Parts
from reports import run_measures, shares
from spoilt_pages import WAYS, two_at_once


def plain(parts: Parts, kind: str) -> str:
    read = _reader(parts, FORM).recognize_document
    return _tally((read(x.image), own.amount) for x, own in Stream(parts).samples(kind, 300))


def with_slip(parts: Parts) -> str:
    read = _reader(parts, FORM).recognize_document
    return _tally((read(x, expected=own.amount), own.amount) for x, own in _mixed(parts, 100))


def with_wrong_slip(parts: Parts) -> str:
    """The slip differs from the cheque in one digit, so nothing should be accepted."""
    read = _reader(parts, FORM).recognize_document

    def slip(own: Cheque) -> str:
        units, cents = own.amount.split(".")
        return f"{composed.with_a_digit_changed(units, seeded(0, own.code))}.{cents}"

    return _tally((read(x, expected=slip(own)), None) for x, own in _mixed(parts, 75))


def altered(parts: Parts, has_slip: bool = False) -> str:
    """The words differ from the figures in one digit. Any slip has the amount of the figures."""
    read, pages = _reader(parts, FORM).recognize_document, _mixed(parts, 100, is_altered=True)
    return _tally((read(x, expected=own.amount if has_slip else None), None) for x, own in pages)


def spoilt(parts: Parts, way: str) -> str:
    read = _reader(parts, FORM).recognize_document
    return _tally(
        (read(saved(WAYS[way](own.page, seeded(number, way)), "PNG")), own.amount)
        for number, (_, own) in enumerate(_mixed(parts, 20))
    )


def doubles(parts: Parts) -> str:
    read, pages = _reader(parts, FORM).recognize_document, [x.page for _, x in _mixed(parts, 20)]
    scans = (two_at_once(x, pages[n - 23], seeded(n, "two")) for n, x in enumerate(pages))
    return _tally((read(scan), None) for scan in scans)


def details(parts: Parts) -> str:
    """Count the dates, the code lines and the signatures, with a form that asks for them."""
    form = DETAILS + FORM.replace('"words" }', '"words", signature = true }')
    read, counts = _reader(parts, form).recognize_document, Counter[str]()
    for pages, (image, own) in enumerate(_mixed(parts, 50), 1):  # noqa: B007
        page = read(image)
        for name, truth in (("date", own.date), ("code", own.code)):
            found = page.fields.get(name, Result())
            counts[f"{name} right"] += found.label == truth
            counts[f"{name} accepted"] += found.accepted
            counts[f"{name} accepted and wrong"] += found.accepted and found.label != truth
        counts["unsigned"] += not own.is_signed
        counts["unsigned and accepted"] += page.accepted and not own.is_signed
        counts["signed and called unsigned"] += own.is_signed and page.reason == "no-signature"
        counts["accepted"] += page.accepted
    return shares(counts, pages)


@cache
def _reader(parts: Parts, form: str) -> Recognizer:
    return Recognizer.load(composed.bundle_of(parts.corpus.scratch / str(len(form)), form))


def _mixed(parts: Parts, each: int, is_altered: bool = False) -> Iterator[tuple[bytes, Cheque]]:
    for kind in KINDS:
        for sample, own in Stream(parts).samples(kind, each, is_altered):
            assert isinstance(sample.image, bytes)
            yield sample.image, own


def _tally(answers: Iterable[tuple[Result, str | None]]) -> str:
    counts, reasons, pages = Counter[str](), Counter[str](), 0
    for pages, (result, truth) in enumerate(answers, 1):  # noqa: B007
        counts["right"] += truth is not None and result.label == truth
        counts["accepted"] += result.accepted
        counts["accepted and wrong"] += result.accepted and result.label != truth
        reasons[result.reason or "accepted"] += 1
    return f"{shares(counts, pages)} | {dict(reasons.most_common())}"


MEASURES: dict[str, Callable[[Parts], str]] = {
    **{kind: partial(plain, kind=kind) for kind in KINDS},
    "slip": with_slip,
    "wrong-slip": with_wrong_slip,
    "altered": altered,
    "altered-with-slip": partial(altered, has_slip=True),
    **{way.replace(" ", "-"): partial(spoilt, way=way) for way in WAYS},
    "two-at-once": doubles,
    "details": details,
}

if __name__ == "__main__":
    run_measures(__doc__, MEASURES)
