"""Turns a failure into the JSON of an error, with a `cause` that a page can put in any language."""

import logging
import re

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.cli.console import printable
from hwr_runtime.errors import FieldError, HwrError, ImageError, QueueError

_OF_STATUS = {
    401: "token",
    403: "foreign",
    404: "not-found",
    408: "too-slow",
    409: "not-held",
    413: "too-large",
    503: "busy",
}
# Decoders have no codes for their failures, so the runtime's own phrases tell them apart.
_OF_IMAGE = {
    "is empty": "empty-file",
    "not an image|is base64": "not-an-image",
    "truncated|damaged": "damaged-image",
    "over the limit": "too-large",
    "'formats' extra": "needs-formats",
}
_QUEUE_RETRY = "5"  # seconds

_log = logging.getLogger("hwr")


class Refusal(HTTPException):
    """An error that has its own `cause`. `values` are those that its sentence quotes."""

    def __init__(self, status: int, cause: str, message: str, *values: object) -> None:
        super().__init__(status, message)
        self.cause, self.values = cause, [*map(str, values)]


class Refusals:
    """The handler of every expected failure."""

    KINDS = HTTPException, HwrError, SchemaError

    def __init__(self) -> None:
        self._logged = ""

    async def answer(self, request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            status, message, headers = error.status_code, error.detail, error.headers
            cause = getattr(error, "cause", _OF_STATUS.get(status, "bad-request"))
        else:
            message, (status, cause) = str(error), _status_and_cause(error)
            headers = {"Retry-After": _QUEUE_RETRY} if status == 503 else None
        if isinstance(error, QueueError) and message != self._logged:  # pages ask again and again
            self._logged = message
            _log.warning("%s", message)
        answer: dict[str, object] = {"error": printable(message), "cause": cause}
        if isinstance(error, Refusal) and error.values:
            answer["values"] = error.values
        return JSONResponse(answer, status, headers)


def _status_and_cause(error: Exception) -> tuple[int, str]:
    if isinstance(error, ImageError):
        causes = (cause for phrase, cause in _OF_IMAGE.items() if re.search(phrase, str(error)))
        return 422, next(causes, "unreadable-image")
    if isinstance(error, QueueError):
        return 503, "queue"
    return 400, "no-such-field" if isinstance(error, FieldError) else "bad-request"
