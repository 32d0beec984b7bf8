"""The routes that read a posted image, and say what the model can read."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from hwr_devices.serving.refusals import Refusal
from hwr_devices.serving.uploads import Upload
from hwr_runtime.cli.output import answer_of
from hwr_runtime.errors import ImageError
from hwr_runtime.images import Page, encode_png, scans_of
from hwr_runtime.images.pixels import Scan
from hwr_runtime.images.whole_pages import LOOKS_WHOLE, looks_like_a_page
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.pipeline.pages import Decoded
from hwr_runtime.pipeline.pipeline import Pipeline
from hwr_runtime.results import Result
from hwr_runtime.review.items import Subject, check_reference
from hwr_runtime.review.keeping import Keeper

_WAITING = 16  # requests beyond those being read; each may hold an upload in memory
_MOST_CANDIDATES = 100
_PARAMETERS = (
    "allow",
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
        return await self._in_turn(request, self._read)

    async def preview(self, request: Request) -> Response:
        """Give the page as it is decoded, since a browser cannot show a TIFF."""
        return await self._in_turn(request, _preview)

    async def _in_turn(
        self, request: Request, work: Callable[[bytes, QueryParams], Response]
    ) -> Response:
        """Take the upload, and do the work on its image and its parameters on another thread."""
        if not self._places:
            raise HTTPException(503, "too many images are waiting", {"Retry-After": "1"})
        self._places -= 1
        try:
            upload = await Upload.of(request)
            return await asyncio.wrap_future(self._threads.submit(lambda: work(*upload.unpacked())))
        finally:
            self._places += 1

    def _read(self, file: bytes, query: QueryParams) -> Response:
        if unknown := sorted(set(query).difference(_PARAMETERS)):
            known = ", ".join(_PARAMETERS)
            raise HTTPException(400, f"unknown parameter {unknown[0]!r}; they are: {known}")
        if (reference := query.get("reference")) is not None:
            check_reference(reference)
        loaded, field = self._follower.loaded, query.get("field")
        document, is_kept = _flag(query, "document", False), _flag(query, "keep", True)
        reader = Pipeline(
            loaded,
            _number(query, "top", _MOST_CANDIDATES) or 5,
            query.getlist("allow") or None,
            field,
            document,
            _flag(query, "rotate", False),
            self._keeper.watching(loaded, field, document) if self._keeper and is_kept else None,
        )
        expected, is_duplex = (
            reader.expectation(query.get("expected") or None),
            _flag(query, "duplex", False),
        )
        if is_duplex and not document:
            raise HTTPException(400, "duplex needs document=true")
        try:
            pages = scans_of(file)
            is_one_item = is_duplex and len(pages) == 2 and "page" not in query
            scans = [page() for page in pages] if is_one_item else [_chosen(pages, query)]
            sides = [Decoded("the image", x, reference=reference, expected=expected) for x in scans]
            result = reader.of_sides(sides)[1]
        except ImageError as error:
            result = Result(error=str(error))
        if is_kept:
            self._follower.counter.add(loaded.id, [result])
        if result.error:
            raise ImageError(result.error)
        answer = answer_of(result)
        if not document and loaded.document and looks_like_a_page(scans[0].grey):
            answer["warning"] = f"the image {LOOKS_WHOLE}; give document=true"
        return JSONResponse(answer)


def _preview(file: bytes, query: QueryParams) -> Response:
    png = encode_png(_chosen(pages := scans_of(file), query).pixels)
    return Response(png, headers={"Page-Count": str(len(pages))}, media_type="image/png")


def _chosen(pages: list[Page], query: QueryParams) -> Scan:
    """Decode the page that the query asks for, or the only one."""
    page, count = _number(query, "page", 10**6), len(pages)
    if (page is None and count > 1) or (page or 1) > count:
        how = f"Choose one with page=1 {'or' if count == 2 else 'to'} page={count}."
        message = f"This file has {count} pages. {how}" if count > 1 else "This file has 1 page."
        raise Refusal(400, "pages", message, count)
    return pages[(page or 1) - 1]()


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
