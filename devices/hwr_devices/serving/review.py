"""The routes of a queue: take items, check and decide them, search, and get the results back."""

import base64
from dataclasses import asdict, dataclass
from typing import TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from hwr_devices.hosting.requests import body_of
from hwr_devices.serving.answers import Answers
from hwr_devices.serving.lexicon import Lexicon, is_whole_match
from hwr_runtime._internal.schema import parse_json, require
from hwr_runtime.cli.output import answer_of
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.review.desk import Desk, names_given
from hwr_runtime.review.items import Decision, Item
from hwr_runtime.review.outcomes import outcomes_of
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
class _Checking(_Asking):
    label: str | None = None
    code: str | None = None


@dataclass(frozen=True)
class _Deciding(_Checking):
    illegible: bool = False
    mismatch: bool = False


class Review:
    """The request handlers for one queue."""

    def __init__(self, follower: Follower, queue: Queue) -> None:
        self._follower, self._queue = follower, queue
        self._lexicon: Lexicon | None = None

    async def take(self, request: Request) -> Response:
        asked = await _parsed(_Taking, request)
        require(0 <= asked.count <= _MOST_HELD, "count", asked.count, f"from 0 to {_MOST_HELD}")
        return JSONResponse(await run_in_threadpool(self._take, asked))

    async def check(self, request: Request) -> Response:
        """Say what a typed answer would be stored as, and store nothing."""
        asked, key = await _parsed(_Checking, request), request.path_params["item"]
        return JSONResponse(await run_in_threadpool(self._check, asked, key))

    async def decide(self, request: Request) -> Response:
        """Answer only once the decision is on disk."""
        asked, key = await _parsed(_Deciding, request), request.path_params["item"]
        await run_in_threadpool(self._decide, asked, key)
        return Response(status_code=204)

    async def undo(self, request: Request) -> Response:
        desk = Desk(self._queue, (await _parsed(_Asking, request)).reviewer)
        if not await run_in_threadpool(desk.decide, request.path_params["item"], None):
            raise _not_held()
        return Response(status_code=204)

    async def rates(self, request: Request) -> Response:
        return JSONResponse(asdict(await run_in_threadpool(rates_of, self._queue)))

    async def search(self, request: Request) -> Response:
        text = request.query_params.get("q", "")
        found = await run_in_threadpool(self._search, text)
        return JSONResponse(
            {"names": [_name(x) | {"whole": is_whole_match(text, x)} for x in found]}
        )

    async def decisions(self, request: Request) -> Response:
        """Give the outcomes of the images that were sent with a reference, and of no others."""
        if unknown := sorted(set(request.query_params) - {"reference"}):
            raise HTTPException(400, f"unknown parameter {unknown[0]!r}; there is only reference")
        items = await run_in_threadpool(self._queue.items)
        found = outcomes_of(items, set(request.query_params.getlist("reference")))
        return JSONResponse({"decisions": [asdict(each) for each in found if each.reference]})

    def _take(self, asked: _Taking) -> dict[str, object]:
        held, new = Desk(self._queue, asked.reviewer).take(asked.count, asked.have)
        return {"held": held, "items": [self._described(*each) for each in new]}

    def _check(self, asked: _Checking, key: str) -> dict[str, object]:
        item, label = self._held(asked, key), normalise_label(asked.label or "")
        require(bool(label), "label", asked.label, "given")
        meanings = (answers := self._answers(item)).meanings(label, asked.code)
        given = names_given(self._queue) if item.subject.reads_names else []
        doubts = answers.doubts(meanings[0], given)
        return {"meanings": [*map(_name, meanings)], "warnings": [*map(asdict, doubts)]}

    def _decide(self, asked: _Deciding, key: str) -> None:
        item, label = self._held(asked, key), normalise_label(asked.label or "")
        is_one = bool(label) + asked.illegible + asked.mismatch == 1
        require(is_one, "label", asked.label, "given, unless it is illegible or else a mismatch")
        fits = bool(item.subject.pair) or not asked.mismatch
        require(fits, "mismatch", asked.mismatch, "false for an image that is no document")
        decision = Decision(mismatch=asked.mismatch)
        decision = self._answers(item).decision(label, asked.code) if label else decision
        if not Desk(self._queue, asked.reviewer).decide(key, decision):
            raise _not_held()

    def _search(self, text: str) -> list[Decision]:
        return self._current_lexicon().search(text, names_given(self._queue), _MATCHES)

    def _held(self, asked: _Asking, key: str) -> Item:
        if (item := Desk(self._queue, asked.reviewer).held(key)) is None:
            raise _not_held()
        return item

    def _current_lexicon(self) -> Lexicon:
        loaded, lexicon = self._follower.loaded, self._lexicon
        if lexicon is None or lexicon.model != loaded.id:
            lexicon = self._lexicon = Lexicon(loaded)
        return lexicon

    def _answers(self, item: Item) -> Answers:
        return Answers(item.subject, self._follower.loaded, self._current_lexicon())

    def _described(self, item: Item, png: bytes) -> dict[str, object]:
        return {
            "id": item.id,
            "why": item.why,
            "kind": item.subject.kind,
            "field": item.subject.field,
            "pair": item.subject.pair,
            "reads_names": item.subject.reads_names,
            "device": item.device,
            "result": answer_of(item.result),
            "choices": [*map(_name, self._answers(item).choices(item))],
            "png": base64.b64encode(png).decode(),
        }


async def _parsed(cls: type[T], request: Request) -> T:
    return parse_json(cls, await body_of(request, _LONGEST_BODY))


def _name(decision: Decision) -> dict[str, object]:
    return {"label": decision.label, "code": decision.code}


def _not_held() -> HTTPException:
    return HTTPException(409, "that item has gone to another reviewer, or has been deleted")
