"""Refuses a release that reads labelled scans worse than the current one.

The scans are read by `hwr-train evaluate`, which knows every form of DATA. It runs as a program,
since nothing that is installed on devices may import the trainer.
"""

import json
import logging
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hwr_devices.errors import FleetError

# Percentage points by which the share of images that are right and accepted may always fall. Any
# new class competes with the old ones, and so lowers some confidences.
_SLACK = 1.0

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Tally:
    """A bundle's results on labelled scans.

    Out-of-lexicon images are counted too, so that dropping a class cannot pass for an improvement.
    """

    images: int
    right: int
    accepted_right: int
    accepted_wrong: int

    def __str__(self) -> str:
        return (
            f"{self.right} of {self.images} right, {self.accepted_right} of them accepted; "
            f"{self.accepted_wrong} accepted and wrong"
        )


def refuse_if_worse(
    new: Path, old: Path | None, data: Sequence[str], tolerance: float, name: str
) -> None:
    """Raise FleetError if bundle `new` reads the data worse than `old`, or reads none of it right.

    `tolerance` is in percent of the images. `name` is what messages call the new bundle.
    """
    after = _tally(new, data)
    _log.info("%s: %s", name, after)
    if not after.right:
        raise FleetError(f"{name}: reads no image of {data[0]} correctly; not published")
    if old:
        _log.info("the current release: %s", before := _tally(old, data))
        if faults := shortfalls(before, after, tolerance):
            raise FleetError(f"{name}: on {data[0]} it has {' and '.join(faults)}; not published")


def shortfalls(before: Tally, after: Tally, tolerance: float) -> list[str]:
    """Describe each count on which `after` is worse than `before` by more than the tolerance."""
    losses = {
        "fewer right": (before.right - after.right, 0.0),
        "more accepted and wrong": (after.accepted_wrong - before.accepted_wrong, 0.0),
        "fewer right and accepted": (before.accepted_right - after.accepted_right, _SLACK),
    }
    return [
        f"{count} {what}"
        for what, (count, slack) in losses.items()
        if 100 * count > (tolerance + slack) * after.images
    ]


def _tally(bundle: Path, data: Sequence[str]) -> Tally:
    command = [sys.executable, "-P", "-m", "hwr_trainer", "evaluate", "--json", "--", str(bundle)]
    done = subprocess.run([*command, *data], capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        raise FleetError(f"{done.stderr.strip()}\n{data[0]}: could not be checked; not published")
    found = json.loads(done.stdout)
    known, unknown = found["samples"], found["unknown"]
    accepted = round(known * (found["accepted"] or 0))
    wrong = round(accepted * (found["accepted_wrong"] or 0))
    unknown_accepted = unknown - round(unknown * (found["unknown_rejected"] or 0))
    right = round(known * found["top"].get("1", 0))
    return Tally(known + unknown, right, accepted - wrong, wrong + unknown_accepted)
