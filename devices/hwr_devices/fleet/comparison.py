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
from hwr_runtime.pipeline.loading import LoadedModel, load_model

# Percentage points by which the share of images that are right and accepted may always fall. Any
# new class competes with the old ones, and so lowers some confidences.
_SLACK = 1.0
_FEWEST_LETTERS = 40  # percent; any Arabic text matches some letters of any other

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
    letters_right: float | None = None
    """For lines of text: 100 less the letter error in percent, and at least 0."""

    def __str__(self) -> str:
        return (
            f"{self.right} of {self.images} right, {self.accepted_right} of them accepted; "
            f"{self.accepted_wrong} accepted and wrong"
        ) + ("" if self.letters_right is None else f"; {self.letters_right:.1f} % of letters right")


@dataclass(frozen=True)
class Check:
    """Labelled scans that a release must read no worse than the current one."""

    data: Sequence[str]
    tolerance: float = 0
    """In percent of the images."""
    field: str | None = None
    """The field that the scans show, if they are not words."""
    document: bool = False
    """Whether they are whole pages."""


def refuse_if_worse(new: Path, old: Path | None, check: Check, name: str) -> None:
    """Raise FleetError if bundle `new` reads the data worse than `old`, or reads none of it right.

    `name` is what messages call the new bundle.
    """
    if not _can_read(model := load_model(new), check):
        lacks = (
            "no lexicon, so give --field" if check.field is None else f"no field {check.field!r}"
        )
        lacks = "no document" if check.document else lacks
        fields = ", ".join(model.fields) or "none"
        raise FleetError(f"{name}: has {lacks}; its fields are: {fields}; not published")
    data, after = check.data, _tally(new, check)
    _log.info("%s: %s", name, after)
    if not after.right and (after.letters_right or 0) < _FEWEST_LETTERS:
        raise FleetError(f"{name}: reads no image of {data[0]} correctly; not published")
    if old and not _can_read(load_model(old), check):
        _log.warning("the current release cannot read these scans, so nothing is compared")
    elif old:
        _log.info("the current release: %s", before := _tally(old, check))
        if faults := shortfalls(before, after, check.tolerance):
            raise FleetError(f"{name}: on {data[0]} it has {' and '.join(faults)}; not published")


def _can_read(model: LoadedModel, check: Check) -> bool:
    if check.document:
        return model.document is not None
    return model.scorer is not None if check.field is None else check.field in model.fields


def shortfalls(before: Tally, after: Tally, tolerance: float) -> list[str]:
    """Describe each count on which `after` is worse than `before` by more than the tolerance."""
    losses = {
        "fewer right": (before.right - after.right, 0.0),
        "more accepted and wrong": (after.accepted_wrong - before.accepted_wrong, 0.0),
        "fewer right and accepted": (before.accepted_right - after.accepted_right, _SLACK),
    }
    faults = [
        f"{count} {what}"
        for what, (count, slack) in losses.items()
        if 100 * count > (tolerance + slack) * after.images
    ]
    if before.letters_right is not None and after.letters_right is not None:
        # Few lines are wholly right, so those counts say little.
        lost = before.letters_right - after.letters_right
        faults += [f"{lost:.1f} points more letter error"] if lost > tolerance else []
    return faults


def _tally(bundle: Path, check: Check) -> Tally:
    data, field = check.data, [] if check.field is None else [f"--field={check.field}"]
    field += ["--document"] * check.document
    command = [sys.executable, "-P", "-m", "hwr_trainer", "evaluate", "--json", *field]
    done = subprocess.run(
        [*command, "--", str(bundle), *data], capture_output=True, encoding="utf-8", check=False
    )
    if done.returncode:
        raise FleetError(f"{done.stderr.strip()}\n{data[0]}: could not be checked; not published")
    found = json.loads(done.stdout)
    known, unknown = found["samples"], found["unknown"]
    accepted = round(known * (found["accepted"] or 0))
    wrong = round(accepted * (found["accepted_wrong"] or 0))
    unknown_accepted = unknown - round(unknown * (found["unknown_rejected"] or 0))
    right = round(known * found["top"].get("1", 0))
    error = found["letter_error"]
    letters = None if error is None else 100 * max(0, 1 - error)
    return Tally(known + unknown, right, accepted - wrong, wrong + unknown_accepted, letters)
