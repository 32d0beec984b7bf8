"""The routes that read a posted image, and say what the model can read."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from hwr_devices.hosting.requests import body_of
from hwr_runtime.cli.output import answer_of
from hwr_runtime.errors import ImageError
from hwr_runtime.images import encode_png, scans_of
from hwr_runtime.images.pixels import Scan
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.pipeline.pages import Decoded
from hwr_runtime.pipeline.pipeline import Pipeline
from hwr_runtime.results import Result
from hwr_runtime.review.items import Subject
from hwr_runtime.review.keeping import Keeper

T = TypeVar("T")

LARGEST_UPLOAD = 32_000_000  # bytes
_UPLOAD_SECONDS = 30
_WAITING = 16  # requests beyond those being read; each may hold an upload in memory
_MOST_CANDIDATES = 100
_PARAMETERS = ("allow", "document", "field", "keep", "page", "rotate", "top")


class Reading:
    """Reads on a few threads, and refuses at once when too many requests wait for them."""

    def __init__(self, follower: Follower, keeper: Keeper | None, jobs: int) -> None:
        self._follower, self._keeper = follower, keeper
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
        query, loaded = request.query_params, self._follower.loaded
        if unknown := sorted(set(query).difference(_PARAMETERS)):
            known = ", ".join(_PARAMETERS)
            raise HTTPException(400, f"unknown parameter {unknown[0]!r}; they are: {known}")
        field, document = query.get("field"), _flag(query, "document", False)
        keeper = self._keeper if _flag(query, "keep", True) else None
        reader = Pipeline(
            loaded,
            _number(query, "top", _MOST_CANDIDATES) or 5,
            query.getlist("allow") or None,
            field,
            document,
            _flag(query, "rotate", False),
            keeper.watching(loaded, field, document) if keeper else None,
        )
        try:
            result = await self._with_scan(request, partial(_result, reader))
        except ImageError as error:
            result = Result(error=str(error))
        if _flag(query, "keep", True):
            self._follower.counter.add(loaded.id, [result])
        if result.error:
            raise HTTPException(422, result.error)
        return JSONResponse(answer_of(result))

    async def preview(self, request: Request) -> Response:
        """Give the page as it is decoded, since a browser cannot show a TIFF."""
        png = await self._with_scan(request, lambda scan: encode_png(scan.pixels))
        return Response(png, media_type="image/png")

    async def _with_scan(self, request: Request, work: Callable[[Scan], T]) -> T:
        page = _number(request.query_params, "page", 10**6)
        if request.headers.get("Content-Type", "").startswith("multipart/"):
            raise HTTPException(415, "send the image's own bytes as the body, and not a form")
        if not self._places:
            raise HTTPException(503, "too many images are waiting", {"Retry-After": "1"})
        self._places -= 1
        try:
            body = await body_of(request, LARGEST_UPLOAD, _UPLOAD_SECONDS)
            return await asyncio.wrap_future(self._threads.submit(lambda: work(_scan(body, page))))
        finally:
            self._places += 1


def _scan(body: bytes, page: int | None) -> Scan:
    pages = scans_of(body)
    if (page is None and len(pages) > 1) or (page or 1) > len(pages):
        count = "1 page" if len(pages) == 1 else f"{len(pages)} pages"
        raise HTTPException(400, f"give page, from 1; the file has {count}")
    return pages[(page or 1) - 1]()


def _result(reader: Pipeline, scan: Scan) -> Result:
    return next(reader.answers([Decoded("the image", scan)]))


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
