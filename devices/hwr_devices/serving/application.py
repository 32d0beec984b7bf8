"""Joins the routes and the pages of `hwr-serve`, and runs them."""

import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from hwr_devices.hosting.endpoint import Endpoint
from hwr_devices.hosting.listening import run
from hwr_devices.hosting.requests import with_headers
from hwr_devices.serving import guard
from hwr_devices.serving.guard import Tokens
from hwr_devices.serving.reading import Reading
from hwr_devices.serving.refusals import Refusal, Refusals
from hwr_devices.serving.review import Review
from hwr_devices.serving.workers import Workers
from hwr_runtime.errors import QueueError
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
_MOST_REQUESTS = 512
_PATIENCE, _PATIENCE_AT_START = 5, 1  # seconds of waiting for a locked queue

_log = logging.getLogger("hwr")


def serve(bundle: Path, folder: Path | None, endpoint: Endpoint, tokens: Tokens, jobs: int) -> None:
    """Serve until interrupted. `folder` is the queue's, and reading goes on if that is unusable."""
    follower = Follower(bundle)
    if folder:
        with suppress(QueueError):  # of which its keeper warns
            renew_leases(Queue(folder, _PATIENCE_AT_START).create())
    if not endpoint.tls and not endpoint.is_loopback:
        _log.warning("without TLS, anyone on the network can read the token and the images")
    keeper = keeper_of(folder) if folder else None
    workers = Workers(bundle, jobs) if jobs > 1 else None
    reading = Reading(follower, keeper, jobs, workers)
    review = Review(follower, Queue(folder, _PATIENCE)) if folder else None
    routes = [*_api(reading, review, tokens), *_files()]
    handlers = dict.fromkeys(Refusals.KINDS, Refusals().answer)
    application = Starlette(routes=routes, exception_handlers=handlers)
    try:
        guarded = with_headers(application, lambda *_: guard.HEADERS)
        run(guarded, endpoint, str(bundle), requests=_MOST_REQUESTS)
    finally:
        follower.close()
        if workers:
            workers.close()
        if keeper:
            keeper.close()


def _api(reading: Reading, review: Review | None, tokens: Tokens) -> list[Route]:
    def route(method: str, path: str, handler: Handler | None, *accepted: str | None) -> Route:
        async def guarded(request: Request) -> Response:
            guard.admit(request, accepted)
            if handler is None:
                message = "there is no queue; start hwr-serve with --queue DIR"
                raise Refusal(404, "no-queue", message)
            return await handler(request)

        return Route(f"/api/v1/{path}", guarded, methods=[method])

    scanners, reviewers = tokens.scanners, tokens.reviewers
    return [
        route("POST", "read", reading.read, scanners),
        route("POST", "preview", reading.preview, scanners),
        route("GET", "model", reading.model, scanners, reviewers),
        route("GET", "decisions", review.decisions if review else None, scanners),
        route("POST", "review/take", review.take if review else None, reviewers),
        route("POST", "review/{item}/check", review.check if review else None, reviewers),
        route("POST", "review/{item}/decide", review.decide if review else None, reviewers),
        route("POST", "review/{item}/undo", review.undo if review else None, reviewers),
        route("GET", "review/rates", review.rates if review else None, reviewers),
        route("GET", "review/lexicon", review.search if review else None, reviewers),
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
