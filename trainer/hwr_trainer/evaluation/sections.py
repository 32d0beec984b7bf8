"""Builds the sections of a report that describe one recogniser's answers."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2

from hwr_runtime.images import encode_png
from hwr_runtime.review.rates import wilson_interval
from hwr_trainer.datasets import Sample
from hwr_trainer.evaluation.answers import TOP, Answer
from hwr_trainer.evaluation.report.content import (
    Gallery,
    Mistake,
    Opinion,
    Plot,
    Section,
    Table,
    percent,
)
from hwr_trainer.evaluation.statistics import (
    calibration_error,
    reliability,
)
from hwr_trainer.evaluation.thresholds import trade_off

_PAIRS, _MISTAKES = 15, 24  # how many confused pairs and worst mistakes are shown
_THUMBNAIL = 480  # pixels on the longer side, at most


class _Wording(NamedTuple):
    """What to call the images that have a right answer, and those that have none."""

    known: str
    others: str
    outside: str


_OF_WORDS = _Wording("words in the lexicon", "Other words", "; not in the lexicon")
_OF_VALUES = _Wording("values of the field", "Other content", "; not a value of the field")


def describe(
    answers: Sequence[Answer],
    opinions: Callable[[Answer], Sequence[Opinion]] | None,
    altered_share: float | None = None,
) -> list[Section]:
    """Return the sections on accuracy, rejection, reliability, mistakes and unreadable images.

    `opinions` gives the members' first choices, and is called only for the mistakes that are shown.
    It is None for a field or a document, and `altered_share` is a document's.
    """
    wording = _OF_WORDS if opinions else _OF_VALUES
    sections = [
        _accuracy(answers, wording),
        *rejection_sections(answers, altered_share),
        _reasons(answers),
    ]
    wrong = [answer for answer in answers if not answer.right and answer.result.label]
    if wrong:
        sections += [_confused(wrong, wording), _worst(wrong, opinions, wording)]
    return sections + unreadable(answers)


def rejection_sections(
    answers: Sequence[Answer], altered_share: float | None = None
) -> list[Section]:
    return [*trade_off(answers, altered_share), _reliability(answers)]


def unreadable(answers: Sequence[Answer]) -> list[Section]:
    """Return a table of the images that could not be read, or nothing if all could."""
    errors = [[answer.result.error] for answer in answers if answer.result.error]
    return (
        [Table("Unreadable images", "They count as misses.", ["Cause"], errors)] if errors else []
    )


def mistake_of(answer: Answer, opinions: Sequence[Opinion], size: int, note: str = "") -> Mistake:
    """Describe one wrong answer, with a picture of at most `size` pixels a side."""
    sample, result = answer.sample, answer.result
    return Mistake(
        _thumbnail(sample, size),
        sample.name + note,
        sample.label,
        str(result.label),
        result.confidence,
        result.accepted,
        opinions,
    )


def share_cells(flags: Sequence[bool]) -> list[str]:
    """Return three table cells: the percentage of true flags, its 95 % interval and the counts."""
    count, total = int(sum(flags)), len(flags)
    if not total:
        return ["–", "–", "0 of 0"]
    low, high = map(percent, wilson_interval(count, total))
    return [percent(count / total), f"{low} to {high}", f"{count} of {total}"]


def _accuracy(answers: Sequence[Answer], wording: _Wording) -> Section:
    known = [answer for answer in answers if answer.known]
    shares = {f"Top-{n}": [(a.rank or TOP + 1) <= n for a in known] for n in range(1, TOP + 1)}
    shares["Accepted"] = [answer.result.accepted for answer in known]
    shares["Wrong, of those accepted"] = [not a.right for a in known if a.result.accepted]
    if len(known) < len(answers):
        shares[f"{wording.others} rejected"] = [
            not a.result.accepted for a in answers if not a.known
        ]
    return Table(
        "Accuracy",
        f"On {wording.known}. The intervals are Wilson's and take the images as independent, "
        "so they are too narrow when few people wrote them.",
        ["Measure", "%", "95 % interval", "Images"],
        [[name, *share_cells(flags)] for name, flags in shares.items()],
    )


def _reasons(answers: Sequence[Answer]) -> Section:
    counts = Counter(answer.result.reason for answer in answers if answer.result.reason)
    rows = [
        [reason, str(count), str(sum(a.right for a in answers if a.result.reason == reason))]
        for reason, count in counts.most_common()
    ]
    columns = ["Reason", "Images", "Read right"]
    return Table("Why answers were rejected", "Over all images.", columns, rows)


def _reliability(answers: Sequence[Answer]) -> Section:
    counts, confidence, accuracy = reliability(*_confidences(answers))
    return Plot(
        "Reliability",
        f"Below the diagonal, the confidence is too high. The mean gap (ECE) is "
        f"{calibration_error(*_confidences(answers)):.3f}. From the left, the points stand for "
        f"{', '.join(map(str, counts))} images.",
        "Confidence, %",
        "Right, %",
        {"answers": ((100 * confidence).tolist(), (100 * accuracy).tolist())},
        diagonal=True,
    )


def _confidences(answers: Sequence[Answer]) -> tuple[list[float], list[bool]]:
    return [a.result.confidence for a in answers], [a.right for a in answers]


def _confused(wrong: Sequence[Answer], wording: _Wording) -> Section:
    pairs = Counter((a.sample.label, str(a.result.label)) for a in wrong if a.known)
    rows = [[*pair, str(count)] for pair, count in pairs.most_common(_PAIRS)]
    note = f"Among {wording.known}."
    return Table("Most confused pairs", note, ["Labelled", "Read as", "Images"], rows)


def _worst(
    wrong: Sequence[Answer],
    opinions: Callable[[Answer], Sequence[Opinion]] | None,
    wording: _Wording,
) -> Section:
    worst = sorted(wrong, key=lambda a: (not a.result.accepted, -a.result.confidence))[:_MISTAKES]
    mistakes = [
        mistake_of(
            a, opinions(a) if opinions else (), _THUMBNAIL, "" if a.known else wording.outside
        )
        for a in worst
    ]
    members = ", with each member's first choice" if opinions else ""
    return Gallery(
        "Worst mistakes", f"The {len(worst)} most confident of {len(wrong)}{members}.", mistakes
    )


def _thumbnail(sample: Sample, size: int) -> bytes:
    page = sample.load()
    if (scale := size / max(page.shape)) < 1:
        height, width = (max(1, round(side * scale)) for side in page.shape)
        page = cv2.resize(page, (width, height), interpolation=cv2.INTER_AREA)
    return encode_png(page)
