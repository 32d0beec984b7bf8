"""The places that a repository's public files are read from. Nothing read is trusted yet."""

from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path
from typing import Protocol

from hwr_devices.errors import UpdateError
from hwr_runtime.errors import reason

ABSENT = (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN)  # some CDNs send 403 for a missing file
_NEVER_TAKEN = (HTTPStatus.BAD_REQUEST, HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
_CAUSES = {
    401: "this device is not enrolled, or has been revoked",
    404: "not found",
    407: "the proxy wants a user and a password; give them in --proxy",
}


class Refused(UpdateError):
    """The server answered with an HTTP status other than success, or a folder lacks the file."""

    def __init__(self, where: str, status: int, retry_after: float = 0) -> None:
        cause = _CAUSES.get(status, f"HTTP status {status}")
        if status // 100 == 3:
            cause = "redirected; give the device the final address"
        super().__init__(f"{where}: {cause}")
        self.status, self.is_absent = status, status in ABSENT
        self.is_final = status in _NEVER_TAKEN
        """Whether what was posted is at fault, so that sending it again is no use."""
        self.retry_after = retry_after
        """The seconds for which the server asks to be left alone."""


class Interrupted(UpdateError):
    """A transfer broke or stalled. `received` is the start of the file."""

    def __init__(self, message: str, received: bytes) -> None:
        super().__init__(message)
        self.received = received


class Source(Protocol):
    """A place to read a repository's public files from."""

    def where(self, path: str) -> str:
        """Return a file's full URL or path, for messages."""

    def read(self, path: str, limit: int, held: bytes = b"") -> bytes:
        """Return a whole file, whose start may be `held` already.

        Raises UpdateError if that fails or there are over `limit` bytes.
        """


@dataclass(frozen=True)
class Folder:
    """A source that is a local folder, as written by `hwr-fleet copy`."""

    path: Path

    def where(self, path: str) -> str:
        return str(self.path / path)

    def read(self, path: str, limit: int, held: bytes = b"") -> bytes:
        try:
            if not (self.path / path).is_file():  # also refuses a pipe, which might never end
                raise Refused(self.where(path), HTTPStatus.NOT_FOUND)
            with (self.path / path).open("rb") as file:
                data = file.read(limit + 1)
        except OSError as error:
            raise UpdateError(f"{self.where(path)}: {reason(error)}") from error
        if len(data) > limit:
            raise too_long(self.where(path), limit)
        return data


def too_long(where: str, limit: int) -> UpdateError:
    return UpdateError(f"{where}: is longer than the limit of {limit} bytes")
