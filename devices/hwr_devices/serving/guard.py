"""Decides who may use the API, so that neither a stranger nor another site's page can drive it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request

from hwr_devices.hosting.requests import bearer_token, has_token, unauthorised
from hwr_devices.protocol import is_loopback

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
"""Of every response. A page may run only its own scripts, and may not be framed."""


@dataclass(frozen=True)
class Tokens:
    """The token of the routes that read, and that of the routes that review. None asks for none."""

    scanners: str | None = None
    reviewers: str | None = None


def admit(request: Request, tokens: Sequence[str | None]) -> None:
    """Raise HTTPException unless the request has one of the tokens, or is this machine's own where
    one of them is None.

    A browser sends no token by itself. Without one, the Origin header gives away another site's
    page, and the Host header gives away one whose name has been pointed at loopback.
    """
    if any(token and has_token(request, token) for token in tokens):
        return
    if all(tokens):
        given = "that is not this route's token" if bearer_token(request) else "it needs a token"
        raise unauthorised(f"{given}; give it as Authorization: Bearer TOKEN")
    host, name = request.headers.get("Host", "localhost"), None
    with suppress(ValueError):
        name = urlsplit(f"//{host}").hostname
    if not is_loopback(name or ""):
        raise HTTPException(403, "without a token, it answers only as localhost or 127.0.0.1")
    origin = request.headers.get("Origin")
    is_foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    if is_foreign or (origin is not None and origin.partition("://")[2] != host):
        raise HTTPException(403, "another site's page may not use this server")
