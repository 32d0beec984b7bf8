"""Decides who may use the API, so that neither a stranger nor another site's page can drive it."""

from contextlib import suppress
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request

from hwr_devices.hosting.requests import require_token
from hwr_devices.protocol import is_loopback

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data: blob:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
"""Of every response. A page may run only its own scripts, and may not be framed."""


def admit(request: Request, token: str | None) -> None:
    """Raise HTTPException unless the request has the token, or with none, is this machine's own.

    A browser sends no token by itself. Without one, the Origin header gives away another site's
    page, and the Host header gives away one whose name has been pointed at loopback.
    """
    if token:
        require_token(request, token, "give the server's token, as Authorization: Bearer TOKEN")
        return
    host, name = request.headers.get("Host", "localhost"), None
    with suppress(ValueError):
        name = urlsplit(f"//{host}").hostname
    if not is_loopback(name or ""):
        raise HTTPException(403, "without a token, it answers only as localhost or 127.0.0.1")
    origin = request.headers.get("Origin")
    is_foreign = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    if is_foreign or (origin is not None and origin.partition("://")[2] != host):
        raise HTTPException(403, "another site's page may not use this server")
