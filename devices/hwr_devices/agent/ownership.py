"""Keeps a device's home its owner's when root runs a command in it, as for a USB stick."""

import os
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from hwr_devices.errors import UpdateError


def give_to_owner(home: Path, file: Path | int, mode: int) -> None:
    """Give a new file or folder to the home's owner, with this mode whatever root's umask."""
    if owner := _other_owner(home):
        with suppress(OSError):  # FAT has no owners
            os.chown(file, *owner)
            os.chmod(file, mode)  # noqa: PTH101 (it may be a descriptor)


def reclaim(home: Path, paths: Iterable[Path]) -> None:
    """Give the owner whatever root has left among these paths, or within them.

    Raises UpdateError for a link, which would lead root's writes out of the home.
    """
    for path in paths if (owner := _other_owner(home)) else ():
        with suppress(OSError):
            found = path.lstat()
            if stat.S_ISLNK(found.st_mode):
                raise UpdateError(
                    f"{path}: is a link; run this as the owner of {home}, not as root"
                )
            if owner and found.st_uid == 0 and (path.is_dir() or found.st_nlink == 1):
                os.chown(path, *owner, follow_symlinks=False)
            if path.is_dir():
                reclaim(home, [each for each in path.iterdir() if not each.is_symlink()])


def _other_owner(home: Path) -> tuple[int, int] | None:
    """Return the home's user and group, if this process is root's and the home is not."""
    with suppress(AttributeError, OSError):  # Windows has no root
        if os.geteuid() == 0 and (found := home.stat()).st_uid != 0:
            return found.st_uid, found.st_gid
    return None
