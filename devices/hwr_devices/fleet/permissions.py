"""Writes a repository's files so that its server can use them, whatever the writer's umask.

Only `keys/` and `devices/` are private. The mode of the repository's own folder guards the rest.
"""

import os
from contextlib import suppress
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_runtime._internal.files import replacing
from hwr_runtime.errors import reason

READABLE, SEARCHABLE = 0o644, 0o755
SHARED_FILE = 0o660
"""The database's mode. Its folder says who can reach it."""


def store(path: Path, data: bytes) -> None:
    """Write a file that holds no secret, atomically, unless it already has this content."""
    with suppress(OSError):
        if path.read_bytes() == data:
            set_mode(path, READABLE)
            return
    make_folder(path.parent)
    with replacing(path) as file:
        if os.chmod in os.supports_fd:
            with suppress(OSError):
                os.fchmod(file.fileno(), READABLE)
        file.write(data)


def make_folder(path: Path, mode: int = SEARCHABLE) -> None:
    """Make a folder and any missing parents. One that exists is left as it is."""
    try:
        if not path.is_dir():
            make_folder(path.parent)
            path.mkdir(mode, exist_ok=True)
            set_mode(path, mode)
    except OSError as error:
        raise FleetError(f"{path}: cannot write: {reason(error)}") from error


def set_mode(path: Path, mode: int) -> None:
    with suppress(OSError):  # FAT has no modes, and the file may be another user's
        if path.stat().st_mode & 0o7777 != mode:
            path.chmod(mode)
