"""Storage helpers for repositories and devices: versioned JSON files, TUF roots and a lock.

A function that takes `fault` raises its failures as that class of error.
"""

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

PRIVATE = 0o600  # the file mode for secrets: owner only
_LOCK_TIMEOUT = 600  # seconds

_log = logging.getLogger("hwr")


def parse_versioned(cls: type[T], data: bytes, name: object, fault: type[HwrError]) -> T:
    """Parse a JSON file into `cls`, after checking its format version. Errors start with `name`.

    Each format has its own version, which is the default of its dataclass's `format` field.
    """
    try:
        require_format(table := load_json(data), vars(cls)["format"])
        return parse(cls, table)
    except TooNew as error:
        raise fault(f"{name}: {error}") from error
    except SchemaError as error:
        raise fault(f"{name}: is damaged: {error}") from error


def self_signed_root(data: bytes) -> Root | None:
    """Parse TUF root metadata. Return None unless it is valid and signed by its own root key."""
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
    """Lock a folder, waiting for any other command that is changing it.

    The lock is released even if its process is killed.
    """
    lock = FileLock(folder / ".lock")
    try:
        try:
            lock.acquire(timeout=0)
        except Timeout:
            _log.info("%s: waiting for another command to finish", folder)
            lock.acquire(timeout=_LOCK_TIMEOUT)
    except Timeout as error:
        raise fault(f"{folder}: another command is still changing it") from error
    except OSError as error:
        raise fault(f"{folder}: cannot write: {reason(error)}") from error
    try:
        yield
    finally:
        lock.release()
