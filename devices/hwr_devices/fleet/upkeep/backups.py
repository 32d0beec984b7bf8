"""Copies a whole repository as it stands at one moment, even while it is being served."""

import secrets
import shutil
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.objects import read_object
from hwr_devices.fleet.permissions import READABLE, SEARCHABLE, SHARED_FILE, make_folder, set_mode
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.upkeep.pruning import object_paths
from hwr_devices.storage import PRIVATE
from hwr_runtime._internal.files import PARTIAL_SUFFIX, sync
from hwr_runtime.errors import reason


def back_up(repo: Repository, folder: Path) -> None:
    """Write a copy of the repository, keys included, to a new folder that only its owner can read.

    The folder appears only once the copy is on disk, and its live releases have been read back.
    """
    if folder.resolve().is_relative_to(repo.path.resolve()):
        raise FleetError(f"{folder}: is inside the repository")
    with repo.changing(), Registry(repo) as registry:
        copy_repository(repo, folder, 0o700, registry)


def copy_repository(
    repo: Repository, folder: Path, mode: int, registry: Registry | None = None
) -> None:
    """Copy a repository that nothing changes, but for an open `registry`. Raises FleetError."""
    if folder.is_file() or any(folder.glob("*")):
        raise FleetError(f"{folder}: is not an empty folder, and nothing is ever overwritten")
    folder = folder.resolve()
    copy = Repository(folder.with_name(f".{folder.name}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}"))
    try:
        copy.path.mkdir(0o700, parents=True)
        _copy_files(repo, copy, with_database=registry is None)
        if registry:
            make_folder(copy.database.parent, 0o700)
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


def _copy_files(repo: Repository, copy: Repository, with_database: bool) -> None:
    """Give each file its usual mode, since a backup may have been made read-only."""
    parts = dict.fromkeys((repo.ledger_file, repo.anchor, repo.roots, repo.public), READABLE)
    parts |= {repo.keys: PRIVATE} | ({repo.database.parent: SHARED_FILE} if with_database else {})

    def copy_all(path: Path, mode: int) -> None:
        target = copy.path / path.relative_to(repo.path)
        if path.is_dir():
            make_folder(target, SEARCHABLE if mode == READABLE else 0o700)
            for each in path.iterdir():
                if not each.name.startswith("."):
                    copy_all(each, mode)
        elif path.exists():
            set_mode(Path(shutil.copyfile(path, target)), mode)

    for path, mode in parts.items():
        copy_all(path, mode)


def _verify(copy: Repository, original: Repository) -> None:
    try:
        for path in object_paths(copy, copy.ledger().history.live):
            read_object(copy, Path(path).name)
    except FleetError as error:
        cause = str(error).replace(str(copy.path), str(original.path))
        raise FleetError(f"{cause}; no copy was made") from error
