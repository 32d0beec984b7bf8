"""Reads a request's token and body within limits, and adds headers to every response."""

import asyncio
import secrets
from collections.abc import Callable, Mapping

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send


def bearer_token(request: Request) -> str:
    """Return the token in the Authorization header, or no text."""
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else ""


def unauthorised(why: str) -> HTTPException:
    return HTTPException(401, why, {"WWW-Authenticate": "Bearer"})


def has_token(request: Request, token: str) -> bool:
    return secrets.compare_digest(bearer_token(request).encode(), token.encode())


def require_token(request: Request, token: str, why: str) -> None:
    """Refuse a request with 401 unless it carries this token."""
    if not has_token(request, token):
        raise unauthorised(why)


async def body_of(request: Request, limit: int, seconds: float = 60) -> bytes:
    """Read a body, refusing one that is too long with 413, or too slow with 408."""
    body, too_long = (
        bytearray(),
        HTTPException(413, f"the body is over the limit of {limit:,} bytes"),
    )
    if int(request.headers.get("Content-Length", 0)) > limit:
        raise too_long
    try:
        async with asyncio.timeout(seconds):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise too_long
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408) from None
    return bytes(body)


def with_headers(application: ASGIApp, headers: Callable[[str, int], Mapping[str, str]]) -> ASGIApp:
    """Add to each response, errors too, the `headers` for its path and status."""

    async def wrapped(scope: Scope, receive: Receive, send: Send) -> None:
        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers(scope["path"], message["status"]))
            await send(message)

        await application(scope, receive, sending)

    return wrapped
