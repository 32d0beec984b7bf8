"""What a repository and a device's home both need: versioned JSON files, and a lock."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout

from hwr_devices.protocol import FORMAT
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.schema import SchemaError, load_json, parse, require
from hwr_runtime.version import __version__

T = TypeVar("T")

PRIVATE = 0o600
_PATIENCE = 600  # seconds

_log = logging.getLogger("hwr")


def parse_versioned(cls: type[T], data: bytes, name: object, fault: type[HwrError]) -> T:
    try:
        table = load_json(data)
        version = table.get("format")
        if isinstance(version, int) and version > FORMAT:
            raise fault(
                f"{name}: format {version} is newer than hwr {__version__} reads "
                f"(up to {FORMAT}); upgrade hwr"
            )
        require(version == FORMAT, "format", version, str(FORMAT))
        return parse(cls, table)
    except SchemaError as error:
        raise fault(f"{name}: is damaged: {error}") from error


def read_file(path: Path, fault: type[HwrError]) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise fault(f"{path}: {reason(error)}") from error


@contextmanager
def taking_turns(folder: Path, fault: type[HwrError]) -> Iterator[None]:
    """Wait until no other command is changing the folder. The lock ends with its process."""
    lock = FileLock(folder / ".lock")
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            _log.info("%s: waiting for another command to finish", folder)
            lock.acquire(timeout=_PATIENCE)
    except Timeout as error:
        raise fault(f"{folder}: another command is still changing it") from error
    except OSError as error:
        raise fault(f"{folder}: cannot write: {reason(error)}") from error
    try:
        yield
    finally:
        lock.release()
