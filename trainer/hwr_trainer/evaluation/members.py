"""Describes how each member of an ensemble does alone, and what fusing them adds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fusion.fixed import average, product
from hwr_trainer.evaluation.report.content import Table, percent
from hwr_trainer.evaluation.statistics import mcnemar


@dataclass(frozen=True)
class Opinions:
    """All the members' opinions of one image."""

    distances: Array
    """(members, values), scaled alike. NaN abstains."""
    fused: Array
    """(values,)"""
    right: Array
    """(values,)"""


def members_table(title: str, names: Sequence[str], images: Sequence[Opinions]) -> Table:
    """Compare each member, and two fixed rules, with the model's own fusion."""
    images = [each for each in images if len(each.right)]
    fused = np.array([each.right[each.fused.argmax()] for each in images], bool)
    rows = [["Fused, as the model reads", str(len(images)), _share(fused), "", ""]]
    rankings = {name: [-x.distances[row] for x in images] for row, name in enumerate(names)}
    for name, rule in (("Their plain mean", average), ("Their plain product", product)):
        rankings[name] = [rule(np.exp(-each.distances)) for each in images]
    for name, scores in rankings.items():
        votes = [place for place, own in enumerate(scores) if not np.isnan(own).all()]
        right = np.array([images[x].right[np.nanargmax(scores[x])] for x in votes], bool)
        gain = f"{100 * (fused[votes].mean() - right.mean()):+.2f}" if votes else "–"
        p = f"{mcnemar(right, fused[votes]):.2g}" if votes else "–"
        rows.append([name, str(len(votes)), _share(right), gain, p])
    return Table(
        title,
        "Every member is consulted here, and chooses among the values that any of them proposed. A "
        "member is compared with the fusion on the images where it does not abstain; p is from "
        "McNemar's test.",
        ["Member", "Images", "Right, %", "Fusion adds, points", "p"],
        rows,
    )


def _share(flags: Array) -> str:
    return percent(float(flags.mean()) if len(flags) else None)
