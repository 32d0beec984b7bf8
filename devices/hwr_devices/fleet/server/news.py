"""Tells waiting devices that something has changed, without waking a large fleet all at once."""

import asyncio
import random
from contextlib import suppress

from hwr_devices.fleet.ledger import Repository
from hwr_runtime.bundle.manifest import digest

_WOKEN_A_SECOND = 100  # each then makes about a dozen requests


class News:
    """A tag that changes whenever devices should look again."""

    def __init__(self, repo: Repository) -> None:
        self._repo, self._changed, self.tag = repo, asyncio.Event(), ""
        self.waiting, self._spread = 0, 0.0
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
                self._spread = max(self.waiting - 1, 0) / _WOKEN_A_SECOND
                self._changed.set()
                self._changed, self.tag = asyncio.Event(), tag

    async def wait(self, tag: str | None, seconds: float) -> None:
        """Return once the tag is not the given one, or after `seconds`."""
        if tag != self.tag or not seconds > 0:
            return
        self.waiting += 1
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._changed.wait()
                    await asyncio.sleep(random.uniform(0, self._spread))
        finally:
            self.waiting -= 1

    def release_all(self) -> None:
        """End the long polls, which would delay a shutdown."""
        self._spread = 0
        self._changed.set()
