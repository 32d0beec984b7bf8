"""Tells waiting devices that something has changed, without waking a large fleet all at once."""

import asyncio
import time
from contextlib import suppress

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import History, Repository
from hwr_runtime.bundle.manifest import digest

_WOKEN_A_SECOND = 40  # about half of the updates that one core can serve


class News:
    """A tag that changes whenever devices should look again."""

    def __init__(self, repo: Repository) -> None:
        self._repo, self._changed, self.tag = repo, asyncio.Event(), ""
        self._stopping, self._former_tags, self._next_turn = asyncio.Event(), set[str](), 0.0
        self.waiting, self.history = 0, History()
        self.look()

    def look(self) -> None:
        """Work out the tag from the timestamp, halts and groups. If it is new, wake waiters."""
        marks = []
        with suppress(OSError):
            marks = sorted(path.name for path in self._repo.halts.glob("[0-9]*"))
            marks.append(self._repo.regrouped.read_text("ascii", "replace"))
        with suppress(OSError):
            tag = digest(self._repo.timestamp.read_bytes() + repr(marks).encode())[:16]
            if tag != self.tag:
                self._former_tags = {*self._former_tags, self.tag} - {""}
                self._changed.set()
                self._changed, self.tag = asyncio.Event(), tag
                with suppress(FleetError):
                    self.history = self._repo.ledger().history

    async def wait(self, tag: str | None, seconds: float) -> str:
        """Return the tag once it is not the given one, or after `seconds`.

        Devices take turns to be told. One whose turn is further off gets its own tag back.
        """
        end, self.waiting = time.monotonic() + seconds, self.waiting + 1
        try:
            if tag == self.tag:
                await _until(self._changed, end)
            if tag and tag != self.tag and tag in self._former_tags and seconds > 0:
                if (turn := max(self._next_turn, time.monotonic())) > end:
                    await _until(self._stopping, end)
                    return tag
                self._next_turn = turn + 1 / _WOKEN_A_SECOND
                await _until(self._stopping, turn)
            return self.tag
        finally:
            self.waiting -= 1

    def release_all(self) -> None:
        """End the long polls, which would delay a shutdown."""
        self._stopping.set()
        self._changed.set()


async def _until(event: asyncio.Event, deadline: float) -> None:
    with suppress(TimeoutError):
        if (left := deadline - time.monotonic()) > 0:
            await asyncio.wait_for(event.wait(), left)
