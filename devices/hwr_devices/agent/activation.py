"""The only code that changes `current.hwr`. Swaps are atomic, so the file is always complete."""

import os
import shutil
from pathlib import Path

from hwr_devices.agent.home import Home
from hwr_devices.agent.staging import discard
from hwr_devices.errors import UpdateError
from hwr_runtime._internal.files import PARTIAL_SUFFIX, move, replacing, sync
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.errors import BundleError, reason


def verified_model(path: Path) -> str:
    """Verify every part of a bundle, and return its model's id. Raises BundleError."""
    with open_bundle(path) as bundle:
        for part in bundle.manifest.parts:
            bundle.read(part)
        return bundle.model


def recover(home: Home) -> tuple[str | None, str | None]:
    """Fall back on the previous bundle if the current one is damaged.

    Returns the id of the model in use and a description of the damage. Either may be None.
    """
    if not home.current.exists() and not home.previous.exists():
        return None, None
    try:
        return verified_model(home.current), None
    except BundleError as error:
        damage = str(error)
    try:
        model = verified_model(home.previous)
    except BundleError:
        return None, f"{damage}; there is no earlier model to fall back on"
    _make_current(home, home.previous)  # by renaming, since a copy would fail on a full disk
    return model, f"{damage}; fell back on the previous model, {model}"


def activate(home: Home, keep_current: bool) -> None:
    """Make the staged bundle current. With `keep_current`, the old one becomes `previous.hwr`."""
    if keep_current:
        link = home.path / f".previous{PARTIAL_SUFFIX}"
        try:
            os.link(home.current, link)
            move(link, home.previous)
        except OSError:  # FAT has no hard links
            with replacing(home.previous) as file, home.current.open("rb") as original:
                shutil.copyfileobj(original, file)
    _make_current(home, home.staged)


def tidy(home: Home, parts: bool) -> None:
    """Remove an update's temporary files, even after a kill. With `parts`, its downloads too."""
    leftovers = [home.staged, *home.path.glob(f".*{PARTIAL_SUFFIX}"), *home.metadata.glob("tmp*")]
    for path in [*leftovers, *(home.parts.glob("*") if parts else ())]:
        discard(path)


def _make_current(home: Home, path: Path) -> None:
    try:
        move(path, home.current)
    except OSError as error:
        raise UpdateError(f"{home.current}: cannot be replaced: {reason(error)}") from error
    sync(home.path)
