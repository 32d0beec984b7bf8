"""Measures one fleet server under many simulated devices, on the loopback interface.

python benchmarks/crowd.py [--devices 10000]

A simulated device holds its own connection and makes the agent's requests, but verifies and stores
nothing. The server is the real one. `updates.py fleet` runs fewer devices, with the real agent.
"""

import argparse
import asyncio
import json
import resource
import subprocess
import tempfile
import time
from collections.abc import Awaitable, Iterable
from pathlib import Path

import psutil

from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry, totals
from hwr_devices.fleet.signing import signed_paths
from hwr_devices.fleet.upkeep.pruning import object_paths
from hwr_devices.protocol import GROUP_ROUTE, REPORTS_ROUTE, TIMESTAMP, WAIT_ROUTE, halt_path
from hwr_runtime.version import __version__
from measures import command
from updates import run, tiny_bundles

_CHECK = ("metadata/2.root.json", TIMESTAMP)
_IMAGES = 50  # that a device reads between two reports
_CHECKS_A_SECOND = 10_000 / 60  # as 10,000 devices make at the default interval
_CONNECTING = 500  # devices at once


class Device:
    """One connection to the server, with a device's token."""

    def __init__(self, token: str) -> None:
        self.token, self.name, self.reports, self.tag = token, token.partition(":")[0], 0, ""
        self.slowest = 0.0

    async def connect(self, port: int, turns: asyncio.Semaphore) -> None:
        async with turns:
            self._reader, self._writer = await asyncio.open_connection("127.0.0.1", port)
            self.tag = json.loads(await self.ask(f"{WAIT_ROUTE}?seconds=0"))["tag"]

    async def ask(self, path: str, body: bytes = b"") -> bytes:
        head = f"{'POST' if body else 'GET'} /{path} HTTP/1.1\r\nHost: fleet\r\n"
        head += f"Authorization: Bearer {self.token}\r\nContent-Length: {len(body)}\r\n\r\n"
        self._writer.write(head.encode() + body)
        start, answer = time.perf_counter(), (await self._reader.readuntil(b"\r\n\r\n")).lower()
        if not path.startswith(WAIT_ROUTE):
            self.slowest = max(self.slowest, time.perf_counter() - start)
        if int(answer.split()[1]) not in ((204,) if body else (200, 404)):
            raise RuntimeError(f"{path}: {answer!r}")
        length = answer.partition(b"content-length:")[2].partition(b"\r")[0]
        return await self._reader.readexactly(int(length or 0))

    async def check(self, paths: Iterable[str], release: int, model: str) -> None:
        for path in paths:
            await self.ask(path)
        self.reports += 1
        counts = {"run": f"r{self.reports}", "model": model, "read": _IMAGES, "accepted": 45}
        report = {"device": self.name, "runtime": __version__, "release": release, "model": model}
        await self.ask(REPORTS_ROUTE, json.dumps(report | {"counts": [counts]}).encode())

    async def wait_for_news(self) -> None:
        while json.loads(await self.ask(f"{WAIT_ROUTE}?tag={self.tag}"))["tag"] == self.tag:
            pass


async def measure(
    repo: Repository, newer: Path, devices: list[Device], port: int, server: psutil.Process
) -> None:
    async def phase(what: str, work: Iterable[Awaitable[None]]) -> None:
        start, used = time.perf_counter(), sum(server.cpu_times()[:2])
        await asyncio.gather(*work)
        each = 1000 * (sum(server.cpu_times()[:2]) - used) / len(devices)
        memory = (server.memory_info().rss - empty) / 1e3 / len(devices)
        seconds = time.perf_counter() - start
        print(
            f"{what}: {seconds:.0f} s; for each device {each:.1f} ms and {memory:.0f} kB",
            flush=True,
        )

    async def check(place: int, device: Device) -> None:
        await asyncio.sleep(place / _CHECKS_A_SECOND)
        await device.check(_CHECK, 1, first.model)

    async def publish() -> tuple[list[str], str]:
        await asyncio.sleep(len(devices) / 1000)  # until all are waiting
        await asyncio.to_thread(run, "hwr-fleet", "publish", repo.path, newer)
        signing = repo.ledger().done
        assert signing
        parts = object_paths(repo, signing.history.live) - object_paths(repo, [first])
        paths = [*_CHECK, *signed_paths(signing), GROUP_ROUTE, halt_path(2), *parts, halt_path(2)]
        return paths, signing.history.live[0].model

    async def update(device: Device) -> None:
        await device.wait_for_news()
        paths, model = await published
        await device.check(paths, 2, model)
        await device.ask(f"{WAIT_ROUTE}?seconds=0")

    empty, turns = server.memory_info().rss, asyncio.Semaphore(_CONNECTING)
    (first,) = repo.ledger().history.live
    await phase("connecting", (each.connect(port, turns) for each in devices))
    await phase("an idle check each, within a minute", map(check, range(len(devices)), devices))
    published = asyncio.create_task(publish())
    await phase("waiting for a release, and fetching it", map(update, devices))
    print(f"the slowest answer took {max(each.slowest for each in devices):.1f} s")
    print(f"the server had {empty / 1e6:.0f} MB before any device came")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=10_000, help="how many (default: 10000)")
    count = parser.parse_args().devices
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 2 * count + 100), most))
    with tempfile.TemporaryDirectory() as scratch:
        repo, (older, newer) = Repository(Path(scratch, "repo")), tiny_bundles(Path(scratch))
        run("hwr-fleet", "init", repo.path)
        run("hwr-fleet", "publish", repo.path, older)
        serve = command("hwr-fleet", "serve", repo.path, "--port", 0)
        with Registry(repo) as registry:
            devices = [*map(Device, registry.enrol([f"d{n}" for n in range(count)], None))]
        with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                port = int(server.stdout.readline().rpartition(":")[2])
                asyncio.run(measure(repo, newer, devices, port, psutil.Process(server.pid)))
            finally:
                server.kill()  # what it has acknowledged must be on disk already
        with Registry(repo) as registry:
            stored = sum(len(registry.reports(each.name)) for each in devices)
            images = sum(each.read for each in totals.by_model(registry).values())
        sent = sum(each.reports for each in devices)
        print(f"{stored} of {sent} reports are stored, with {images} of {sent * _IMAGES} images")


if __name__ == "__main__":
    main()
