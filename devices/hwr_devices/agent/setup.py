"""Makes a device's home, or changes its settings."""

import logging
import re
import secrets
import shutil
import ssl
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from hwr_devices.agent.connections import FROM_ENVIRONMENT
from hwr_devices.agent.counts import open_drop_box
from hwr_devices.agent.home import Home, Settings
from hwr_devices.agent.trust import read_anchor
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import is_loopback
from hwr_devices.storage import read_file
from hwr_runtime._internal.schema import SchemaError

_log = logging.getLogger("hwr")


def set_up(
    home: Home,
    trust: Path | None,
    *,
    url: str | None = None,
    server: str | None = None,
    token: str | None = None,
    name: str | None = None,
    group: str | None = None,
    authority: Path | None = None,
    proxy: str | None = None,
    queue: Path | None = None,
    unset: Collection[str] = (),
    new_trust: bool = False,
) -> Settings:
    """Create a device's home or change its settings, and return them. Raises UpdateError.

    `trust` is the repository's root.json, and `authority` a file of TLS certificates. In an
    existing home, the models and any setting that is not given stay as they are. `unset` names
    settings to clear.
    """
    if trust is None and (new_trust or not home.anchor.exists()):
        raise UpdateError(f"{home.path}: needs the repository's root.json; give --trust")
    anchor, given = read_anchor(trust or home.anchor), _enrolment(token) if token else {}
    options = {
        "url": url and _checked_url(url),
        "server": server and _checked_url(server),
        "name": name,
        "group": group,
        "authority": authority and _certificates(authority),
        "proxy": proxy and _checked_proxy(proxy),
        "queue": queue and str(queue.absolute()),
    }
    given |= dict.fromkeys(unset)
    given |= {key: value for key, value in options.items() if value}
    with home.changing():
        known = home.settings_file.exists() and not new_trust
        if known and home.anchor.exists() and read_file(home.anchor, UpdateError) != anchor:
            raise UpdateError(
                f"{home.path}: already trusts another root than {trust}. Rotated keys need no new "
                "init; to start trust afresh, give --new-trust"
            )
        old = home.settings() if home.settings_file.exists() else None
        try:
            settings = replace(old or Settings(name=f"device-{secrets.token_hex(4)}"), **given)
        except SchemaError as error:
            raise UpdateError(f"{home.path}: {error}") from error
        if settings.token and (holder := _enrolment(settings.token)["name"]) != settings.name:
            raise UpdateError(f"{home.path}: the token is for {holder}, not for {settings.name}")
        address = settings.server or settings.url or ""
        if settings.queue and (not (settings.token and address) or _is_exposed(address)):
            raise UpdateError(f"{home.path}: a queue is sent only with a token, and over HTTPS")
        if new_trust:
            shutil.rmtree(home.metadata, ignore_errors=True)
        home.write(home.anchor, anchor)
        home.write_settings(settings)
        open_drop_box(home)
    if settings.token and _is_exposed(address):
        _log.warning("%s: without TLS, anyone on the network can read the device's token", address)
    return settings


def _enrolment(token: str) -> dict[str, Any]:
    """Return the settings that a token holds. Its form is NAME:GROUP:SECRET."""
    found = re.fullmatch(r"([\w.-]+):([\w.-]*):[\w-]{32,64}", token.strip(), re.ASCII)
    if not found:
        raise UpdateError("the token is not one that hwr-fleet enrol printed")
    return {"token": found[0], "name": found[1], "group": found[2] or None}


def _checked_url(url: str) -> str:
    try:
        parts = urlsplit(url)
        plain = parts.hostname and parts.port != 0 and not (parts.query or parts.fragment)
        if parts.scheme in ("http", "https") and plain and not parts.username:
            return url.rstrip("/")
    except ValueError:
        pass
    raise UpdateError(f"{url}: not an address such as https://fleet.example:8000")


def _checked_proxy(url: str) -> str:
    """Check a proxy's address. A message never repeats it, since it may hold a password."""
    with suppress(ValueError):
        parts = urlsplit(url)
        is_plain = parts.hostname and parts.port != 0 and not parts.path.strip("/")
        if url == FROM_ENVIRONMENT or (parts.scheme in ("http", "https") and is_plain):
            return url
    raise UpdateError(f"--proxy: not {FROM_ENVIRONMENT}, or an address such as http://proxy:3128")


def _certificates(path: Path) -> str:
    text = read_file(path, UpdateError).decode(errors="replace")
    found = "\n".join(re.findall(r"-+BEGIN CERTIFICATE-+[^-]+-+END CERTIFICATE-+", text))
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=found)
    except (ssl.SSLError, ValueError, TypeError) as error:
        raise UpdateError(f"{path}: has no PEM certificate") from error
    return found


def _is_exposed(url: str) -> bool:
    """Return whether requests to the URL would leave this machine unencrypted."""
    parts = urlsplit(url)
    return parts.scheme == "http" and not is_loopback(parts.hostname or "")
