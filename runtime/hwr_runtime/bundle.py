"""The bundle format, and a reader that verifies every part. docs/formats.md describes it."""

import hashlib
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hwr_runtime import limits
from hwr_runtime.confidence import Enrolled
from hwr_runtime.engine import GraphError
from hwr_runtime.errors import BundleError, reason
from hwr_runtime.schema import SchemaError, TooNew, load_json, parse, require, require_format
from hwr_runtime.version import __version__

FORMAT = 1
MANIFEST = "manifest.json"
FUSION = "fusion.json"
PROBES = "probes.json"
TABLES = "tables.safetensors"

_PART = re.compile(r"([a-z0-9][\w-]*/)*[a-z0-9][\w.-]*", re.ASCII)
_DIGEST = re.compile("[0-9a-f]{64}")
_SURROGATE = re.compile("[\ud800-\udfff]")
_LONGEST_ENTRY = 200  # bytes of the zip's directory for one part
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


@dataclass(frozen=True)
class ClassEntry:
    label: str
    part: str
    enrolled: Enrolled
    samples: int
    code: str | None = None
    spellings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(0 <= self.samples < 2**31, "samples", self.samples, "a count")
        for text in (self.label, self.code or "-", *self.spellings):
            fits = 0 < len(text) <= limits.MAX_LABEL and not _SURROGATE.search(text)
            require(fits, "label", text, f"text of 1 to {limits.MAX_LABEL} characters")


@dataclass(frozen=True)
class Manifest:
    format: int
    min_runtime: str
    classes: tuple[ClassEntry, ...]
    parts: dict[str, str]
    """The SHA-256 of every other part."""

    def __post_init__(self) -> None:
        distinct = len({entry.label for entry in self.classes})
        require(0 < distinct == len(self.classes), "classes", distinct, "one or more, all distinct")
        own = len({entry.part for entry in self.classes})
        require(own == distinct, "the classes' parts", own, "one for each")
        for name, value in self.parts.items():
            is_plain = _PART.fullmatch(name) is not None and name != MANIFEST
            require(is_plain, "a part's name", name, "a plain path within the bundle")
            require(is_digest(value), f"parts.{name}", value, "a SHA-256")


def member_part(name: str) -> str:
    return f"members/{name}.onnx"


def network_part(source: str) -> str:
    return f"networks/{source}.onnx"


def projection_part(source: str) -> str:
    return f"projections/{source}.safetensors"


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def is_digest(text: str) -> bool:
    return _DIGEST.fullmatch(text) is not None


def model_id(manifest_digest: str) -> str:
    """The manifest covers every part, so its digest names the whole model."""
    return manifest_digest[:12]


def parse_manifest(data: bytes, name: str) -> Manifest:
    """Raises SchemaError, or BundleError for one that is too new."""
    table = load_json(data)
    try:
        require_format(table, FORMAT)
    except TooNew as error:
        raise BundleError(f"{name}: bundle {error}") from error
    if _release(runtime := table.get("min_runtime")) > _release(__version__):
        raise BundleError(
            f"{name}: bundle needs hwr {runtime} or newer, and this is {__version__}; upgrade hwr"
        )
    for key, most in (("classes", limits.MAX_CLASSES), ("parts", limits.MAX_PARTS)):
        if isinstance(table.get(key), list | dict) and len(table[key]) > most:
            raise BundleError(f"{name}: has over the limit of {most:,} {key}")
    return parse(Manifest, table)


class Bundle:
    """An open bundle. `open_bundle` gives that of a file."""

    def __init__(self, name: str, sizes: dict[str, int], fetch: Callable[[str], bytes]) -> None:
        """`fetch` gives any part that has a size, the manifest too, unverified."""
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
        with self.blaming(MANIFEST):
            self.manifest = parse_manifest(data, name)
        self.digests = {MANIFEST: digest(data)} | self.manifest.parts
        self.model = model_id(self.digests[MANIFEST])

    def read(self, part: str) -> bytes:
        data = self._unverified(part)
        if digest(data) != self.digests.get(part):
            raise self.damaged(f"{part} does not match its SHA-256 in the manifest")
        return data

    def damaged(self, cause: str) -> BundleError:
        return BundleError(f"{self.name}: bundle is damaged: {cause}")

    @contextmanager
    def blaming(self, part: str) -> Iterator[None]:
        """Report a failure to parse or run as damage to one part."""
        try:
            yield
        except (SchemaError, GraphError) as error:
            raise self.damaged(f"{part}: {error}") from error

    def _unverified(self, part: str) -> bytes:
        if part not in self._sizes:
            raise self.damaged(f"{part!r} is missing")
        try:
            return self._fetch(part)
        except (*_ZIP_ERRORS, OSError) as error:
            raise self.damaged(f"{part}: {reason(error)}") from error


@contextmanager
def open_bundle(path: Path, name: str | None = None) -> Iterator[Bundle]:
    """Raises BundleError."""
    name = name or str(path)
    try:
        if _directory_size(path) > _LONGEST_ENTRY * limits.MAX_PARTS:
            raise BundleError(f"{name}: has over the limit of {limits.MAX_PARTS:,} parts")
        archive = zipfile.ZipFile(path)
    except OSError as error:
        is_model = (path / "model.json").exists()
        cause = "is a model folder; make a bundle of it with hwr-export" if is_model else None
        raise BundleError(f"{name}: {cause or reason(error)}") from error
    except _ZIP_ERRORS as error:
        raise BundleError(f"{name}: not a bundle, or truncated or damaged") from error
    with archive:
        sizes = {p.filename: max(p.file_size, p.compress_size) for p in archive.filelist}
        yield Bundle(name, sizes, partial(_stored, archive))


def _stored(archive: zipfile.ZipFile, part: str) -> bytes:
    """Stored parts cannot unpack to more than the file's own size."""
    if archive.getinfo(part).compress_type != zipfile.ZIP_STORED:
        raise ValueError("is compressed, and a bundle's parts never are")
    return archive.read(part)


def _directory_size(path: Path) -> int:
    """As the zip's last records state it. zipfile would take in any number of entries."""
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 70_000))
        tail = file.read()
    if (end := tail.rfind(b"PK\x05\x06")) < 0:
        return 0
    is_wide = tail[: max(end - 72, 0)].endswith(b"PK\x06\x06")
    return int.from_bytes(
        tail[end - 36 : end - 28] if is_wide else tail[end + 12 : end + 16], "little"
    )


def _release(version: object) -> tuple[int, ...]:
    match = re.match(r"(\d{1,9})\.(\d{1,9})\.(\d{1,9})", str(version))
    if match is None:
        raise SchemaError(f"min_runtime must be a version such as 1.2.3, not {version!r}")
    return tuple(map(int, match.groups()))
