"""Stores and reads the parts of releases in the public folder, each named by its SHA-256."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.permissions import store
from hwr_devices.protocol import Release, object_path
from hwr_devices.storage import read_file
from hwr_runtime._internal.files import replacing
from hwr_runtime._internal.schema import SchemaError, kind_of, parse_json
from hwr_runtime.bundle.archive import write_archive
from hwr_runtime.bundle.listings import whole_manifest
from hwr_runtime.bundle.manifest import FORM, MANIFEST, Manifest, digest
from hwr_runtime.bundle.reader import Bundle
from hwr_runtime.bundle.tensors import unpack_tensors
from hwr_runtime.errors import BundleError
from hwr_runtime.forms.form import Form


@dataclass(frozen=True)
class Changes:
    """What differs between two releases: class labels, and parts that all classes share."""

    added: list[str]
    changed: list[str]
    removed: list[str]
    shared: list[str]


def store_bundle(repo: Repository, bundle: Bundle, number: int) -> Release:
    """Copy a bundle's parts to the public folder, and return its release, not yet signed.

    This also repairs any of its parts that were damaged or lost there.
    """
    sizes = []
    for part, key in bundle.digests.items():
        store(repo.public / object_path(key), data := bundle.read(part))
        sizes.append(len(data))
    manifest = bundle.digests[MANIFEST]
    return Release(number=number, manifest=manifest, size=sum(sizes), largest=max(sizes))


def read_object(repo: Repository, key: str) -> bytes:
    """Return the part whose SHA-256 is `key`, verified. Raises FleetError."""
    path = repo.public / object_path(key)
    data = read_file(path, FleetError)
    if digest(data) != key:
        raise FleetError(f"{path}: has changed since it was published; publish its bundle again")
    return data


def manifest_of(repo: Repository, release: Release) -> Manifest:
    name = f"{repo.path}: release {release.number}"
    try:
        data = read_object(repo, release.manifest)
        return whole_manifest(data, name, lambda _, key: read_object(repo, key))
    except (SchemaError, BundleError) as error:
        raise FleetError(f"{name}: {str(error).removeprefix(name + ': ')}") from error


def field_names(repo: Repository, manifest: Manifest) -> list[str]:
    """Return the names of a stored release's fields, and of its document. Raises FleetError."""
    if FORM not in manifest.parts:
        return []
    try:
        form = parse_json(Form, read_object(repo, manifest.parts[FORM]))
    except SchemaError as error:
        raise FleetError(f"{repo.path}: {FORM}: {error}") from error
    return [*form.fields, *([f"(a whole {kind_of(form.document)})"] if form.document else [])]


def assemble(repo: Repository, release: Release, path: Path) -> None:
    """Rebuild a release's bundle file at `path` from its stored parts."""
    parts = manifest_of(repo, release).parts
    digests = {MANIFEST: release.manifest} | parts
    with replacing(path) as file:
        write_archive(file, parts, lambda part: read_object(repo, digests[part]))


def changes(repo: Repository, old: Manifest | None, new: Manifest) -> Changes:
    """Compare two stored releases. With no old one, every class counts as added.

    Raises FleetError.
    """
    before = _class_contents(repo, old, new) if old else {}
    after = _class_contents(repo, new, old or new)
    return Changes(
        added=[label for label in after if label not in before],
        changed=[label for label in after if before.get(label, after[label]) != after[label]],
        removed=[label for label in before if label not in after],
        shared=[
            part
            for part, key in new.parts.items()
            if old and old.parts.get(part) != key and not part.startswith(("classes/", "probes"))
        ],
    )


def _class_contents(repo: Repository, manifest: Manifest, other: Manifest) -> dict[str, object]:
    """Return a value for each label that is equal in both releases if its class is the same.

    A pack changes with any of its classes, so each pack that the other release lacks is opened.
    """
    shared, contents = set(other.parts.values()), dict[str, object]()
    pack = cache(lambda key: unpack_tensors(read_object(repo, key)))
    for entry in manifest.classes:
        key = manifest.parts[entry.part]
        if entry.row is None or key in shared:
            contents[entry.label] = replace(entry, part=""), key
        else:
            # Without the zeros that pad it to the pack's longest spelling.
            own = [(x, y[entry.row][y[entry.row] != 0].tobytes()) for x, y in pack(key).items()]
            contents[entry.label] = replace(entry, part="", row=None), own
    return contents
