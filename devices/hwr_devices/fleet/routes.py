"""The server's HTTP routes: the public files, a long poll for changes, and devices' reports."""

import asyncio
import logging
from contextlib import suppress
from dataclasses import fields

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.staticfiles import StaticFiles

from hwr_devices.fleet.halting import halt_if_failing
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry
from hwr_devices.protocol import LONGEST_WAIT, REPORTS_ROUTE, WAIT_ROUTE, Report
from hwr_runtime._internal.schema import SchemaError, load_json, parse
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.errors import HwrError

_REPORTED = {field.name for field in fields(Report)}
_LONGEST_REPORT = 16384  # bytes
_REPORT_SECONDS = 60
_NO_CACHE = {"Cache-Control": "no-store"}

_log = logging.getLogger("hwr")


class News:
    """A tag that changes whenever devices should look at the public folder again."""

    def __init__(self, repo: Repository) -> None:
        self._repo, self.changed, self.tag = repo, asyncio.Event(), ""
        self.look()

    def look(self) -> None:
        """Recompute the tag from the timestamp and the halts, and wake waiters if it changed."""
        with suppress(OSError):
            halted = sorted(path.name for path in self._repo.public.glob("halted/[0-9]*"))
            tag = digest(self._repo.timestamp.read_bytes() + repr(halted).encode())[:16]
            if tag != self.tag:
                self.changed.set()
                self.changed, self.tag = asyncio.Event(), tag


class Routes:
    """The request handlers. Reports need a device's token; with `private`, every route does."""

    def __init__(self, repo: Repository, registry: Registry, news: News, private: bool) -> None:
        self._repo, self._registry, self._news, self._private = repo, registry, news, private
        self._files = StaticFiles(directory=repo.public, check_dir=False)

    def application(self) -> Starlette:
        routes = [
            Route(f"/{WAIT_ROUTE}", self._wait),
            Route(f"/{REPORTS_ROUTE}", self._report, methods=["POST"]),
            Route("/{path:path}", self._file),
        ]
        return Starlette(routes=routes, exception_handlers={HwrError: _unavailable})

    async def _file(self, request: Request) -> Response:
        if self._private:
            await self._device(request)
        path = self._files.get_path(request.scope)
        response = await self._files.get_response(path, request.scope)
        # Every other file is named by its hash or its version, so it is safe to cache.
        if self._private or path.startswith("halted") or path.endswith("timestamp.json"):
            response.headers.update(_NO_CACHE)
        return response

    async def _wait(self, request: Request) -> Response:
        if self._private:
            await self._device(request)
        try:
            seconds = float(request.query_params.get("seconds", LONGEST_WAIT))
        except ValueError:
            raise HTTPException(400, "seconds must be a number") from None
        if request.query_params.get("tag") == self._news.tag and seconds > 0:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.changed.wait(), min(seconds, LONGEST_WAIT))
        return JSONResponse({"tag": self._news.tag}, headers=_NO_CACHE)

    async def _report(self, request: Request) -> Response:
        device, body = await self._device(request), b""
        try:
            async with asyncio.timeout(_REPORT_SECONDS):
                async for chunk in request.stream():
                    if len(body := body + chunk) > _LONGEST_REPORT:
                        raise HTTPException(413)
            # Unknown keys are ignored, since a newer agent may send more.
            report = parse(Report, {k: v for k, v in load_json(body).items() if k in _REPORTED})
        except (TimeoutError, ClientDisconnect):
            raise HTTPException(408) from None
        except SchemaError as error:
            raise HTTPException(400, ascii(str(error))[1:-1]) from None
        if report.device != device:
            raise HTTPException(403, "a device reports only for itself")
        await run_in_threadpool(self._registry.record, report)
        if report.refused:
            await run_in_threadpool(halt_if_failing, self._repo, self._registry, report.refused)
        return Response(status_code=204)

    async def _device(self, request: Request) -> str:
        """Return the name of the device whose token the request carries, or refuse it with 401."""
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        name = await run_in_threadpool(self._registry.holder, token)
        if scheme.lower() != "bearer" or name is None:
            raise HTTPException(401, "not enrolled", {"WWW-Authenticate": "Bearer"})
        return name


def _unavailable(request: Request, error: Exception) -> Response:
    """Log a failure on the server and answer 503, so that the device sends its report again."""
    _log.warning("%s", error)
    return PlainTextResponse("try again later", 503)
