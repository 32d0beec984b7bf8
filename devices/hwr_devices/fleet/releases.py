"""Publishes, promotes and rolls back releases. Each of these operations is atomic."""

import logging
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet import objects
from hwr_devices.fleet.comparison import Check, refuse_if_worse
from hwr_devices.fleet.halting import RESTORED, halt_reason, set_halt
from hwr_devices.fleet.keys import Keys
from hwr_devices.fleet.ledger import History, Record, Repository
from hwr_devices.fleet.signing import commit, unlock
from hwr_devices.probing import run_probes
from hwr_devices.protocol import Audience, Release, moment
from hwr_runtime._internal.files import replacing
from hwr_runtime.bundle.archive import write_archive
from hwr_runtime.bundle.manifest import Manifest
from hwr_runtime.bundle.reader import Bundle, open_bundle

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Published:
    """The outcome of publishing, promoting or rolling back."""

    release: Release
    audience: Audience | None
    """The devices that get the release. None means every device."""
    changes: objects.Changes
    """What differs from the stable release, or for a rollback, from the newest one."""


def publish(
    repo: Repository,
    path: Path,
    audience: Audience | None = None,
    *,
    check: Check | None = None,
    halt_after: int | None = None,
) -> Published:
    """Run a bundle's probes, and sign it as the next release, for `audience` or for every device.

    It replaces any release that is still staged. `check` compares it with the stable release.
    """
    with repo.changing() as ledger, open_bundle(path) as bundle:
        signers = unlock(repo, Keys(repo))
        history, rollout = ledger.history, ledger.history.rollout
        run_probes(bundle)
        if check:
            _check(repo, bundle, rollout.stable, check)
        release = objects.store_bundle(repo, bundle, history.next_number)
        same = next((r for r in history.live[:1] if r.manifest == release.manifest), None)
        halted = halt_reason(repo, same.number) if same else None
        if halted == RESTORED:  # devices may hold a later number, so it needs a new one
            same = None
        if same and halted:
            raise FleetError(
                f"{path}: is release {same.number}, which is halted; see hwr-fleet resume"
            )
        if same and (audience or Audience()) == rollout.audience:
            _log.info("%s: is release %d already; signed again", path, same.number)
            release = same
        else:
            record = Record(
                release=release, published=moment(), everywhere=not audience, halt_after=halt_after
            )
            history = history.with_release(record, audience)
        changes = _changes(repo, rollout.stable, bundle.manifest)
        commit(repo, ledger, history, signers)
    return Published(release, audience, changes)


def promote(repo: Repository, wider: Audience | None = None) -> Published:
    """Give the staged release to more devices, or to all."""
    with repo.changing() as ledger:
        history, release = ledger.history, ledger.history.rollout.staged
        if release is None:
            raise FleetError(f"{repo.path}: no release is staged")
        if cause := halt_reason(repo, release.number):
            raise FleetError(f"{repo.path}: release {release.number} is halted: {cause}")
        changes = _changes(repo, history.rollout.stable, objects.manifest_of(repo, release))
        if wider:
            groups = tuple(dict.fromkeys(history.audience.groups + wider.groups))
            wider = Audience(groups, max(history.audience.percent, wider.percent))
            history = replace(history, audience=wider)
        else:
            *earlier, last = history.records
            history = replace(history, records=tuple(earlier)).with_release(
                replace(last, everywhere=True)
            )
        commit(repo, ledger, history, unlock(repo, Keys(repo)))
    return Published(release, wider, changes)


def rollback(repo: Repository, number: int | None = None) -> Published:
    """Publish an earlier release's model again, as a new release for every device.

    It takes a new number because versions only rise.
    """
    with repo.changing() as ledger:
        history, records = ledger.history, ledger.history.records
        target = _restorable(repo, history, number)
        manifest, left = objects.manifest_of(repo, target), records[-1].release
        for key in manifest.parts.values():
            objects.read_object(repo, key)
        release = replace(target, number=history.next_number)
        record = Record(
            release=release, published=moment(), everywhere=True, restores=target.number
        )
        gone = {left.manifest} - {target.manifest}
        kept = (replace(r, withdrawn=r.withdrawn or r.release.manifest in gone) for r in records)
        changes = _changes(repo, left, manifest)
        after = replace(history, records=tuple(kept)).with_release(record)
        commit(repo, ledger, after, unlock(repo, Keys(repo)))
        for each in history.live:  # a mirror that is behind still offers them
            if each.model in after.withdrawn_models:
                set_halt(repo, each.number, f"release {release.number} has rolled it back")
    _log.info("release %d restores release %d", release.number, target.number)
    return Published(release, None, changes)


def last_good(repo: Repository, history: History) -> Release | None:
    """Return the last stable release of another model that is neither halted nor withdrawn."""
    for record in reversed(history.records):
        release, newest = record.release, history.records[-1].release
        is_halted = halt_reason(repo, release.number) not in (None, RESTORED)
        is_sound = not (record.withdrawn or record.pruned or is_halted)
        if is_sound and record.everywhere and release.model != newest.model:
            return release
    return None


def _restorable(repo: Repository, history: History, number: int | None) -> Release:
    """Return release `number`, or by default the last good one."""
    if number is None:
        if release := last_good(repo, history):
            return release
        raise FleetError(
            f"{repo.path}: there is no earlier release to go back to; name one with --to"
        )
    if not (record := history.by_number.get(number)):
        raise FleetError(f"{repo.path}: there is no release {number}")
    if record.pruned:
        raise FleetError(f"{repo.path}: release {number} has been pruned; publish its bundle again")
    return record.release


def _changes(repo: Repository, old: Release | None, new: Manifest) -> objects.Changes:
    try:
        before = objects.manifest_of(repo, old) if old else None
        had, has = (objects.field_names(repo, each) if each else [] for each in (before, new))
        if lost := [name for name in had if name not in has]:
            _log.warning("devices will no longer read the fields %s", ", ".join(lost))
        if gained := [name for name in has if name not in had]:
            _log.info("devices will also read the fields %s", ", ".join(gained))
        if before and before.classes and not new.classes:
            _log.warning("devices will no longer read any name")
        return objects.changes(repo, before, new)
    except FleetError as error:  # a damaged release must not stand in the way of the next
        _log.warning("%s; every class is listed as added", error)
        return objects.changes(repo, None, new)


def _check(repo: Repository, bundle: Bundle, current: Release | None, check: Check) -> None:
    """Raise FleetError if the bundle reads the data worse than the current release.

    It checks a copy of what will be signed, since the file may be exported again meanwhile.
    """
    with tempfile.TemporaryDirectory(prefix="hwr-check-") as scratch:
        new, old = Path(scratch, "new.hwr"), Path(scratch, "current.hwr")
        with replacing(new) as file:
            write_archive(file, bundle.manifest.parts, bundle.read)
        if current:
            objects.assemble(repo, current, old)
        refuse_if_worse(new, old if current else None, check, bundle.name)
