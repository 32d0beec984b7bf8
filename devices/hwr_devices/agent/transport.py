"""Reads a repository's public files, over HTTP or from a folder. Nothing read is trusted yet."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Protocol

import urllib3

from hwr_devices.errors import UpdateError
from hwr_runtime.errors import reason

_MIN_BYTES_PER_SECOND = 1000  # the average that a transfer must keep up beyond its timeout
_CHUNK = 1 << 16
_ABSENT = (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN)  # some CDNs send 403 for a missing file


class Refused(UpdateError):
    """The server answered with an HTTP status other than success, or a folder lacks the file."""

    def __init__(self, where: str, status: int) -> None:
        causes = {401: "this device is not enrolled, or has been revoked", 404: "not found"}
        if status // 100 == 3:
            causes[status] = "redirected; give the device the final address"
        super().__init__(f"{where}: {causes.get(status, f'HTTP status {status}')}")
        self.status, self.is_absent = status, status in _ABSENT


class Source(Protocol):
    """A place to read a repository's public files from."""

    def where(self, path: str) -> str:
        """Return a file's full URL or path, for messages."""

    def read(self, path: str, limit: int) -> bytes:
        """Return a file's bytes. Raises UpdateError if that fails or there are over `limit`."""


@dataclass(frozen=True)
class Folder:
    """A source that is a local folder, as written by `hwr-fleet copy`."""

    path: Path

    def where(self, path: str) -> str:
        return str(self.path / path)

    def read(self, path: str, limit: int) -> bytes:
        try:
            if not (self.path / path).is_file():  # also refuses a pipe, which might never end
                raise Refused(self.where(path), HTTPStatus.NOT_FOUND)
            with (self.path / path).open("rb") as file:
                data = file.read(limit + 1)
        except OSError as error:
            raise UpdateError(f"{self.where(path)}: {reason(error)}") from error
        if len(data) > limit:
            raise _too_long(self.where(path), limit)
        return data


@dataclass
class _Transfer:
    """The state that a download's thread shares with the thread that waits for it."""

    data: bytearray = field(default_factory=bytearray)
    error: Exception | None = None
    abandoned: bool = False


class Http:
    """A source that is a web server. `authority` holds PEM certificates to trust for TLS."""

    def __init__(self, url: str, token: str | None, authority: str | None, timeout: float) -> None:
        self._url, self._timeout = url, timeout
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._pool = urllib3.PoolManager(
            retries=False,
            **({"ca_cert_data": authority} if authority else {}),  # type: ignore[arg-type]
        )

    def where(self, path: str) -> str:
        return f"{self._url}/{path}"

    def read(self, path: str, limit: int, *, body: bytes | None = None, wait: float = 0) -> bytes:
        """GET a path, or POST `body` to it. `wait` adds seconds to the timeout, for a long poll.

        A socket timeout never ends a response whose headers or body trickle in, so the transfer
        runs on its own thread while this one enforces the deadline.
        """
        transfer, timeout, start = _Transfer(), self._timeout + wait, time.monotonic()
        arguments = transfer, self.where(path), limit, body, timeout
        thread = threading.Thread(target=self._run, args=arguments, daemon=True)
        thread.start()
        while thread.is_alive():
            left = start + timeout + len(transfer.data) / _MIN_BYTES_PER_SECOND - time.monotonic()
            if left <= 0:
                transfer.abandoned = True
                raise _stalled(self.where(path))
            thread.join(left)
        if transfer.error:
            raise _explained(self.where(path), transfer.error) from transfer.error
        return bytes(transfer.data)

    def _run(
        self, transfer: _Transfer, url: str, limit: int, body: bytes | None, timeout: float
    ) -> None:
        response = None
        try:
            response = self._pool.request(
                "GET" if body is None else "POST",
                url,
                body=body,
                headers=self._headers | ({"Content-Type": "application/json"} if body else {}),
                timeout=timeout,
                preload_content=False,
                decode_content=False,
            )
            if response.status // 100 != 2:
                raise Refused(url, response.status)
            while not transfer.abandoned and (chunk := response.read1(_CHUNK)):
                transfer.data += chunk
                if len(transfer.data) > limit:
                    raise _too_long(url, limit)
        except Exception as error:
            transfer.error = error
        if response is not None:
            with suppress(Exception):
                if transfer.error or transfer.abandoned:
                    response.close()
                response.release_conn()


def _explained(where: str, error: BaseException) -> UpdateError:
    """Turn a transfer's exception into an UpdateError that gives the root cause."""
    if isinstance(error, UpdateError):
        return error
    if isinstance(error, urllib3.exceptions.ReadTimeoutError):
        return _stalled(where)
    while cause := error.__cause__:  # urllib3's own messages are mostly the names of its objects
        error = cause
    return UpdateError(f"{where}: cannot be fetched: {reason(error)}")


def _stalled(where: str) -> UpdateError:
    return UpdateError(f"{where}: the transfer stalled")


def _too_long(where: str, limit: int) -> UpdateError:
    return UpdateError(f"{where}: is longer than the limit of {limit} bytes")
