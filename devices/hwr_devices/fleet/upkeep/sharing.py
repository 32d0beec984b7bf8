"""Lets a server that runs as another user, and cannot read the keys, use a repository."""

import shutil
import stat
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.permissions import READABLE, SEARCHABLE, SHARED_FILE, make_folder, set_mode
from hwr_devices.fleet.registry import Registry
from hwr_runtime.errors import reason


def share(repo: Repository, group: str) -> None:
    """Let a system group write the devices and the halts, and read all else but the keys."""
    with repo.changing(), Registry(repo):
        make_folder(repo.halts)
        for path in (repo.ledger_file, repo.anchor, *_within(repo.roots), *_within(repo.public)):
            set_mode(path, SEARCHABLE if path.is_dir() else READABLE)
        _give(repo.path, group, repo.path.stat().st_mode & 0o757 | stat.S_IRGRP | stat.S_IXGRP)
        # With the set-group-ID bit, what either user makes there later is the group's too.
        _give(repo.halts, group, stat.S_ISGID | 0o775)
        for path in _within(repo.database.parent):
            _give(path, group, stat.S_ISGID | 0o770 if path.is_dir() else SHARED_FILE)


def _within(folder: Path) -> list[Path]:
    return [folder, *(path for path in folder.rglob("*") if not path.is_symlink())]


def _give(path: Path, group: str, mode: int) -> None:
    try:
        shutil.chown(path, group=int(group) if group.isdecimal() else group)
        path.chmod(mode)
    except (LookupError, AttributeError):  # Windows has none
        raise FleetError(f"{group}: this system has no such group") from None
    except OSError as error:
        raise FleetError(
            f"{path}: cannot be given to {group}: {reason(error)}; run this as root, or as the "
            "repository's owner while a member of that group"
        ) from error
