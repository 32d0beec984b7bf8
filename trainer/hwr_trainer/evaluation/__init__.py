"""Measures an exported bundle on labelled images, through the runtime that devices use."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hwr_runtime.reading.loading import load_scorer
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.lexicon import under_labels
from hwr_trainer.errors import DataError
from hwr_trainer.evaluation.answers import TOP, Answer, Marker
from hwr_trainer.evaluation.reading import read_and_mark, reading_of
from hwr_trainer.evaluation.report import write_report
from hwr_trainer.evaluation.report.content import Report
from hwr_trainer.evaluation.sections import describe
from hwr_trainer.evaluation.statistics import calibration_error


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A bundle's accuracy, rejection and calibration on labelled images.

    Shares run from 0 to 1, and are None where there are no images to take a share of.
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


def evaluate(bundle: PathLike, data: Data, *, report: PathLike | None = None) -> Evaluation:
    """Recognise labelled images with a bundle, and summarise the results.

    If `report` is given, an HTML report is written to that path too.
    """
    scorer = load_scorer(Path(bundle))
    samples = under_labels(read_samples(data, "test"), scorer.classes)
    if not samples:
        raise DataError(f"{bundle}: there is no image to evaluate it on")
    marker = Marker(samples, scorer.classes)
    answers = read_and_mark(scorer, samples, marker)
    evaluation = _summarised(answers, marker.scored_by)
    if report is not None:
        bases = sorted({a.result.calibration for a in answers if a.result.calibration})
        summary = (
            f"{len(scorer.classes)} classes, fused by {scorer.spec.fusion.operator}. "
            f"{len(answers)} images, scored by {evaluation.scored_by}. "
            f"Calibration: {', '.join(bases) or 'none'}."
        )
        sections = describe(
            answers,
            lambda a: marker.opinions(
                a.sample, scorer.spec.member_names, reading_of(scorer, a.sample)
            ),
        )
        write_report(Path(report), Report(f"Evaluation of {Path(bundle).name}", summary, sections))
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
