"""Opens a bundle, and verifies each part against the manifest as it is read."""

import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from hwr_runtime._internal import limits
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.engine import GraphError
from hwr_runtime.bundle.listings import whole_manifest
from hwr_runtime.bundle.manifest import MANIFEST, digest, model_id
from hwr_runtime.errors import BundleError, reason

_LONGEST_ENTRY = 200  # bytes allowed for each part in the zip's central directory
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


class Bundle:
    """An open bundle, whose parts are verified as they are read. `open_bundle` opens a file."""

    def __init__(self, name: str, sizes: dict[str, int], fetch: Callable[[str], bytes]) -> None:
        """Check the sizes and parse the manifest. Raises BundleError.

        `sizes` has the bytes of each part, including the manifest. `fetch` returns any of those
        parts, unverified.
        """
        self.name, self._sizes, self._fetch = name, sizes, fetch
        for what, size, most in (
            ("its parts", sum(sizes.values()), limits.MAX_BUNDLE_BYTES),
            (MANIFEST, sizes.get(MANIFEST, 0), limits.MAX_MANIFEST_BYTES),
        ):
            if size > most:
                raise BundleError(
                    f"{name}: {what} would unpack to over the limit of {most:,} bytes"
                )
        data = self._unverified(MANIFEST)
        with self.error_context(MANIFEST):
            self.manifest = whole_manifest(data, name, self._verified)
        self.digests = {MANIFEST: digest(data)} | self.manifest.parts
        self.model = model_id(self.digests[MANIFEST])

    def read(self, part: str) -> bytes:
        """Return a part's bytes, checked against its SHA-256. Raises BundleError."""
        return self._verified(part, self.digests.get(part))

    def damaged(self, cause: str) -> BundleError:
        """Return the error to raise for damage to this bundle."""
        return BundleError(f"{self.name}: bundle is damaged: {cause}")

    @contextmanager
    def error_context(self, part: str) -> Iterator[None]:
        """Report a failure to parse or run as damage to one part."""
        try:
            yield
        except (SchemaError, GraphError) as error:
            raise self.damaged(f"{part}: {error}") from error

    def _verified(self, part: str, key: str | None) -> bytes:
        data = self._unverified(part)
        if digest(data) != key:
            raise self.damaged(f"{part} does not match its SHA-256 in the manifest")
        return data

    def _unverified(self, part: str) -> bytes:
        if part not in self._sizes:
            raise self.damaged(f"{part!r} is missing")
        try:
            return self._fetch(part)
        except (*_ZIP_ERRORS, OSError) as error:
            raise self.damaged(f"{part}: {reason(error)}") from error


@contextmanager
def open_bundle(path: Path, name: str | None = None) -> Iterator[Bundle]:
    """Open a bundle file. Raises BundleError, which calls it `name`, by default its path."""
    name = name or str(path)
    try:
        if _directory_size(path) > _LONGEST_ENTRY * limits.MAX_PARTS:
            raise BundleError(f"{name}: is over the limit of {limits.MAX_PARTS:,} parts")
        archive = zipfile.ZipFile(path)
    except OSError as error:
        is_model = (path / "model.json").exists()
        cause = "is a model folder; make a bundle of it with hwr-export" if is_model else None
        raise BundleError(f"{name}: {cause or reason(error)}") from error
    except _ZIP_ERRORS as error:
        raise BundleError(f"{name}: not a bundle, or truncated or damaged") from error
    with archive:
        sizes = {p.filename: max(p.file_size, p.compress_size) for p in archive.filelist}
        yield Bundle(name, sizes, partial(_read_uncompressed, archive))


def _read_uncompressed(archive: zipfile.ZipFile, part: str) -> bytes:
    """Read a part, refusing a compressed one, which could unpack to more than the file's size."""
    if archive.getinfo(part).compress_type != zipfile.ZIP_STORED:
        raise ValueError("is compressed, and a bundle's parts never are")
    return archive.read(part)


def _directory_size(path: Path) -> int:
    """Return the size of the zip's central directory, as its end records state it.

    It is checked before opening, because zipfile would load any number of entries into memory.
    """
    with path.open("rb") as file:
        # The end records may be followed by a comment of up to 64 KiB.
        file.seek(max(0, file.seek(0, os.SEEK_END) - 70_000))
        tail = file.read()
    if (end := tail.rfind(b"PK\x05\x06")) < 0:
        return 0
    is_zip64 = tail[: max(end - 72, 0)].endswith(b"PK\x06\x06")
    return int.from_bytes(
        tail[end - 36 : end - 28] if is_zip64 else tail[end + 12 : end + 16], "little"
    )
