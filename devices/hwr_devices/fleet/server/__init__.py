"""Serves a repository. The server reads no signing key."""

import asyncio
import logging
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.alerts import warnings_about
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.server.intake import Intake
from hwr_devices.fleet.server.news import News
from hwr_devices.fleet.server.routes import Access, Routes
from hwr_devices.fleet.server.uploads import Uploads
from hwr_devices.hosting.endpoint import Endpoint
from hwr_devices.hosting.listening import run
from hwr_runtime.review.keeping import keeper_of
from hwr_runtime.review.queue import Queue

_POLL_SECONDS = 0.1  # between checks of the public folder for changes

_log = logging.getLogger("hwr")


def serve(
    repo: Repository, endpoint: Endpoint, access: Access, queue: Path | None, quota: float
) -> None:
    """Serve the repository until interrupted.

    `queue` is the folder for what devices send for review, and `quota` the bytes a day for each.
    """
    if queue and queue.resolve().is_relative_to(repo.public.resolve()):
        raise FleetError(f"{queue}: is in the public folder, where anyone could fetch it")
    with Registry(repo) as registry, Registry(repo) as lookups:
        news, uploads = News(repo), None
        if queue:
            uploads = Uploads(Queue(queue), registry, quota)
            # It makes the queue, or warns that it cannot, and deletes what is due from then on.
            keeper_of(queue).flush()
        if not endpoint.tls and not endpoint.is_loopback:
            _log.warning("without TLS, anyone on the network can read the devices' tokens")
        if not os.access(repo.halts if repo.halts.exists() else repo.public, os.W_OK):
            _log.warning(
                "%s: cannot write, so no release will halt; see hwr-fleet share", repo.halts
            )
        for warning in warnings_about(repo):
            _log.warning("%s", warning)
        routes = Routes(repo, lookups, Intake(repo, registry), news, access, uploads)
        run(routes.application(), endpoint, str(repo.public), partial(_watch, news))


async def _watch(news: News, is_stopping: Callable[[], bool]) -> None:
    while not is_stopping():
        await asyncio.sleep(_POLL_SECONDS)
        news.look()
    news.release_all()
