"""Takes the items of devices' review queues into one queue, within a daily quota for each."""

import io
import time
from dataclasses import replace

from PIL import Image
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request

from hwr_devices.fleet.registry import Registry
from hwr_devices.hosting.requests import body_of
from hwr_devices.protocol import LARGEST_ITEM
from hwr_runtime._internal.schema import parse_json, require, to_json
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.errors import reason
from hwr_runtime.images.pixels import check_size
from hwr_runtime.review.items import Item
from hwr_runtime.review.queue import Queue
from hwr_runtime.review.retention import DAY

_AT_ONCE = 16  # uploads, each of which is held in memory
_LONGEST_RECORD = 65536  # bytes
_UPLOAD_SECONDS = 300


class Uploads:
    """`quota` is the bytes that a device may send in a day."""

    def __init__(self, queue: Queue, registry: Registry, quota: float) -> None:
        self.queue, self._registry, self._quota = queue, registry, quota
        self._sending: set[str] = set()

    async def take(self, device: str, request: Request) -> None:
        """Return once the item is on disk. Raises HTTPException."""
        if device in self._sending or len(self._sending) >= _AT_ONCE:
            raise HTTPException(503, "too many uploads", {"Retry-After": "30"})
        self._sending.add(device)
        try:
            body = await body_of(request, int(min(LARGEST_ITEM, self._quota)), _UPLOAD_SECONDS)
            await run_in_threadpool(self._store, device, body)
        finally:
            self._sending.discard(device)

    def _store(self, device: str, body: bytes) -> None:
        record, _, png = body.partition(b"\n")
        try:
            item = parse_json(Item, record[:_LONGEST_RECORD])
            to_json(item)  # which fails for text that is not Unicode
            is_due = item.time < time.time() - self.queue.create().policy().days * DAY
            require(not is_due, "time", item.time, "within the queue's days")
            with Image.open(io.BytesIO(png), formats=["PNG"]) as picture:
                check_size(*picture.size)
                picture.verify()
        except (ValueError, OSError, SyntaxError, Image.DecompressionBombError) as error:
            raise HTTPException(400, ascii(reason(error))[1:-1]) from None
        day, into = divmod(int(time.time()), DAY)
        if (used := self._used(device, day) + len(body)) > self._quota:
            raise HTTPException(429, "today's quota is used up", {"Retry-After": str(DAY - into)})
        key = digest(f"{device}:{item.id}".encode())[:24]  # so that none can stand in another's way
        item = replace(item, id=key, device=device, time=min(item.time, time.time()))
        # Only what is newly stored is charged: not a failure, nor a repeat after a lost answer.
        if self.queue.add([(item, png)]):
            with self._registry.transaction() as db:
                db.execute("INSERT OR REPLACE INTO uploads VALUES (?, ?, ?)", [device, day, used])

    def _used(self, device: str, day: int) -> float:
        """Return the bytes that a device has sent on a day. It sends one item at a time."""
        with self._registry.transaction() as db:
            query = "SELECT total(size) FROM uploads WHERE device = ? AND day = ?"
            return float(db.execute(query, [device, day]).fetchone()[0])
