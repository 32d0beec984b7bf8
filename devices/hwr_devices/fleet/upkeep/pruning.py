"""Deletes the files of old releases, and metadata that has been signed over."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.objects import manifest_of
from hwr_devices.fleet.releases import last_good
from hwr_devices.fleet.signing import signed_paths
from hwr_devices.protocol import Release, object_path
from hwr_runtime.errors import reason

# Roots are not among them: a device that has been away needs every one.
_DELETABLE = re.compile(
    r"objects/[0-9a-f]{64}|targets/[0-9a-f]{64}\.rollout\.json|metadata/\d+\.(targets|snapshot)\.json"
)


@dataclass(frozen=True)
class Pruned:
    """The numbers of the releases that are left, and the files and bytes that were freed."""

    kept: list[int]
    files: int
    size: int


def prune(repo: Repository, keep: int) -> Pruned:
    """Keep the last releases, the live ones and the one that a rollback would restore.

    The ledger still lists the others. It is written first, so an interrupted run can be repeated.
    """
    with repo.changing() as ledger:
        if not ledger.done or not repo.serves(ledger.done):
            raise FleetError(f"{repo.public}: is not what was last signed; run hwr-fleet renew")
        history = ledger.history
        whole = [record.release for record in history.records if not record.pruned]
        kept = {*whole[-keep:], *history.live, *filter(None, [last_good(repo, history)])}
        needed = {*signed_paths(ledger.done), *object_paths(repo, kept)}
        manifests = {release.manifest for release in kept}
        records = (replace(r, pruned=r.release.manifest not in manifests) for r in history.records)
        done = replace(ledger.done, history=replace(history, records=tuple(records)))
        repo.write_ledger(replace(ledger, done=done))
        sizes = delete_all_but(repo.public, needed)
    return Pruned(sorted(release.number for release in kept), len(sizes), sum(sizes))


def object_paths(repo: Repository, releases: Iterable[Release]) -> set[str]:
    """Return the public paths of all the parts of some releases."""
    keys = [(each.manifest, *manifest_of(repo, each).parts.values()) for each in releases]
    return {object_path(key) for own in keys for key in own}


def delete_all_but(public: Path, needed: Collection[str]) -> list[int]:
    """Delete the parts and metadata that are not needed, and return the size of each."""
    sizes = []
    for path in sorted(public.glob("*/*")):
        name = path.relative_to(public).as_posix()
        if name not in needed and _DELETABLE.fullmatch(name):
            try:
                sizes.append(path.stat().st_size)
                path.unlink()
            except OSError as error:
                raise FleetError(f"{path}: cannot be removed: {reason(error)}") from error
    return sizes
