"""Halts a release, so that no more devices install it.

A halt is an unsigned public file, so that the server can write one without a key.
"""

import logging

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.permissions import store
from hwr_devices.fleet.read_rates import clear_drop
from hwr_devices.fleet.registry import Registry, reports, totals
from hwr_devices.protocol import halt_path
from hwr_runtime._internal.files import sync
from hwr_runtime.cli.console import printable
from hwr_runtime.errors import reason

# How many devices must refuse a release to halt it, unless it was published with --halt-after.
_WHILE_STAGED, _FOR_ALL = 1, 3
RESTORED = "restored from an older copy"
"""The reason for a halt that is only a precaution."""
_FOR_ITS_RATE = "its read rate is"

_log = logging.getLogger("hwr")


def halt_reason(repo: Repository, number: int) -> str | None:
    """Return why a release is halted, or None if it is not."""
    try:
        text = (repo.public / halt_path(number)).read_text("utf-8", "replace")
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        return f"the reason cannot be read: {reason(error)}"
    return printable(text.strip()) or "no reason is given"


def set_halt(repo: Repository, number: int, cause: str) -> None:
    """Halt a release. One that is halted already keeps its reason."""
    if not halt_reason(repo, number):
        store(repo.public / halt_path(number), f"{cause}\n".encode())


def halt(repo: Repository, number: int | None = None) -> int:
    """Halt a live release, by default the newest, and return its number."""
    number = _live(repo, number)[0]
    set_halt(repo, number, "by the operator")
    return number


def resume(repo: Repository, registry: Registry, number: int | None = None) -> int:
    """Lift the halt on a live release, by default the newest halted one, and return its number.

    Its refusals are cleared. If it was halted for its read rate, that will not halt it again.
    """
    causes = {each: cause for each in _live(repo, number) if (cause := halt_reason(repo, each))}
    if not causes:
        which = "no release is" if number is None else f"release {number} is not"
        raise FleetError(f"{repo.path}: {which} halted")
    number = max(causes)
    reports.forgive(registry, number, causes[number].startswith(_FOR_ITS_RATE))
    try:
        (path := repo.public / halt_path(number)).unlink()
    except OSError as error:
        raise FleetError(f"{path}: cannot be removed: {reason(error)}") from error
    sync(path.parent)
    return number


def halt_if_failing(repo: Repository, registry: Registry, number: int) -> None:
    """Halt a live release if enough devices have refused it."""
    history = repo.ledger().history
    if number not in (release.number for release in history.live) or halt_reason(repo, number):
        return
    record, (refusing, enrolled) = history.by_number[number], reports.refusals(registry, number)
    usual = min(_FOR_ALL, enrolled) if record.everywhere else _WHILE_STAGED
    if refusing and refusing >= (record.halt_after or usual):
        _halt_by_itself(repo, number, f"refused by {refusing} of {enrolled} enrolled devices")


def halt_if_reading_badly(repo: Repository, registry: Registry) -> None:
    """Halt the staged release if its read rate is clearly worse than the stable one's."""
    rollout = repo.ledger().history.rollout
    if not (rollout.staged and rollout.stable) or halt_reason(repo, rollout.staged.number):
        return
    if reports.is_rate_forgiven(registry, rollout.staged.number):
        return
    staged, stable = (totals.by_device(registry, x.model) for x in (rollout.staged, rollout.stable))
    if drop := clear_drop(staged, stable):
        rate, expected = (f"{100 * share:.1f} %" for share in drop)
        cause = f"{_FOR_ITS_RATE} {rate}, where release {rollout.stable.number} had {expected}"
        _halt_by_itself(repo, rollout.staged.number, cause)


def _halt_by_itself(repo: Repository, number: int, cause: str) -> None:
    set_halt(repo, number, cause)
    _log.warning("release %d is halted: %s", number, cause)


def _live(repo: Repository, number: int | None) -> list[int]:
    """Return the live releases' numbers, newest first, or only `number` if it is one of them."""
    if not (live := [release.number for release in repo.ledger().history.live]):
        raise FleetError(f"{repo.path}: nothing is released")
    if number is not None and number not in live:
        listed = " and ".join(map(str, live))
        raise FleetError(f"{repo.path}: release {number} is not live; devices are given {listed}")
    return live if number is None else [number]
