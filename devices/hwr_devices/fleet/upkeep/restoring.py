"""Brings an older copy of a repository back into service, ahead of all that devices have seen.

What happened after the copy was made is unknown, so version and release numbers jump, and the live
releases are halted: either may have been withdrawn since, and would replace a newer one.
"""

import logging
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from tuf.api.exceptions import RepositoryError
from tuf.api.metadata import Metadata

from hwr_devices.errors import FleetError
from hwr_devices.fleet.authority import new_root
from hwr_devices.fleet.halting import RESTORED, set_halt
from hwr_devices.fleet.keys import Keys
from hwr_devices.fleet.ledger import Ledger, Repository
from hwr_devices.fleet.permissions import SEARCHABLE, store
from hwr_devices.fleet.registry import Registry, TokenRow, tokens_in
from hwr_devices.fleet.signing import ONLINE_ROLES, commit, read_root, root_files, unlock
from hwr_devices.fleet.upkeep.backups import copy_repository
from hwr_devices.protocol import moment, now
from hwr_devices.storage import self_signed_root
from hwr_runtime.errors import HwrError

_RELEASES_A_DAY = 100  # more than can have been published, for each day that is unaccounted for

_log = logging.getLogger("hwr")


@dataclass(frozen=True, kw_only=True)
class Restored:
    """What a restore did, for the operator to check."""

    since: str
    """The last moment that the copy knows of."""
    halted: list[int]
    next_release: int
    later_roots: int
    revoked: list[str]
    """The devices whose tokens this restore has revoked."""


def restore(
    repo: Repository,
    backup: Path | None,
    *,
    seen: Sequence[Path] = (),
    root_key: Path | None = None,
    revoke_all: bool = False,
) -> Restored:
    """Make `repo` from a backup, or with none, mend an older copy that has been put there.

    `seen` are folders with later traces: what is left of the repository, a mirror, or a device's
    home. They give the roots of later key rotations, and later tokens and revocations.
    """
    for folder in seen:
        if not folder.is_dir():
            raise FleetError(f"{folder}: no such folder")
    if backup:
        Repository(backup).ledger()
        copy_repository(Repository(backup), repo.path, SEARCHABLE)
    repo.ledger()
    try:
        return _get_ahead(repo, seen, root_key, revoke_all)
    except HwrError as error:
        if backup:  # a half-restored copy would stand in the way of the next try
            shutil.rmtree(repo.path, ignore_errors=True)
        raise FleetError(f"{error}; then run hwr-fleet restore again") from error


def _get_ahead(
    repo: Repository, seen: Sequence[Path], root_key: Path | None, revoke_all: bool
) -> Restored:
    with repo.changing() as ledger:
        live = [release.number for release in ledger.history.live]
        for number in live:
            set_halt(repo, number, RESTORED)
        with Registry(repo) as registry:
            since = _last_known(ledger, registry)
            revoked = registry.catch_up(_tokens_seen(seen), revoke_all)
        repo.write_ledger(ledger := _jumped(ledger, seen))
        later_roots = _adopt_roots(repo, seen)
        keys, root = Keys(repo), read_root(root_files(repo)[-1])
        lost = [x for x in ONLINE_ROLES if not keys.path(x, root.roles[x].keyids[0]).exists()]
        if not lost:
            commit(repo, ledger, ledger.history, unlock(repo, keys))
    if lost:
        new_root(repo, lost, root_key)
    return Restored(
        since=since,
        halted=live,
        next_release=ledger.history.next_number,
        later_roots=later_roots,
        revoked=revoked,
    )


def _tokens_seen(seen: Sequence[Path]) -> list[TokenRow]:
    rows = []
    for database in filter(Path.exists, (Repository(each).database for each in seen)):
        try:
            rows += tokens_in(database)
        except FleetError as error:
            _log.warning("%s; its revocations are lost", error)
    return rows


def _last_known(ledger: Ledger, registry: Registry) -> str:
    times = [record.published for record in ledger.history.records]
    return (
        max([*times, *(x.last_contact or "" for x in registry.devices())], default="") or moment()
    )


def _jumped(ledger: Ledger, seen: Sequence[Path]) -> Ledger:
    """Skip any number that may have been used. No signing takes under a millisecond."""
    history, highest = ledger.history, ledger.history.next_number
    for folder in seen:
        with suppress(FleetError):
            highest = max(highest, Repository(folder).ledger().history.next_number)
    last = datetime.fromisoformat(history.records[-1].published) if history.records else now()
    hundreds = highest // _RELEASES_A_DAY + max((now() - last).days, 0) + 2
    done = ledger.done and replace(
        ledger.done, history=replace(history, skips_to=hundreds * _RELEASES_A_DAY + 1)
    )
    return replace(ledger, done=done, version=max(ledger.version, int(1000 * now().timestamp())))


def _adopt_roots(repo: Repository, seen: Sequence[Path]) -> int:
    """Add each later root that its predecessor has signed, and return how many there were."""
    first = len(root_files(repo))
    while True:
        root = read_root(root_files(repo)[-1])
        name = f"{root.version + 1}.root.json"
        for path in (path for folder in seen for path in folder.rglob(name)):
            with suppress(RepositoryError, OSError, ValueError):
                found = Metadata.from_bytes(data := path.read_bytes())
                root.verify_delegate("root", found.signed_bytes, found.signatures)
                if self_signed_root(data) and found.signed.version == root.version + 1:
                    store(repo.roots / name, data)
                    break
        else:
            return root.version - first
