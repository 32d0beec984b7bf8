"""Shows the share accepted against the error at every threshold, so that a user can choose one."""

from collections.abc import Sequence

import numpy as np

from hwr_trainer.evaluation.answers import Answer
from hwr_trainer.evaluation.report.content import Plot, Section, Table, percent
from hwr_trainer.evaluation.statistics import read_and_error_rates

_ERROR_RATES = (0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05)


def trade_off(answers: Sequence[Answer], altered_share: float | None = None) -> list[Section]:
    """Return a plot, and a table of thresholds.

    With a document's `altered_share`, the pages that have no right answer count as that share.
    """
    confidence = np.array([each.result.confidence for each in answers])
    right, known, accepted = np.array([(x.right, x.known, x.result.accepted) for x in answers]).T
    weight, note = np.ones(len(answers)), "Over all images"
    if altered_share is not None and known.any() and not known.all():
        weight = np.where(known, (1 - altered_share) / known.sum(), altered_share / (~known).sum())
        note = f"In a stream where {100 * altered_share:g} % of the pages must not be accepted"
    weight /= weight.sum()
    # An answer with no confidence has an objection, which no threshold lifts.
    steps = np.unique(confidence[confidence > 0])[::-1]
    rates = read_and_error_rates(confidence.tolist(), right.tolist(), weight)
    read, error = (each[: len(steps)] for each in rates)
    rows = []
    for rate in _ERROR_RATES:
        if len(passing := np.flatnonzero(error <= rate)):
            last, others = passing[-1], confidence[~known]
            cells = [
                f"{np.floor(steps[last] * 1e6) / 1e6:.6f}",
                percent(read[last]),
                percent(error[last]),
            ]
            rows.append(
                [f"{100 * rate:g}", *cells, f"{np.sum(others >= steps[last])} of {len(others)}"]
            )
    own = weight @ accepted
    plot = Plot(
        "Read rate against error rate",
        f"{note}, as the threshold on the confidence falls.",
        "Accepted, %",
        "Wrong, % of those accepted",
        {"any threshold": ((100 * read).tolist(), (100 * error).tolist())},
        marks={"the model's own": (100 * own, 100 * weight @ (accepted & ~right) / (own or 1))},
    )
    table = Table(
        "Choosing a threshold",
        "The lowest threshold that keeps to each error rate on these very images, so other images "
        "will do worse. Use calibrate --max-error, or confidence.threshold in a form.",
        [
            "At most wrong, %",
            "Threshold",
            "Accepted, %",
            "Wrong, %",
            "Accepted with no right answer",
        ],
        rows,
    )
    return [plot, table] if rows else [plot]
