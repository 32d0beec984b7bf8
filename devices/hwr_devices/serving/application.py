"""Joins the routes and the pages of `hwr-serve`, and runs them."""

import logging
from collections.abc import Awaitable, Callable
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from hwr_devices.hosting.endpoint import Endpoint
from hwr_devices.hosting.listening import run
from hwr_devices.hosting.requests import with_headers
from hwr_devices.serving import guard
from hwr_devices.serving.reading import Reading
from hwr_devices.serving.review import Review
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.cli.console import printable
from hwr_runtime.errors import HwrError, ImageError, QueueError
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.review.desk import renew_leases
from hwr_runtime.review.keeping import keeper_of
from hwr_runtime.review.queue import Queue

Handler = Callable[[Request], Awaitable[Response]]

_FILES = Path(__file__).with_name("pages")
_PAGES = {"/": "try.html", "/review": "review.html"}
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
}
_MOST_CONNECTIONS = 512

_log = logging.getLogger("hwr")


def serve(
    bundle: Path, folder: Path | None, endpoint: Endpoint, token: str | None, jobs: int
) -> None:
    """Serve until interrupted. `folder` is the queue's. With a `token`, the API needs it."""
    follower, queue = Follower(bundle), Queue(folder).create() if folder else None
    if queue:
        renew_leases(queue)
    if not endpoint.tls and not endpoint.is_loopback:
        _log.warning("without TLS, anyone on the network can read the token and the images")
    reading = Reading(follower, keeper_of(folder) if folder else None, jobs)
    routes = [*_api(reading, Review(follower, queue) if queue else None, token), *_files()]
    handlers = dict.fromkeys((HTTPException, HwrError, SchemaError), _refusal)
    application = Starlette(routes=routes, exception_handlers=handlers)
    try:
        guarded = with_headers(application, lambda *_: guard.HEADERS)
        run(guarded, endpoint, str(bundle), connections=_MOST_CONNECTIONS)
    finally:
        follower.close()


def _api(reading: Reading, review: Review | None, token: str | None) -> list[Route]:
    def route(method: str, path: str, handler: Handler | None) -> Route:
        async def guarded(request: Request) -> Response:
            guard.admit(request, token)
            if handler is None:
                raise HTTPException(404, "there is no queue; start hwr-serve with --queue DIR")
            return await handler(request)

        return Route(f"/api/v1/{path}", guarded, methods=[method])

    return [
        route("POST", "read", reading.read),
        route("POST", "preview", reading.preview),
        route("GET", "model", reading.model),
        route("POST", "review/take", review.take if review else None),
        route("POST", "review/{item}/decide", review.decide if review else None),
        route("POST", "review/{item}/undo", review.undo if review else None),
        route("GET", "review/rates", review.rates if review else None),
        route("GET", "review/lexicon", review.search if review else None),
    ]


def _files() -> list[Route]:
    """The pages hold no data, so they need no token: they ask their user for it."""

    def route(path: str, file: Path) -> Route:
        async def send(request: Request) -> Response:
            return Response(content, media_type=_TYPES[file.suffix])

        content = file.read_bytes()
        return Route(path, send)

    names = {f"/{x.name}": x.name for x in _FILES.iterdir() if x.suffix in _TYPES} | _PAGES
    return [route(path, _FILES / name) for path, name in names.items()]


async def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": printable(error.detail)}, error.status_code, error.headers)
    if isinstance(error, QueueError):
        _log.warning("%s", error)
    status = 503 if isinstance(error, QueueError) else 422 if isinstance(error, ImageError) else 400
    return JSONResponse({"error": printable(str(error))}, status)
