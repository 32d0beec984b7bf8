"""Measures an exported bundle on labelled images, through the runtime that devices use."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_runtime.pipeline.loading import load_model
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.errors import DataError
from hwr_trainer.evaluation.answers import TOP, Answer
from hwr_trainer.evaluation.report.content import Report
from hwr_trainer.evaluation.statistics import calibration_error
from hwr_trainer.evaluation.subjects import FormSubject, WordSubject


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A bundle's accuracy, rejection and calibration on labelled images.

    Shares run from 0 to 1, and are None where there are no images to take a share of. For a field
    or a document, an image is in the lexicon if its label is a value that it can have.
    """

    scored_by: str
    """What answers were compared by: "code" if all images and classes have one, or else "label"."""
    samples: int
    """The number of in-lexicon images. A blank or unreadable one counts as a miss."""
    top: dict[int, float]
    """For N from 1 to 5, the share of in-lexicon images with the right label in the top N."""
    accepted: float | None
    """The share of in-lexicon images whose answer was accepted."""
    accepted_wrong: float | None
    """The share of those accepted answers that were wrong."""
    unknown: int
    """The number of images whose label is not in the lexicon."""
    unknown_rejected: float | None
    """The share of those images that were rejected."""
    calibration_error: float
    """The mean gap between confidence and accuracy over all images, in ten bins (ECE)."""
    confusions: tuple[tuple[str, str | None, int], ...]
    """Each confusion as the right label, the answer and a count, most frequent first."""
    errors: tuple[str, ...]
    """One line for each unreadable image."""
    letter_error: float | None = None
    """For a text field: the edits that would mend its Arabic letters, if any, over their number."""
    word_error: float | None = None
    """For a text field: the same in words."""
    sorted_to_town: float | None = None
    """For envelopes: the share of in-lexicon ones that were accepted."""
    sorted_to_region: float | None = None
    """The share that were not, but have a `region`."""
    unsorted: float | None = None
    """The share that have neither."""
    region_wrong: float | None = None
    """Of those that were sorted only to a region, the share whose region is wrong."""


def evaluate(
    bundle: PathLike,
    data: Data,
    *,
    field: str | None = None,
    document: bool = False,
    report: PathLike | None = None,
) -> Evaluation:
    """Recognise labelled images with a bundle, and summarise the results.

    The images are words, or they show one `field` of the form, or with `document` whole pages. If
    `report` is given, an HTML report is written to that path too.
    """
    model = load_model(Path(bundle))
    is_of_form = field is not None or document
    subject = FormSubject(model, field, document) if is_of_form else WordSubject(model)
    if not (samples := read_samples(data, "test")):
        raise DataError(f"{bundle}: there is no image to evaluate it on")
    answers = subject.answers(samples)
    evaluation = _summarised(answers, subject.scored_by)
    evaluation = replace(evaluation, **subject.sorting(answers))
    if errors := subject.error_rates(answers):
        evaluation = replace(evaluation, letter_error=errors[0], word_error=errors[1])
    if report is not None:
        from hwr_trainer.evaluation.report.page import write_report  # matplotlib takes a second

        bases = sorted({a.result.calibration for a in answers if a.result.calibration})
        summary = (
            f"{subject.description}. {len(answers)} images, scored by {evaluation.scored_by}. "
            f"Calibration: {', '.join(bases) or 'none'}."
        )
        title = f"Evaluation of {Path(bundle).name}"
        write_report(Path(report), Report(title, summary, subject.sections(answers)))
    return evaluation


def _summarised(answers: Sequence[Answer], scored_by: str) -> Evaluation:
    known = [answer for answer in answers if answer.known]
    rejections = [not answer.result.accepted for answer in answers if not answer.known]
    ranks = [answer.rank or TOP + 1 for answer in known]
    misses = Counter(
        (a.sample.label, a.result.label) for a in known if not a.right and not a.result.error
    )
    return Evaluation(
        scored_by=scored_by,
        samples=len(known),
        top={n: sum(rank <= n for rank in ranks) / len(known) for n in range(1, TOP + 1) if known},
        accepted=_share([answer.result.accepted for answer in known]),
        accepted_wrong=_share([not answer.right for answer in known if answer.result.accepted]),
        unknown=len(rejections),
        unknown_rejected=_share(rejections),
        calibration_error=calibration_error(
            [answer.result.confidence for answer in answers], [answer.right for answer in answers]
        ),
        confusions=tuple((*pair, count) for pair, count in misses.most_common()),
        errors=tuple(answer.result.error for answer in answers if answer.result.error),
    )


def _share(flags: Sequence[bool]) -> float | None:
    return sum(flags) / len(flags) if flags else None
