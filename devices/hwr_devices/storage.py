"""What a repository and a device's home both need: versioned JSON files, a root, and a lock."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout
from tuf.api.exceptions import RepositoryError
from tuf.api.metadata import Metadata, Root

from hwr_runtime._internal.schema import SchemaError, TooNew, load_json, parse, require_format
from hwr_runtime.errors import HwrError, reason

T = TypeVar("T")

PRIVATE = 0o600
_PATIENCE = 600  # seconds

_log = logging.getLogger("hwr")


def parse_versioned(cls: type[T], data: bytes, name: object, fault: type[HwrError]) -> T:
    """Each format has its own version, which is the default of its dataclass's `format`."""
    try:
        require_format(table := load_json(data), vars(cls)["format"])
        return parse(cls, table)
    except TooNew as error:
        raise fault(f"{name}: {error}") from error
    except SchemaError as error:
        raise fault(f"{name}: is damaged: {error}") from error


def self_signed_root(data: bytes) -> Root | None:
    with suppress(RepositoryError, ValueError):
        root = Metadata.from_bytes(data)
        if isinstance(root.signed, Root):
            root.signed.verify_delegate("root", root.signed_bytes, root.signatures)
            return root.signed
    return None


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
