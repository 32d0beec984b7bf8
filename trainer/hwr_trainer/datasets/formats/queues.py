"""Reads a review queue as a data set: what people have decided, and what two fields agreed on."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rapidfuzz.distance import Levenshtein

from hwr_runtime.images import ImageLike, load_scan
from hwr_runtime.results import Result
from hwr_runtime.review.items import Decision, Item
from hwr_runtime.review.queue import Queue
from hwr_runtime.text.lines import TO_ASCII_DIGITS
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.sample import Sample

CONTENTS = {"word": "word", "text": "text", "number": "number", "amount-in-figures": "number"}
"""What a network learns from each kind of image whose label gives its writing."""
_MARGIN = 3  # pixels around writing that is cut from a page; more would take in the form's print


def read_queue(folder: Path, content: str, faults: Faults) -> list[Sample]:
    """Return the images that show a `content` of "word", "text" or "number", labelled as written.

    A page gives the crop of its figures or its postcode. Clipped images are left out.
    """
    queue, samples = Queue(folder), []
    for item in queue.items():
        if not (answer := item.answer) or not answer.label or item.result.reason == "clipped":
            continue
        for part, label in ((x, y) for kind, x, y in _writings(item, answer) if kind == content):
            if png := queue.image(item.id):
                with faults.noted():
                    sample = sample_of(item, png, folder, label)
                    samples.append(
                        replace(sample, image=_crop(png, part), code=None) if part else sample
                    )
    return samples


def sample_of(item: Item, png: bytes, folder: Path, label: str) -> Sample:
    """Raises DataError if a reviewer's text cannot be a label."""
    code = item.answer.code if item.answer else None
    return Sample(png, label, origin=f"{folder}: item {item.id}", code=code)


def _writings(item: Item, answer: Decision) -> Iterator[tuple[str, Result | None, str]]:
    """Yield each writing's content, its field's result if it is a part of a page, and its text."""
    kind, label = item.subject.kind, str(answer.label)
    if kind == "amount-in-figures":
        yield "number", None, _digits_written(label, item.result)
    elif kind in CONTENTS:
        yield CONTENTS[kind], None, label
    elif item.subject.pair:
        first, second = (item.result.fields.get(name, Result()) for name in item.subject.pair)
        # The figures are in their zone whatever was read. Anything else must have been read right.
        if kind == "cheque" and first.box and item.result.reason != "mismatch":
            yield "number", first, _digits_written(label, first)
        if kind == "address" and second.box and answer.code and second.label == answer.code:
            yield "number", second, answer.code


def _digits_written(amount: str, result: Result) -> str:
    """Return an amount's digits, with as many of its final zeros as seem to have been written."""
    whole, _, part = amount.partition(".")
    seen = "".join(
        filter(str.isdigit, (result.text or result.label or "").translate(TO_ASCII_DIGITS))
    )
    forms = [whole + part[:length] for length in range(len(part.rstrip("0")), len(part) + 1)]
    return min(forms, key=lambda x: (Levenshtein.distance(x, seen), abs(len(x) - len(seen))))


def _crop(png: bytes, part: Result) -> ImageLike:
    left, top, right, bottom = part.box or (0, 0, 0, 0)
    rows, columns = (
        slice(max(a - _MARGIN, 0), b + _MARGIN) for a, b in ((top, bottom), (left, right))
    )
    return load_scan(png).grey[rows, columns].copy()
