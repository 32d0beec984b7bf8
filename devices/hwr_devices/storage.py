"""Storage helpers for repositories and devices: versioned JSON files, TUF roots and a lock.

A function that takes `fault` raises its failures as that class of error.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout
from tuf.api.exceptions import RepositoryError
from tuf.api.metadata import Metadata, Root

from hwr_runtime._internal.releases import release_needed
from hwr_runtime._internal.schema import (
    SchemaError,
    TooNew,
    load_json,
    parse,
    require_format,
    to_json,
)
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.version import FIRST_RELEASE

T = TypeVar("T")

PRIVATE = 0o600  # the file mode for secrets: owner only
LOCK = ".lock"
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


def versioned_json(value: Any) -> bytes:
    """Serialise a dataclass as format 1 if it uses nothing newer, or else as its newest format."""
    is_old = release_needed(value) == FIRST_RELEASE
    return to_json(replace(value, format=1 if is_old else vars(type(value))["format"]))


def self_signed_root(data: bytes) -> Root | None:
    """Parse TUF root metadata. Return None unless it is valid and signed by its own root key."""
    with suppress(RepositoryError, ValueError):
        root = Metadata.from_bytes(data)
        if isinstance(root.signed, Root):
            root.signed.verify_delegate("root", root.signed_bytes, root.signatures)
            return root.signed
    return None


def timestamp_version(data: bytes) -> int:
    """Return the version that a timestamp.json claims, unverified, or 0 if it is not one."""
    with suppress(RepositoryError, ValueError):
        return int(Metadata.from_bytes(data).signed.version)
    return 0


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
    lock = FileLock(folder / LOCK)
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
