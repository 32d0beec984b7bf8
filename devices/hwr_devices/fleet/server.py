"""Serves a repository with uvicorn. The server reads no signing key."""

import asyncio
import ipaddress
import logging
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path

import uvicorn

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.routes import News, Routes
from hwr_devices.fleet.status import warnings_about
from hwr_runtime.errors import reason

_POLL_SECONDS = 0.1  # between checks of the public folder for changes
_BACKLOG = 4096
_MAX_OPEN_FILES = 65536

_log = logging.getLogger("hwr")


def serve(
    repo: Repository, host: str, port: int, tls: tuple[Path, Path] | None, private: bool
) -> None:
    """Serve the repository until interrupted.

    `tls` is a certificate file and its key file. With `private`, downloads need a token too.
    """
    with Registry(repo) as registry, _listen(host, port) as listener:
        news = News(repo)
        config = uvicorn.Config(
            Routes(repo, registry, news, private).application(),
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
            raise FleetError(f"{names}: not a certificate and its key: {reason(error)}") from error
        address, port = listener.getsockname()[:2]
        if not tls and not ipaddress.ip_address(address).is_loopback:
            _log.warning("without TLS, anyone on the network can read the devices' tokens")
        for warning in warnings_about(repo):
            _log.warning("%s", warning)
        _allow_many_connections()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # uvicorn raises it again at the end
        name = f"[{host}]" if ":" in host else host
        print(f"serving {repo.public} at {'https' if tls else 'http'}://{name}:{port}", flush=True)
        asyncio.run(_run(uvicorn.Server(config), listener, news))


async def _run(server: uvicorn.Server, listener: socket.socket, news: News) -> None:
    async def watch_for_changes() -> None:
        while not server.should_exit:
            await asyncio.sleep(_POLL_SECONDS)
            news.look()
        news.changed.set()  # release the long polls, which would delay the shutdown

    task = asyncio.create_task(watch_for_changes())
    await server.serve([listener])
    task.cancel()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, OverflowError, UnicodeError) as error:
        raise FleetError(f"{host}:{port}: cannot listen: {reason(error)}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _allow_many_connections() -> None:
    """Raise the limit on open files, usually 1,024, since each waiting device holds a socket."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = _MAX_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _MAX_OPEN_FILES)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
