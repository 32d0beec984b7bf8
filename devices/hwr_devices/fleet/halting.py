"""Halts a release, so that no more devices install it.

A halt is an unsigned public file, so that the server can write one without a key.
"""

import logging
from contextlib import suppress

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry
from hwr_devices.protocol import halt_path
from hwr_runtime._internal.files import sync, write_atomically
from hwr_runtime.cli.console import printable
from hwr_runtime.errors import reason

# How many devices must refuse a release to halt it, unless it was published with --halt-after.
_WHILE_STAGED, _FOR_ALL = 1, 3

_log = logging.getLogger("hwr")


def halt_reason(repo: Repository, number: int) -> str | None:
    """Return why a release is halted, or None if it is not."""
    with suppress(OSError):
        text = (repo.public / halt_path(number)).read_text("utf-8", "replace")
        return printable(text.strip()) or "no reason is given"
    return None


def halt(repo: Repository) -> int:
    """Halt the newest release, and return its number."""
    number = _newest(repo)
    if not halt_reason(repo, number):
        write_atomically(repo.public / halt_path(number), b"by the operator\n")
    return number


def resume(repo: Repository, registry: Registry) -> int:
    """Lift the halt on the newest halted release, clear its refusals, and return its number."""
    halted = [r.number for r in repo.ledger().history.live if halt_reason(repo, r.number)]
    if not halted:
        raise FleetError(f"{repo.path}: no release is halted")
    registry.forgive(halted[0])
    path = repo.public / halt_path(halted[0])
    try:
        path.unlink()
    except OSError as error:
        raise FleetError(f"{path}: cannot be removed: {reason(error)}") from error
    sync(path.parent)
    return halted[0]


def halt_if_failing(repo: Repository, registry: Registry, number: int) -> None:
    """Halt a live release if enough devices have refused it."""
    history = repo.ledger().history
    if number not in (release.number for release in history.live) or halt_reason(repo, number):
        return
    record, (refusing, enrolled) = history.records[number - 1], registry.refusals(number)
    usual = min(_FOR_ALL, enrolled) if record.everywhere else _WHILE_STAGED
    if refusing and refusing >= (record.halt_after or usual):
        cause = f"refused by {refusing} of {enrolled} enrolled devices"
        write_atomically(repo.public / halt_path(number), f"{cause}\n".encode())
        _log.warning("release %d is halted: %s", number, cause)


def _newest(repo: Repository) -> int:
    if not (live := repo.ledger().history.live):
        raise FleetError(f"{repo.path}: nothing is released")
    return live[0].number
