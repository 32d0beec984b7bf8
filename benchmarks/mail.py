"""Measures a stream of composed envelopes, in the sizes, fonts and hands that were kept back.

HWR_DATA=/path/to/data OPENBLAS_NUM_THREADS=1 python benchmarks/mail.py HANDS [NAME...]

HANDS is the folder that fetch-hands.sh filled. The pages come from mail_stream.py.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache, partial

import composed
from hwr_runtime import Recognizer
from mail_stream import KINDS, Post
from parts import Parts
from reports import run_measures, shares

_TO_BE_REJECTED = ("altered", "abroad", "unlisted", "sender-only")


def sorted_mail(parts: Parts, kind: str) -> str:
    """A town is right if its postcode is, since several towns have one name."""
    read, counts, reasons = _reader(parts).recognize_document, Counter[str](), Counter[str]()
    pages = 100 if kind in _TO_BE_REJECTED else 300
    for sample, to, origin in Post(parts).samples(kind, pages):
        page = read(sample.image)
        is_wrong = page.accepted and page.code != sample.code
        is_partial = bool(page.region) and not page.accepted
        counts["to the town"] += page.accepted
        counts["to a wrong town"] += is_wrong
        counts["to the sender"] += is_wrong and origin is not None and page.code == origin.code
        counts["only to the province"] += is_partial
        counts["to a wrong province"] += is_partial and (
            page.region != to.regions[1] or not sample.code
        )
        reasons[page.reason or "accepted"] += 1
    return f"{shares(counts, pages)} | {dict(reasons.most_common())}"


@cache
def _reader(parts: Parts) -> Recognizer:
    folder, form = parts.corpus.scratch / "mail", composed.address_form()
    return Recognizer.load(composed.bundle_of(folder, form, Post(parts).lexicon))


MEASURES: dict[str, Callable[[Parts], str]] = {x: partial(sorted_mail, kind=x) for x in KINDS}

if __name__ == "__main__":
    run_measures(__doc__, MEASURES)
