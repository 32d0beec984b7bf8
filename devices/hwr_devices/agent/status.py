"""Reads a device's status from its home, without changing anything."""

from dataclasses import dataclass
from pathlib import Path

from hwr_devices.agent.activation import verified_model
from hwr_devices.agent.connections import without_password
from hwr_devices.agent.home import Home
from hwr_runtime.errors import BundleError


@dataclass(frozen=True, kw_only=True)
class Status:
    """The fields that `hwr-device status` prints."""

    name: str
    group: str | None
    url: str | None
    enrolled: bool
    release: int | None
    model: str | None
    previous_model: str | None
    last_check: str | None
    error: str | None
    unsent_reports: int
    server: str | None
    proxy: str | None
    own_ca: bool
    send_queue: str | None


def device_status(home: Home) -> Status:
    settings, state = home.settings(), home.state()
    model, damage = _model_in(home.current)
    return Status(
        name=settings.name,
        group=state.group(settings),
        url=settings.url,
        enrolled=settings.token is not None,
        release=state.release_of(model),
        model=model,
        previous_model=_model_in(home.previous)[0],
        last_check=max(state.checked or "", home.last_check() or "") or None,
        error=damage or (state.last.error if state.last else None),
        unsent_reports=len(state.unsent),
        server=settings.server,
        proxy=settings.proxy and without_password(settings.proxy),
        own_ca=settings.authority is not None,
        send_queue=settings.queue,
    )


def _model_in(path: Path) -> tuple[str | None, str | None]:
    """Return a bundle's model id, or else what is wrong with it. A missing file gives neither."""
    try:
        return verified_model(path) if path.exists() else None, None
    except BundleError as error:
        return None, str(error)
