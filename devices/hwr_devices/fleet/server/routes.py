"""The server's HTTP routes: the public files, a long poll, reports, groups, queues and metrics."""

import logging
from dataclasses import dataclass
from functools import partial

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.server.files import PublicFiles, is_lasting
from hwr_devices.fleet.server.intake import Intake, parse_delivery
from hwr_devices.fleet.server.metrics import FleetMetrics
from hwr_devices.fleet.server.news import News
from hwr_devices.fleet.server.rationing import Rationed
from hwr_devices.fleet.server.uploads import Uploads
from hwr_devices.hosting.requests import (
    bearer_token,
    body_of,
    require_token,
    unauthorised,
    with_headers,
)
from hwr_devices.protocol import GROUP_ROUTE, LONGEST_WAIT, QUEUE_ROUTE, REPORTS_ROUTE, WAIT_ROUTE
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.errors import HwrError

_LONGEST_REPORT = 16384  # bytes
_BUSY_SECONDS = 10  # how long a device should wait after a failure on the server
_METRICS_TYPE = "text/plain; version=0.0.4"

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Access:
    """Who may use the routes. Reports, groups and queues always need a device's token."""

    enrolled_only: bool = False
    """Whether every other route does too."""
    metrics_token: str | None = None
    """If given, the metrics need this token, and no other."""


class Routes:
    """The request handlers.

    Tokens are looked up in `lookups`, a connection of their own, which no write ever holds up.
    """

    def __init__(
        self,
        repo: Repository,
        lookups: Registry,
        intake: Intake,
        news: News,
        access: Access,
        uploads: Uploads | None,
    ) -> None:
        self._lookups, self._intake, self._news, self._access = lookups, intake, news, access
        self._uploads = uploads
        self._files = PublicFiles(directory=repo.public, check_dir=False)
        ProcessCollector(registry=(collectors := CollectorRegistry()))
        collectors.register(FleetMetrics(repo, news))
        self._scrape = Rationed(partial(generate_latest, collectors))

    def application(self) -> ASGIApp:
        routes = [
            Route(f"/{WAIT_ROUTE}", self._wait),
            Route(f"/{REPORTS_ROUTE}", self._report, methods=["POST"]),
            Route(f"/{GROUP_ROUTE}", self._group),
            Route(f"/{QUEUE_ROUTE}", self._upload, methods=["POST"]),
            Route("/metrics", self._metrics),
            Route("/halted/{number:int}", self._halt),
            Route("/{path:path}", self._file),
        ]
        application = Starlette(routes=routes, exception_handlers={HwrError: _unavailable})
        return with_headers(application, self._caching)

    def _caching(self, path: str, status: int) -> dict[str, str]:
        is_cacheable = is_lasting(path, status) and not self._access.enrolled_only
        return {} if is_cacheable else {"Cache-Control": "no-store"}

    async def _file(self, request: Request) -> Response:
        self._admit(request)
        return await self._files.answer(request)

    async def _halt(self, request: Request) -> Response:
        """A release that was lost in a restore counts as halted, since it may have been."""
        history, number = self._news.history, request.path_params["number"]
        if number < history.skips_to and number not in history.by_number:
            self._admit(request)
            return PlainTextResponse("it is unknown since a restore\n")
        return await self._file(request)

    async def _wait(self, request: Request) -> Response:
        self._admit(request)
        try:
            seconds = float(request.query_params.get("seconds", LONGEST_WAIT))
        except ValueError:
            raise HTTPException(400, "seconds must be a number") from None
        tag = await self._news.wait(request.query_params.get("tag"), min(seconds, LONGEST_WAIT))
        return JSONResponse({"tag": tag})

    async def _report(self, request: Request) -> Response:
        device = self._device(request)
        try:
            delivery = parse_delivery(await body_of(request, _LONGEST_REPORT))
        except SchemaError as error:
            raise HTTPException(400, ascii(str(error))[1:-1]) from None
        if delivery.report.device != device:
            raise HTTPException(403, "a device reports only for itself")
        await self._intake.take(delivery)
        return Response(status_code=204)

    async def _upload(self, request: Request) -> Response:
        device = self._device(request)
        if self._uploads is None:
            raise HTTPException(404, "this server takes no queues")
        await self._uploads.take(device, request)
        return Response(status_code=204)

    async def _group(self, request: Request) -> Response:
        found = self._lookups.assignment(self._device(request))
        return JSONResponse({"assigned": found is not None, "group": found and found.group})

    async def _metrics(self, request: Request) -> Response:
        if (token := self._access.metrics_token) is None:
            self._admit(request)
        else:
            require_token(request, token, "not the metrics' token")
        return Response(await run_in_threadpool(self._scrape), media_type=_METRICS_TYPE)

    def _admit(self, request: Request) -> None:
        if self._access.enrolled_only:
            self._device(request)

    def _device(self, request: Request) -> str:
        """Return the name of the device whose token the request carries, or refuse it with 401."""
        if (name := self._lookups.holder(bearer_token(request))) is None:
            raise unauthorised("not enrolled")
        return name


def _unavailable(request: Request, error: Exception) -> Response:
    """Log a failure on the server and answer 503, so that the device sends its report again."""
    _log.warning("%s", error)
    return PlainTextResponse("try again later", 503, {"Retry-After": str(_BUSY_SECONDS)})
