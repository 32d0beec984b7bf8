"""Talks to a web server, with limits on the size and the time of every answer."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from http import HTTPStatus

import urllib3

from hwr_devices.agent.transport import Interrupted, Refused, too_long
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import object_path
from hwr_runtime.errors import reason

_MIN_BYTES_PER_SECOND = 1000  # the average that a transfer must keep up beyond its timeout
_CHUNK = 1 << 16
_LONGEST_RETRY_AFTER = 3600  # seconds; a server cannot silence a device for longer
_GLANCE = 1.0  # seconds between checks of whether a request is still wanted


@dataclass
class _Transfer:
    """A request, and the state that its thread shares with the thread that waits for it."""

    url: str
    limit: int
    timeout: float
    headers: dict[str, str]
    body: bytes | None = None
    data: bytearray = field(default_factory=bytearray)
    """The answer so far, after any start that was held."""
    gained: int = 0
    error: Exception | None = None
    abandoned: bool = False


class Http:
    """A source that is a web server.

    Unless it `is_server` for certain, it gets the token only once it has asked for one, as
    `hwr-fleet serve` does and a plain mirror never will.
    """

    def __init__(
        self,
        url: str,
        pool: urllib3.PoolManager,
        timeout: float,
        token: str | None = None,
        is_server: bool = False,
    ) -> None:
        self.url, self.is_server = url, is_server
        self._pool, self._timeout, self._token = pool, timeout, token

    def where(self, path: str) -> str:
        return f"{self.url}/{path}"

    def read(self, path: str, limit: int, held: bytes = b"") -> bytes:
        headers = {"Range": f"bytes={len(held)}-"} if held else {}
        if not path.startswith(object_path("")):
            headers["Cache-Control"] = "no-cache"
        transfer = _Transfer(self.where(path), limit, self._timeout, headers, data=bytearray(held))
        try:
            return self._finish(transfer)
        except Refused as error:
            if held and error.status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return self.read(path, limit)
            raise

    def post(self, path: str, body: bytes, limit: int, kind: str = "application/json") -> bytes:
        timeout = self._timeout + len(body) / _MIN_BYTES_PER_SECOND
        return self._finish(
            _Transfer(self.where(path), limit, timeout, {"Content-Type": kind}, body)
        )

    def poll(self, path: str, limit: int, seconds: float, is_over: Callable[[], bool]) -> bytes:
        """GET a path that may take `seconds` more than usual, unless the wait `is_over` sooner."""
        return self._finish(
            _Transfer(self.where(path), limit, self._timeout + seconds, {}), is_over
        )

    def _finish(self, transfer: _Transfer, is_over: Callable[[], bool] = bool) -> bytes:
        """Run a transfer on its own thread, while this one enforces the deadline.

        A socket timeout never ends a response whose headers or body trickle in.
        """
        end = time.monotonic() + transfer.timeout
        thread = threading.Thread(target=self._run, args=(transfer,), daemon=True)
        thread.start()
        while thread.is_alive():
            left = end + transfer.gained / _MIN_BYTES_PER_SECOND - time.monotonic()
            if left <= 0 or is_over():
                transfer.abandoned = True
                raise _explained(transfer, TimeoutError())
            thread.join(min(left, _GLANCE))
        if transfer.error:
            raise _explained(transfer, transfer.error) from transfer.error
        return bytes(transfer.data)

    def _run(self, transfer: _Transfer) -> None:
        response = None
        try:
            response = self._request(transfer)
            challenge = response.headers.get("WWW-Authenticate", "").lower()
            if response.status == HTTPStatus.UNAUTHORIZED and "bearer" in challenge:
                was_withheld, self.is_server = self._token and not self.is_server, True
                if was_withheld:
                    response.close()
                    response.release_conn()
                    response = self._request(transfer)
            _receive(response, transfer)
        except Exception as error:
            transfer.error = error
        if response is not None:
            with suppress(Exception):
                if transfer.abandoned or (transfer.error and not _is_drained(response)):
                    response.close()
                response.release_conn()

    def _request(self, transfer: _Transfer) -> urllib3.BaseHTTPResponse:
        login = {"Authorization": f"Bearer {self._token}"} if self._token and self.is_server else {}
        return self._pool.request(
            "GET" if transfer.body is None else "POST",
            transfer.url,
            body=transfer.body,
            headers=transfer.headers | login,
            timeout=transfer.timeout,
            redirect=False,
            preload_content=False,
            decode_content=False,
        )


def _receive(response: urllib3.BaseHTTPResponse, transfer: _Transfer) -> None:
    if response.status // 100 != 2:
        raise Refused(transfer.url, response.status, _retry_after(response))
    if response.status != HTTPStatus.PARTIAL_CONTENT:
        transfer.data.clear()  # the server sends the whole file
    elif not response.headers.get("Content-Range", "").startswith(f"bytes {len(transfer.data)}-"):
        raise Refused(transfer.url, HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE)
    while not transfer.abandoned and (chunk := response.read1(_CHUNK)):
        transfer.data += chunk
        transfer.gained += len(chunk)
        if len(transfer.data) > transfer.limit:
            raise too_long(transfer.url, transfer.limit)


def _is_drained(response: urllib3.BaseHTTPResponse) -> bool:
    """Read a short refusal to its end, so that the 404 in every check costs no new connection."""
    if response.status // 100 != 2 and 0 < (response.length_remaining or 0) <= _CHUNK:
        response.read1(_CHUNK)
    return response.length_remaining == 0 and not response.read()


def _retry_after(response: urllib3.BaseHTTPResponse) -> float:
    with suppress(urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
        return min(urllib3.Retry().get_retry_after(response) or 0, _LONGEST_RETRY_AFTER)
    return 0


def _explained(transfer: _Transfer, error: BaseException) -> UpdateError:
    """Turn a transfer's exception into an UpdateError that gives the root cause."""
    if isinstance(error, UpdateError):
        return error
    cause = "the transfer stalled"
    if not isinstance(error, TimeoutError | urllib3.exceptions.ReadTimeoutError):
        way = " through the proxy" if isinstance(error, urllib3.exceptions.ProxyError) else ""
        while error.__cause__:  # urllib3's own messages are mostly the names of its objects
            error = error.__cause__
        error = next((each for each in error.args if isinstance(each, Exception)), error)
        cause = f"cannot be fetched{way}: {reason(error)}"
    return Interrupted(f"{transfer.url}: {cause}", bytes(transfer.data[: transfer.limit]))
