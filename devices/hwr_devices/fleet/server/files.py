"""Serves the public folder, and says which of its answers may be cached."""

import stat
from contextlib import suppress
from pathlib import Path

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles

from hwr_devices.errors import FleetError

_SMALL = 1 << 17  # bytes; up to this, handing a file to a thread costs more than reading it
_LASTING = (".root.json", ".snapshot.json", ".targets.json", ".rollout.json")


def is_lasting(path: str, status: int) -> bool:
    """Return whether an answer never changes: a file that is named by its hash or its version."""
    return status in (200, 206, 304) and (path.startswith("/objects/") or path.endswith(_LASTING))


class PublicFiles(StaticFiles):
    """Starlette's static files, with a short way for the small ones that devices mostly ask for."""

    async def answer(self, request: Request) -> Response:
        path = self.get_path(request.scope)
        if request.method == "GET" and "Range" not in request.headers:
            with suppress(OSError, ValueError):  # the long way explains these
                if response := self._if_small(path, request):
                    return response
        try:
            return await self.get_response(path, request.scope)
        except HTTPException as error:
            if error.status_code != 401:  # which Starlette gives for a file that it may not read
                raise
            raise _unreadable(path) from None

    def _if_small(self, path: str, request: Request) -> Response | None:
        file, found = self.lookup_path(path)
        if not (found and stat.S_ISREG(found.st_mode)):
            raise HTTPException(404)
        response = self.file_response(file, found, request.scope)
        if found.st_size > _SMALL or not isinstance(response, FileResponse):
            return None
        del response.headers["Content-Length"]  # the file may have been replaced since
        try:
            return Response(Path(file).read_bytes(), headers=response.headers)
        except PermissionError:
            raise _unreadable(path) from None


def _unreadable(path: str) -> FleetError:
    return FleetError(f"{path!r}: the server may not read this; see hwr-fleet share")
