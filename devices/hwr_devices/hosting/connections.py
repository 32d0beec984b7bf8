"""Keeps silent, stalled or too many clients from blocking a server, or from holding up its end."""

import asyncio
from typing import TYPE_CHECKING, Any

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

if TYPE_CHECKING:  # uvicorn picks one of two protocols, which are alike in all that is used here
    from uvicorn.protocols.http.h11_impl import H11Protocol as _Protocol
else:
    from uvicorn.protocols.http.auto import AutoHTTPProtocol as _Protocol

HEADER_SECONDS = 10.0
"""In which a request's headers must arrive."""
_LAST_UPLOAD_SECONDS = 1.0  # that an upload still has, once the server is stopping


class TimedProtocol(_Protocol):
    """HTTP with a deadline for each request's headers.

    uvicorn's own timer starts only after a response, and any byte stops it.
    """

    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._expect_request(HEADER_SECONDS)

    def on_response_complete(self) -> None:
        self._expect_request(self.timeout_keep_alive + HEADER_SECONDS)
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        super().connection_lost(exc)

    def shutdown(self) -> None:
        super().shutdown()
        self.loop.call_later(_LAST_UPLOAD_SECONDS, self._drop_upload)

    def _expect_request(self, seconds: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self.loop.call_later(seconds, self._close_if_idle)

    def _close_if_idle(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()

    def _drop_upload(self) -> None:
        if self.cycle and self.cycle.more_body:
            self.transport.abort()


def limited(application: ASGIApp, most: float) -> ASGIApp:
    """Answer 503 beyond so many requests at once. An idle connection does not count.

    A request that is cancelled as the server ends goes quietly, where uvicorn would log it.
    """
    busy = 0

    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        nonlocal busy
        if busy >= most:
            answer = {"error": "too many requests are under way", "cause": "busy"}
            headers = {"Retry-After": "1", "Connection": "close"}
            await JSONResponse(answer, 503, headers)(scope, receive, send)
            return
        busy += 1
        try:
            await application(scope, receive, send)
        except asyncio.CancelledError:
            return
        finally:
            busy -= 1

    return wrapped
