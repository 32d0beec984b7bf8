"""The routes that read a posted image, and say what the model can read."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from hwr_devices.serving.refusals import Refusal
from hwr_devices.serving.uploads import Upload
from hwr_devices.serving.workers import Job, Outcome, WorkerLost, Workers
from hwr_runtime.cli.output import answer_of
from hwr_runtime.errors import ImageError
from hwr_runtime.images import encode_png, scans_of
from hwr_runtime.images.whole_pages import LOOKS_WHOLE
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.results import Result
from hwr_runtime.review.items import Subject, check_reference
from hwr_runtime.review.keeping import Keeper

_WAITING = 16  # requests beyond those being read; each may hold an upload in memory
_MOST_CANDIDATES = 100
_PARAMETERS = (
    "allow",
    "deadline",
    "document",
    "duplex",
    "expected",
    "field",
    "keep",
    "page",
    "reference",
    "rotate",
    "top",
)


class Reading:
    """Reads on a thread or in workers, and refuses at once when too many requests wait."""

    def __init__(
        self, follower: Follower, keeper: Keeper | None, jobs: int, workers: Workers | None = None
    ) -> None:
        self._follower, self._keeper, self._workers = follower, keeper, workers
        self._threads, self._places = ThreadPoolExecutor(jobs, "hwr-read"), jobs + _WAITING

    async def model(self, request: Request) -> Response:
        loaded = self._follower.loaded
        return JSONResponse(
            {
                "model": loaded.id,
                "labels": len(loaded.indices),
                "fields": {name: Subject.of(loaded, name, False).kind for name in loaded.fields},
                "document": Subject.of(loaded, None, True).kind if loaded.document else None,
                "queue": self._keeper is not None,
            }
        )

    async def read(self, request: Request) -> Response:
        return await self._in_turn(request, self._read)

    async def preview(self, request: Request) -> Response:
        """Give the page as it is decoded, since a browser cannot show a TIFF."""
        return await self._in_turn(request, _preview)

    async def _in_turn(
        self, request: Request, work: Callable[[float, bytes, QueryParams], Response]
    ) -> Response:
        """Take the upload, and do the work on its image and its parameters on another thread."""
        if not self._places:
            raise HTTPException(503, "too many images are waiting", {"Retry-After": "1"})
        self._places -= 1
        try:
            upload = await Upload.of(request)
            arrived = time.monotonic()  # a deadline counts the wait for a thread too
            future = self._threads.submit(lambda: work(arrived, *upload.unpacked()))
            return await asyncio.wrap_future(future)
        finally:
            self._places += 1

    def _read(self, arrived: float, file: bytes, query: QueryParams) -> Response:
        if unknown := sorted(set(query).difference(_PARAMETERS)):
            known = ", ".join(_PARAMETERS)
            raise HTTPException(400, f"unknown parameter {unknown[0]!r}; they are: {known}")
        if (reference := query.get("reference")) is not None:
            check_reference(reference)
        loaded, is_kept = self._follower.loaded, _flag(query, "keep", True)
        try:
            job = _job(arrived, file, query, is_kept and self._keeper is not None)
            outcome = self._workers.done(job) if self._workers else job.done(loaded)
        except ImageError as error:
            outcome = Outcome(Result(error=str(error)))
        except WorkerLost as error:
            raise HTTPException(503, "a worker was killed", {"Retry-After": "1"}) from error
        if is_kept:
            self._follower.counter.add(outcome.result.model or loaded.id, [outcome.result])
        if outcome.result.error:
            raise ImageError(outcome.result.error)
        if self._keeper and outcome.page:
            keep = self._keeper.watching(loaded, job.field, job.document)
            keep(replace(outcome.page, reference=reference), outcome.result)
        answer = answer_of(outcome.result)
        if loaded.document and outcome.looks_whole:
            answer["warning"] = f"the image {LOOKS_WHOLE}; give document=true"
        return JSONResponse(answer)


def _job(arrived: float, file: bytes, query: QueryParams, wants_page: bool) -> Job:
    document, is_duplex = _flag(query, "document", False), _flag(query, "duplex", False)
    if is_duplex and not document:
        raise HTTPException(400, "duplex needs document=true")
    count = len(scans_of(file))
    return Job(
        file=file,
        pages=(0, 1)
        if is_duplex and count == 2 and "page" not in query
        else (_chosen(count, query),),
        top=_number(query, "top", _MOST_CANDIDATES) or 5,
        allowed=tuple(query.getlist("allow")) or None,
        field=query.get("field"),
        document=document,
        rotate=_flag(query, "rotate", False),
        expected=query.get("expected") or None,
        deadline=_seconds(query, "deadline"),
        arrived=arrived,
        wants_page=wants_page,
    )


def _preview(arrived: float, file: bytes, query: QueryParams) -> Response:
    pages = scans_of(file)
    png = encode_png(pages[_chosen(len(pages), query)]().pixels)
    return Response(png, headers={"Page-Count": str(len(pages))}, media_type="image/png")


def _chosen(count: int, query: QueryParams) -> int:
    """Return the index of the page that the query asks for, or of the only one."""
    page = _number(query, "page", 10**6)
    if (page is None and count > 1) or (page or 1) > count:
        how = f"Choose one with page=1 {'or' if count == 2 else 'to'} page={count}."
        message = f"This file has {count} pages. {how}" if count > 1 else "This file has 1 page."
        raise Refusal(400, "pages", message, count)
    return (page or 1) - 1


def _seconds(query: QueryParams, name: str) -> float | None:
    if (text := query.get(name)) is None:
        return None
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise HTTPException(400, f"{name} must be a number of seconds above 0, such as 0.25")


def _flag(query: QueryParams, name: str, default: bool) -> bool:
    if (text := query.get(name, str(default)).lower()) not in ("true", "false", "1", "0", ""):
        raise HTTPException(400, f"{name} must be true or false")
    return text not in ("false", "0")


def _number(query: QueryParams, name: str, most: int) -> int | None:
    if (text := query.get(name)) is None:
        return None
    if not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= most):
        raise HTTPException(400, f"{name} must be a whole number from 1 to {most}")
    return int(text)
