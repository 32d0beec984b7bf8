"""Copies the live releases to a folder, for sites with no network."""

from contextlib import suppress
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.halting import halt_reason
from hwr_devices.fleet.ledger import Repository, Signing
from hwr_devices.fleet.objects import read_object
from hwr_devices.fleet.permissions import store
from hwr_devices.fleet.signing import root_files, signed_paths
from hwr_devices.fleet.upkeep.pruning import delete_all_but, object_paths
from hwr_devices.protocol import TIMESTAMP, halt_path, moment
from hwr_devices.storage import read_file


def copy_releases(repo: Repository, folder: Path) -> Signing:
    """Copy the live releases and their metadata to a folder, and return the signing copied.

    timestamp.json is written last, so an interrupted copy leaves an earlier copy usable. Only then
    are that copy's other files deleted.
    """
    if folder.resolve().is_relative_to(repo.path.resolve()):
        raise FleetError(f"{folder}: is inside the repository")
    if (folder / "model.json").exists():  # its objects are named as parts are
        raise FleetError(f"{folder}: is a model's folder")
    with repo.changing() as ledger:
        signing = ledger.done
        if not signing or not signing.history.live:
            raise FleetError(f"{repo.path}: nothing is released")
        if not repo.serves(signing) or signing.expires <= moment():
            raise FleetError(
                f"{repo.public}: the metadata has expired or been altered; run hwr-fleet renew"
            )
        for name in (parts := object_paths(repo, signing.history.live)):
            store(folder / name, read_object(repo, Path(name).name))
        for release in signing.history.live:
            if cause := halt_reason(repo, release.number):
                store(folder / halt_path(release.number), cause.encode())
            else:
                with suppress(OSError):
                    (folder / halt_path(release.number)).unlink()
        roots = [f"metadata/{path.name}" for path in root_files(repo)]
        for name in (*signed_paths(signing), *roots, TIMESTAMP):
            store(folder / name, read_file(repo.public / name, FleetError))
        if not (folder.parent / repo.ledger_file.name).exists():  # another repository's own
            delete_all_but(folder, {*parts, *signed_paths(signing)})
    return signing
