"""Copies a whole repository as it stands at one moment, even while it is being served."""

import secrets
import shutil
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.objects import read_object
from hwr_devices.fleet.permissions import SHARED_FILE, set_mode
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.upkeep.pruning import object_paths
from hwr_runtime._internal.files import PARTIAL_SUFFIX, sync
from hwr_runtime.errors import reason


def back_up(repo: Repository, folder: Path) -> None:
    """Write a copy of the repository, keys included, to a new folder that only its owner can read.

    The folder appears only once the copy is on disk, and its live releases have been read back.
    """
    if folder.resolve().is_relative_to(repo.path.resolve()):
        raise FleetError(f"{folder}: is inside the repository")
    with repo.changing(), Registry(repo) as registry:
        copy_repository(repo, registry, folder, 0o700)


def copy_repository(repo: Repository, registry: Registry, folder: Path, mode: int) -> None:
    """Copy a repository that nothing but its server is changing. Raises FleetError."""
    if folder.is_file() or any(folder.glob("*")):
        raise FleetError(f"{folder}: is not an empty folder, and nothing is ever overwritten")
    folder = folder.resolve()
    copy = Repository(folder.with_name(f".{folder.name}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}"))
    try:
        copy.path.mkdir(0o700, parents=True)
        _copy_files(repo, copy)
        copy.database.parent.mkdir(0o700)
        registry.copy_to(copy.database)
        set_mode(copy.database, SHARED_FILE)
        for path in (*copy.path.rglob("*"), copy.path):
            sync(path)
        _verify(copy, repo)
        set_mode(copy.path, mode)
        if folder.exists():
            folder.rmdir()
        copy.path.rename(folder)
        sync(folder.parent)
    except OSError as error:
        raise FleetError(f"{folder}: cannot be copied to: {reason(error)[:300]}") from error
    finally:
        shutil.rmtree(copy.path, ignore_errors=True)


def _copy_files(repo: Repository, copy: Repository) -> None:
    for path in (repo.ledger_file, repo.anchor):
        shutil.copy(path, copy.path)
    for path in filter(Path.is_dir, (repo.keys, repo.roots, repo.public)):
        shutil.copytree(path, copy.path / path.name, ignore=shutil.ignore_patterns(".*"))


def _verify(copy: Repository, original: Repository) -> None:
    try:
        for path in object_paths(copy, copy.ledger().history.live):
            read_object(copy, Path(path).name)
    except FleetError as error:
        cause = str(error).replace(str(copy.path), str(original.path))
        raise FleetError(f"{cause}; no copy was made") from error
