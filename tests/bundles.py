"""Takes bundles apart and puts them together again, without the product's own reader."""

import hashlib
import json
import zipfile


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewrite(source, target, changes=None, rehash=False, **manifest_changes):
    """Copy a bundle with some parts replaced, or dropped where the change is None."""
    parts = {k: v for k, v in (parts_of(source) | (changes or {})).items() if v is not None}
    manifest = json.loads(parts.pop("manifest.json")) | manifest_changes
    if rehash:
        manifest["parts"] = {name: hashlib.sha256(data).hexdigest() for name, data in parts.items()}
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in (parts | {"manifest.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)
    return target
