"""The routes of the review page: take items, decide them, search the lexicon and see the rates."""

import base64
from dataclasses import asdict, dataclass
from typing import TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from hwr_devices.hosting.requests import body_of
from hwr_devices.serving.lexicon import Lexicon
from hwr_runtime._internal.schema import parse_json, require
from hwr_runtime.cli.output import answer_of
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.review.desk import Desk, names_given
from hwr_runtime.review.items import Decision, Item, Subject
from hwr_runtime.review.queue import Queue
from hwr_runtime.review.rates import rates_of
from hwr_runtime.text.labels import normalise_label

T = TypeVar("T")

_LONGEST_BODY = 8192  # bytes
_MOST_HELD, _MATCHES = 10, 8


@dataclass(frozen=True)
class _Asking:
    reviewer: str
    """Any text that is this reviewer's alone."""

    def __post_init__(self) -> None:
        fits = 0 < len(self.reviewer) <= 64 and self.reviewer.isprintable()
        require(fits, "reviewer", self.reviewer, "1 to 64 characters")


@dataclass(frozen=True)
class _Taking(_Asking):
    count: int = 1
    have: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Deciding(_Asking):
    label: str | None = None
    code: str | None = None
    illegible: bool = False


class Review:
    """The request handlers for one queue."""

    def __init__(self, follower: Follower, queue: Queue) -> None:
        self._follower, self._queue = follower, queue
        self._lexicon: Lexicon | None = None

    async def take(self, request: Request) -> Response:
        asked = await _parsed(_Taking, request)
        require(0 <= asked.count <= _MOST_HELD, "count", asked.count, f"from 0 to {_MOST_HELD}")
        desk = Desk(self._queue, asked.reviewer)
        held, new = await run_in_threadpool(desk.take, asked.count, asked.have)
        return JSONResponse({"held": held, "items": [_described(*each) for each in new]})

    async def decide(self, request: Request) -> Response:
        """Answer only once the decision is on disk."""
        asked, key = await _parsed(_Deciding, request), request.path_params["item"]
        desk = Desk(self._queue, asked.reviewer)
        if (item := await run_in_threadpool(desk.held, key)) is None:
            raise _not_held()
        if not await run_in_threadpool(desk.decide, key, self._decision(asked, item.subject)):
            raise _not_held()
        return Response(status_code=204)

    async def undo(self, request: Request) -> Response:
        desk = Desk(self._queue, (await _parsed(_Asking, request)).reviewer)
        if not await run_in_threadpool(desk.decide, request.path_params["item"], None):
            raise _not_held()
        return Response(status_code=204)

    async def rates(self, request: Request) -> Response:
        return JSONResponse(asdict(await run_in_threadpool(rates_of, self._queue)))

    async def search(self, request: Request) -> Response:
        found = await run_in_threadpool(self._search, request.query_params.get("q", ""))
        return JSONResponse({"names": [*map(asdict, found)]})

    def _search(self, text: str) -> list[Decision]:
        loaded, lexicon = self._follower.loaded, self._lexicon
        if lexicon is None or lexicon.model != loaded.id:
            lexicon = self._lexicon = Lexicon(loaded)
        return lexicon.search(text, names_given(self._queue), _MATCHES)

    def _decision(self, asked: _Deciding, subject: Subject) -> Decision:
        """Put a typed answer in the form of a label. Raises SchemaError if it cannot be one."""
        label, code = (normalise_label(x or "") or None for x in (asked.label, asked.code))
        require(asked.illegible == (label is None), "label", label, "given, unless it is illegible")
        loaded = self._follower.loaded
        reader = loaded.fields.get(subject.field or next(iter(subject.pair), ""))
        if label and reader and not subject.reads_names and subject.kind != "text":
            value = reader.field.value_of(label)
            require(value is not None, "label", label, f"a value of the kind {subject.kind}")
            label = value
        postcode = loaded.fields.get(subject.pair[1]) if subject.kind == "address" else None
        if label and code and postcode and code not in loaded.all_codes.get(label, ()):
            value = postcode.field.value_of(code)
            require(value is not None, "code", code, "a postcode with the form's number of digits")
            code = value
        return Decision(label, code if label else None)


async def _parsed(cls: type[T], request: Request) -> T:
    return parse_json(cls, await body_of(request, _LONGEST_BODY))


def _described(item: Item, png: bytes) -> dict[str, object]:
    return {
        "id": item.id,
        "why": item.why,
        "kind": item.subject.kind,
        "field": item.subject.field,
        "reads_names": item.subject.reads_names,
        "device": item.device,
        "result": answer_of(item.result),
        "png": base64.b64encode(png).decode(),
    }


def _not_held() -> HTTPException:
    return HTTPException(409, "that item has gone to another reviewer, or has been deleted")
