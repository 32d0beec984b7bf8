"""Moves a device's review queue to the fleet server, if its operator has turned that on."""

import time
from http import HTTPStatus
from pathlib import Path

from hwr_devices.agent.addresses import SHORT_ANSWER
from hwr_devices.agent.transport import Refused
from hwr_devices.agent.web import Http
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import LARGEST_ITEM, QUEUE_ROUTE
from hwr_runtime._internal.schema import to_json
from hwr_runtime.errors import QueueError
from hwr_runtime.review.desk import Desk
from hwr_runtime.review.queue import Queue, is_queue

_SECONDS = 20  # of each check, so that a long queue does not hold up an update
_UNWANTED = 3600  # seconds before a server that takes no queues is asked again


class Uploader:
    """Sends items one at a time. Each is deleted here only once the server has stored it."""

    def __init__(self) -> None:
        self._quiet_until, self._excuse = 0.0, ""
        self._passed_over: set[str] = set()

    def send(self, folder: Path, server: Http, is_reachable: bool) -> str | None:
        """Delete what is due, then send for a while. Return why that stopped early, or None."""
        if not is_queue(folder):
            return f"{folder}: is no queue yet, or the agent may not read it"
        desk, end = Desk(Queue(folder), "the agent"), time.monotonic() + _SECONDS
        try:
            desk.queue.policy()  # as any use of the queue, this deletes what is due
            if time.monotonic() < self._quiet_until or not (is_reachable and server.is_server):
                return self._excuse or None
            while time.monotonic() < end and (taken := desk.take_any(self._passed_over)):
                item, png = taken
                try:
                    self._post(server, to_json(item, compact=True) + png, item.id)
                finally:
                    desk.take(0)
                if item.id not in self._passed_over:
                    desk.queue.delete(item.id)
        except (UpdateError, QueueError) as error:
            self._excuse = f"{error}; the queue stays on the device"
            if isinstance(error, Refused):
                self._back_off(error, server)
            return self._excuse
        count, self._excuse = len(self._passed_over), ""
        return (
            f"{folder}: the server will not take {count} items, which stay here" if count else None
        )

    def _post(self, server: Http, body: bytes, item: str) -> None:
        try:
            if len(body) > LARGEST_ITEM:
                raise Refused(server.url, HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
            server.post(QUEUE_ROUTE, body, SHORT_ANSWER, "application/octet-stream")
        except Refused as error:
            if not error.is_final:
                raise
            self._passed_over.add(item)

    def _back_off(self, error: Refused, server: Http) -> None:
        wait = error.retry_after
        if error.status in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
            self._excuse, wait = (
                f"{server.url}: takes no queues; see hwr-fleet serve --queue",
                _UNWANTED,
            )
        elif error.status == HTTPStatus.TOO_MANY_REQUESTS:
            self._excuse = f"{server.url}: today's quota is used up; the rest of the queue waits"
        self._quiet_until = time.monotonic() + wait
