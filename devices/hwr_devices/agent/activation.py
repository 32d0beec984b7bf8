"""The only code that changes `current.hwr`. At every instant that name is a whole bundle."""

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
    """The id of a bundle's model, once all its parts match. Raises BundleError."""
    with open_bundle(path) as bundle:
        for part in bundle.manifest.parts:
            bundle.read(part)
        return bundle.model


def recover(home: Home) -> tuple[str | None, str | None]:
    """Fall back if the current bundle is damaged. Returns the model in use, and what was wrong."""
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
    _make_current(home, home.previous)  # a copy would fail on a full disk
    return model, f"{damage}; fell back on the previous model, {model}"


def activate(home: Home, keep_current: bool) -> None:
    """Swap in the staged bundle."""
    if keep_current:
        link = home.path / f".previous{PARTIAL_SUFFIX}"
        try:
            os.link(home.current, link)
            move(link, home.previous)
        except OSError:  # FAT has no links
            with replacing(home.previous) as file, home.current.open("rb") as original:
                shutil.copyfileobj(original, file)
    _make_current(home, home.staged)


def tidy(home: Home, parts: bool) -> None:
    """Remove what an update leaves, even one that was killed."""
    leftovers = [home.staged, *home.path.glob(f".*{PARTIAL_SUFFIX}"), *home.metadata.glob("tmp*")]
    for path in [*leftovers, *(home.parts.glob("*") if parts else ())]:
        discard(path)


def _make_current(home: Home, path: Path) -> None:
    try:
        move(path, home.current)
    except OSError as error:
        raise UpdateError(f"{home.current}: cannot be replaced: {reason(error)}") from error
    sync(home.path)
