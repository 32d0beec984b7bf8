"""A device's source of releases and its server, and which of the two is asked what."""

import json
from contextlib import suppress
from http import HTTPStatus
from typing import Literal

from hwr_devices.agent.connections import pool_for
from hwr_devices.agent.home import Home, Settings
from hwr_devices.agent.transport import ABSENT, Refused, Source
from hwr_devices.agent.trust import trusted_version
from hwr_devices.agent.web import Http
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import GROUP_ROUTE, TIMESTAMP, WAIT_ROUTE, Assignment, halt_path
from hwr_devices.storage import timestamp_version

SHORT_ANSWER = 16384
"""The most bytes read of a halt file, a timestamp or the reply of one of the server's routes."""
Teller = Literal["server", "url", "folder"]
"""The kinds of place from which a device hears of a halt. A URL may be a mirror."""


class Addresses:
    """The connections that a device's settings describe. `folder` takes the place of its URL."""

    def __init__(
        self, home: Home, settings: Settings, timeout: float, folder: Source | None
    ) -> None:
        def connect(url: str, token: str | None) -> Http:
            pool = pool_for(url, settings.authority, settings.proxy)
            return Http(url, pool, timeout, token, is_server=url == settings.server)

        address = settings.server or settings.url
        self.server = connect(address, settings.token) if address else None
        """Where reports go. With no `--server` it is the URL, which may be a plain mirror."""
        source = folder or self.server
        if not folder and settings.url != address:
            source = connect(settings.url, None) if settings.url else None
        if source is None:
            raise UpdateError(f"{home.path}: has no URL; give --from DIR, or init it with --url")
        self.source: Source = source
        self._is_enrolled = settings.token is not None

    @property
    def _authority(self) -> Http | None:
        """The server, if releases come from elsewhere and it is known to be no plain mirror."""
        is_apart = self.server and self.server is not self.source and self.server.is_server
        return self.server if is_apart else None

    def word_on(self, release: int) -> tuple[bool, Teller]:
        """Return whether a release is halted, and who says so: the server, or else the source."""
        with suppress(UpdateError):
            if self._authority:
                is_halted = _has(self._authority, halt_path(release), (HTTPStatus.NOT_FOUND,))
                # A gateway that passes only the API would answer 404 for every file.
                if is_halted or self._servers_version():
                    return is_halted, "server"
        is_halted = _has(self.source, halt_path(release), ABSENT)
        if not isinstance(self.source, Http):
            return is_halted, "folder"
        return is_halted, "server" if self.source.is_server else "url"

    def is_source_the_server(self) -> bool:
        """Return whether the device's one address answers as `hwr-fleet serve`, and no mirror."""
        with suppress(UpdateError, ValueError, TypeError):
            if self.source is self.server:
                return "tag" in json.loads(
                    self.source.read(f"{WAIT_ROUTE}?seconds=0", SHORT_ANSWER)
                )
        return False

    def is_source_behind(self, home: Home) -> bool:
        """Return whether the server claims newer metadata than the device has verified."""
        with suppress(UpdateError):
            return self._servers_version() > trusted_version(home)
        return False

    def assignment(self, known: Assignment | None) -> Assignment | None:
        """Return the group that the server has given this device, or `known` if it does not say."""
        with suppress(UpdateError, ValueError, LookupError, TypeError):
            if self.server and self._is_enrolled:
                answer = json.loads(self.server.read(GROUP_ROUTE, SHORT_ANSWER))
                return Assignment(answer["group"]) if answer["assigned"] else None
        return known

    def _servers_version(self) -> int:
        with suppress(UpdateError):
            if self._authority:
                return timestamp_version(self._authority.read(TIMESTAMP, SHORT_ANSWER))
        return 0


def _has(source: Source, path: str, absent: tuple[int, ...]) -> bool:
    try:
        source.read(path, SHORT_ANSWER)
    except Refused as error:
        if error.status in absent:
            return False
        raise
    return True
