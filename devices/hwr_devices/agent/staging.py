"""Assembles a release's bundle, downloading only the parts that the device does not have."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hwr_devices.agent.home import Home
from hwr_devices.agent.transport import Interrupted, Source
from hwr_devices.errors import ReleaseError, UpdateError
from hwr_devices.protocol import Release, object_path
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.archive import write_archive
from hwr_runtime.bundle.listings import whole_manifest
from hwr_runtime.bundle.manifest import MANIFEST, digest
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.cli import console
from hwr_runtime.errors import BundleError

_UNFINISHED = ".start"  # the suffix of a part that has arrived only in part
_PROGRESS = 1 << 14  # the bytes that a broken transfer must have gained to be resumed at once


@dataclass
class Fetched:
    """How many parts were downloaded, and their total size in bytes."""

    parts: int = 0
    size: int = 0


def stage(home: Home, source: Source, release: Release) -> Fetched:
    """Write the release to `home.staged`, and flush it to disk.

    Raises ReleaseError if the release itself is at fault, and another HwrError otherwise.
    """
    name = f"release {release.number}"
    if (free := shutil.disk_usage(home.path).free) < release.size:
        raise UpdateError(
            f"{home.path}: the disk is too full: {name} takes {console.size(release.size)}, and "
            f"{console.size(free)} are free"
        )
    with ExitStack() as stack:
        store = _Store(home, source, release, stack)
        try:
            data = store.read(release.manifest)
            manifest = whole_manifest(data, name, lambda _, key: store.read(key))
        except BundleError as error:
            raise ReleaseError(str(error)) from error
        except SchemaError as error:
            raise ReleaseError(f"{name}: {MANIFEST}: {error}") from error
        digests = {MANIFEST: release.manifest} | manifest.parts
        store.keep_only(set(digests.values()))
        with home.replacing(home.staged) as file:
            write_archive(file, manifest.parts, lambda part: store.read(digests[part]))
    return store.fetched


class _Store:
    """Finds parts by SHA-256: in the installed bundles, in earlier downloads, or at the source.

    A part's name in the manifest is never used as a path.
    """

    def __init__(self, home: Home, source: Source, release: Release, stack: ExitStack) -> None:
        self._home, self._folder = home, home.parts
        self._source, self._limit = source, release.largest
        self._held: dict[str, Callable[[], bytes]] = {}
        self.fetched = Fetched()
        for path in (home.previous, home.current):
            with suppress(BundleError):
                bundle = stack.enter_context(open_bundle(path))
                self._held |= {key: partial(bundle.read, p) for p, key in bundle.digests.items()}

    def read(self, key: str) -> bytes:
        with suppress(KeyError, BundleError):
            return self._held[key]()
        with suppress(OSError):
            if digest(data := (self._folder / key).read_bytes()) == key:
                return data
        start, held = self._folder / f"{key}{_UNFINISHED}", b""
        with suppress(OSError):
            held = start.read_bytes()
        data = self._download(key, start, held)
        discard(start)
        if held and digest(data) != key:  # the start may have been damaged as it waited
            data = self._download(key, start, b"")
            discard(start)
        if digest(data) != key:
            where = self._source.where(object_path(key))
            raise UpdateError(f"{where}: is not the part that was signed")
        self._home.write(self._folder / key, data)  # so that an interrupted update can resume
        self.fetched.parts += 1
        self.fetched.size += len(data)
        return data

    def _download(self, key: str, start: Path, held: bytes) -> bytes:
        """Resume a download for as long as it makes progress. If it fails, its start is kept."""
        while True:
            try:
                return self._source.read(object_path(key), self._limit, held)
            except Interrupted as error:
                gained = len(error.received) - len(held)
                if gained > 0 and held and error.received.startswith(held):
                    with start.open("ab") as file:  # its hash will show if a power cut tore it
                        file.write(error.received[len(held) :])
                elif gained > 0:
                    self._home.write(start, error.received)
                held = error.received
                if gained < _PROGRESS:
                    raise

    def keep_only(self, keys: set[str]) -> None:
        """Delete the downloaded parts whose SHA-256 is not in `keys`."""
        for path in self._folder.glob("*"):
            if path.name.removesuffix(_UNFINISHED) not in keys:
                discard(path)


def discard(path: Path) -> None:
    """Delete a file, ignoring any failure."""
    with suppress(OSError):  # the next update tries again
        path.unlink()
