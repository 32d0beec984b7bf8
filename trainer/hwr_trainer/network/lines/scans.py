"""Turns a user's transcribed lines or labelled numbers into examples for the line network."""

import logging
from collections.abc import Sequence
from typing import Literal

from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.errors import ImageError
from hwr_runtime.fields.kinds import NumberField
from hwr_runtime.text.lines import reordered, spelt_with
from hwr_trainer.datasets import Data, Sample, read_samples
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.errors import DataError
from hwr_trainer.network.lines.examples import network_input
from hwr_trainer.network.shards import Example
from hwr_trainer.parallel.workers import with_progress
from hwr_trainer.store.scans import scan_key

Content = Literal["text", "number"]

_log = logging.getLogger("hwr")


def real_examples(
    data: Data, content: Content | None, symbols: Sequence[str], faults: Faults
) -> dict[str, Example]:
    """Return the examples by their scans' digests.

    Without `content`, the data counts as numbers if every label is one.
    """
    samples = read_samples(data, "train", faults, content or "number")
    if content is None:
        content = "number" if all(NumberField().value_of(x.label) for x in samples) else "text"
    examples: dict[str, Example] = {}
    for sample in with_progress(samples, len(samples), "Reading"):
        try:
            text, page = _target(sample, content, symbols), sample.load()
            if (image := network_input(page)) is None:
                _log.warning("%s: image has no ink; left out", sample.name)
            else:
                examples[scan_key(page)] = Example(image, text, is_complete=content == "text")
        except (DataError, ImageError) as error:
            faults.add(error)
        except LineTooLong as error:
            faults.add(f"{sample.name}: {error}")
    return examples


def _target(sample: Sample, content: Content, symbols: Sequence[str]) -> str:
    """Return a label's symbols from right to left. Raises DataError."""
    if content == "number":
        if not (digits := NumberField().value_of(sample.label)):
            raise DataError(f"{sample.name}: the label {sample.label!r} is not a number")
        return reordered(digits)
    text = spelt_with(sample.label, symbols)
    if unknown := sorted(set(text).difference(symbols)):
        raise DataError(f"{sample.name}: the network has no symbol for {', '.join(unknown)}")
    if not text:
        raise DataError(f"{sample.name}: the label {sample.label!r} has nothing to read")
    return reordered(text)
