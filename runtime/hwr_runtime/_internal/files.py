"""Size-limited reads and atomic writes.

A reader sees either the old file or the new one, complete, even after a power cut.
"""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, BinaryIO

from hwr_runtime.errors import HwrError, reason

PARTIAL_SUFFIX = ".partial"

_IN_USE = (5, 32)  # Windows' "access denied" and "sharing violation"
_TRIES, _PAUSE = 100, 0.1  # attempts to replace a file that is in use, and seconds between them
_START, _CHUNK = 1 << 12, 1 << 20  # bytes in the first read, and in each later one


def read_at_most(
    path: str | os.PathLike[str], limit: int, is_wanted: Callable[[bytes], bool] = bool
) -> bytes:
    """Read a file or a pipe of up to `limit` bytes. Raises OSError, or ValueError for a larger one.

    If `is_wanted` rejects the file's first few kilobytes, only those are returned.
    """
    with Path(path).open("rb") as file:
        return read_rest(file, limit, is_wanted, os.fstat(file.fileno()).st_size)


def read_rest(
    file: IO[bytes], limit: int, is_wanted: Callable[[bytes], bool], size: int = 0
) -> bytes:
    """Read an open file as `read_at_most` does. `size` is its length, if that is known."""
    chunks = [file.read(_START)]
    if not is_wanted(chunks[0]):
        return chunks[0]
    count = len(chunks[0])
    while max(size, count) <= limit:  # a pipe has no size, so the bytes are counted too
        if not (chunk := file.read(_CHUNK)):
            return b"".join(chunks)
        chunks.append(chunk)
        count += len(chunk)
    raise ValueError(f"file is over the limit of {limit:,} bytes")


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Yield a temporary file that atomically replaces `path` if the block ends without an error.

    An OSError is raised as HwrError.
    """
    partial = path.parent / f".{path.name[:40]}.{secrets.token_hex(4)}{PARTIAL_SUFFIX}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "x+b", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(partial, path)
        sync(path.parent)
    except OSError as error:
        raise HwrError(f"{path}: cannot write: {reason(error)}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_atomically(path: Path, data: bytes, mode: int = 0o666) -> None:
    with replacing(path, mode) as file:
        file.write(data)


def move(source: Path, target: Path) -> None:
    """Rename `source` over `target`, retrying while the target is in use.

    Windows refuses while a reader or a virus scanner has the target open, which is usually brief.
    """
    for _ in range(_TRIES - 1):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            time.sleep(_PAUSE)
    source.replace(target)


def sync(path: Path) -> None:
    """Flush a folder, or a file that other code has written, to disk. Failures are ignored."""
    with suppress(OSError):  # Windows and some network file systems cannot sync a folder
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
