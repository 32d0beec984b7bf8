"""The only code that changes `current.hwr`. Swaps are atomic, so the file is always complete."""

import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from hwr_devices.agent.home import Home, Verified, stamp_of
from hwr_devices.agent.staging import discard
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import moment, now
from hwr_runtime._internal.files import PARTIAL_SUFFIX, move, sync
from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.errors import BundleError, reason

_VERIFY_EVERY = timedelta(days=1)  # a file that nothing has written to can still decay


def verified_model(path: Path) -> str:
    """Verify every part of a bundle, and return its model's id. Raises BundleError."""
    with open_bundle(path) as bundle:
        for part in bundle.manifest.parts:
            bundle.read(part)
        return bundle.model


def recover(home: Home, known: Verified | None) -> tuple[Verified | None, str | None]:
    """Fall back on the previous bundle if the current one is damaged.

    Returns the model in use and a description of the damage. Either may be None. The bundle is not
    read again if it has not changed since it was lately `known` to be whole.
    """
    is_recent = known and moment(now() - _VERIFY_EVERY) < known.time <= moment()
    if known and is_recent and known.stamp == stamp_of(home.current):
        return known, None
    if not home.current.exists() and not home.previous.exists():
        return None, None
    try:
        return _as_verified(home, verified_model(home.current)), None
    except BundleError as error:
        damage = str(error)
    try:
        model = verified_model(home.previous)
    except BundleError:
        return None, f"{damage}; there is no earlier model to fall back on"
    _make_current(home, home.previous)  # by renaming, since a copy would fail on a full disk
    return _as_verified(home, model), f"{damage}; fell back on the previous model, {model}"


def activate(home: Home, model: str, keep_current: bool) -> Verified:
    """Make the staged bundle current. With `keep_current`, the old one becomes `previous.hwr`.

    A device that goes back to its previous model keeps that as the spare, and not the one it left.
    """
    if keep_current and _previous_model(home) != model:
        link = home.path / f".previous{PARTIAL_SUFFIX}"
        try:
            os.link(home.current, link)
            move(link, home.previous)
        except OSError:  # FAT has no hard links
            _copy_to_previous(home)
    _make_current(home, home.staged)
    return _as_verified(home, model)


def replace_withdrawn_spare(home: Home, current: str | None, withdrawn: Collection[str]) -> None:
    """If `previous.hwr` has been withdrawn, put a copy of the current model in its place."""
    if withdrawn and _previous_model(home) in withdrawn:
        home.previous.unlink()
        if current and current not in withdrawn:
            _copy_to_previous(home)


def tidy(home: Home, parts: bool) -> None:
    """Remove an update's temporary files, even after a kill. With `parts`, its downloads too."""
    leftovers = [home.staged, *home.path.glob(f".*{PARTIAL_SUFFIX}")]
    leftovers += [*home.metadata.glob("tmp*"), *home.metadata.rglob(f".*{PARTIAL_SUFFIX}")]
    for path in [*leftovers, *(home.parts.glob("*") if parts else ())]:
        discard(path)


def _as_verified(home: Home, model: str) -> Verified:
    return Verified(model, stamp_of(home.current) or "", moment())


def _previous_model(home: Home) -> str | None:
    with suppress(BundleError), open_bundle(home.previous) as bundle:
        return bundle.model
    return None


def _copy_to_previous(home: Home) -> None:
    with home.replacing(home.previous) as file, home.current.open("rb") as original:
        shutil.copyfileobj(original, file)


def _make_current(home: Home, path: Path) -> None:
    try:
        move(path, home.current)
    except OSError as error:
        raise UpdateError(f"{home.current}: cannot be replaced: {reason(error)}") from error
    sync(home.path)
