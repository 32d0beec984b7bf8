"""Runs an application with uvicorn until the process is told to stop."""

import asyncio
import math
import signal
import socket
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress

import uvicorn
from starlette.types import ASGIApp

from hwr_devices.hosting.connections import TimedProtocol, limited
from hwr_devices.hosting.endpoint import Endpoint
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.review.database import stop_waiting

_BACKLOG = 4096
_MAX_OPEN_FILES = 65536

Chores = Callable[[Callable[[], bool]], Coroutine[None, None, None]]
"""Work beside the requests. It is given a function that says whether the server is stopping."""


def run(
    application: ASGIApp,
    endpoint: Endpoint,
    what: str,
    chores: Chores | None = None,
    requests: float = math.inf,
) -> None:
    """Print the address at which `what` is served, and serve it until SIGINT or SIGTERM.

    Beyond so many `requests` at once, the next gets 503.
    """
    host, tls = endpoint.host, endpoint.tls
    with _listen(host, endpoint.port) as listener:
        config = uvicorn.Config(
            limited(application, requests),
            http=TimedProtocol,
            ssl_certfile=tls[0] if tls else None,
            ssl_keyfile=tls[1] if tls else None,
            backlog=_BACKLOG,
            log_level="error",
            lifespan="off",
            timeout_keep_alive=75,
            timeout_graceful_shutdown=5,
        )
        try:
            config.load()
        except OSError as error:
            names = " and ".join(map(str, tls or ()))
            raise HwrError(f"{names}: not a certificate and its key: {reason(error)}") from error
        _allow_many_connections()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # uvicorn raises it again at the end
        name, port = f"[{host}]" if ":" in host else host, listener.getsockname()[1]
        print(f"serving {what} at {'https' if tls else 'http'}://{name}:{port}", flush=True)
        asyncio.run(_serve(_Server(config), listener, chores))


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        stop_waiting()  # or each thread would wait out a lock on the queue
        await super().shutdown(sockets)


async def _serve(server: uvicorn.Server, listener: socket.socket, chores: Chores | None) -> None:
    task = asyncio.create_task(chores(lambda: server.should_exit) if chores else asyncio.sleep(0))
    await server.serve([listener])
    task.cancel()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, OverflowError, UnicodeError) as error:
        raise HwrError(f"{host}:{port}: cannot listen: {reason(error)}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _allow_many_connections() -> None:
    """Raise the limit on open files, usually 1,024, since each waiting device holds a socket."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = _MAX_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _MAX_OPEN_FILES)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
