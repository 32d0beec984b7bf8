"""Takes in reports. Those that arrive together are stored together, with one write to disk."""

import asyncio
from collections.abc import Sequence
from dataclasses import fields
from functools import partial

from starlette.concurrency import run_in_threadpool

from hwr_devices.fleet.halting import halt_if_failing, halt_if_reading_badly
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.registry.reports import Delivery, record
from hwr_devices.fleet.server.rationing import Rationed
from hwr_devices.protocol import MOST_COUNTS, Report
from hwr_runtime._internal.schema import load_json, parse, require
from hwr_runtime.pipeline.counting import Counts


def parse_delivery(body: bytes) -> Delivery:
    """Parse a report. Unknown keys are ignored, since a newer agent may send more."""

    def known(cls: type, table: object) -> object:
        names = {field.name for field in fields(cls)}
        return {k: v for k, v in table.items() if k in names} if isinstance(table, dict) else table

    table = load_json(body)
    counts = table.get("counts", [])
    is_list = isinstance(counts, list) and len(counts) <= MOST_COUNTS
    require(is_list, "counts", counts, f"a list of at most {MOST_COUNTS}")
    return parse(
        Delivery, {"report": known(Report, table), "counts": [known(Counts, x) for x in counts]}
    )


class Intake:
    """Stores reports, and halts a release that they speak against."""

    def __init__(self, repo: Repository, registry: Registry) -> None:
        self._repo, self._registry, self._turn = repo, registry, asyncio.Lock()
        self._batch: list[Delivery] = []
        self._stored: asyncio.Task[None] | None = None
        self._judge_rates = Rationed(partial(halt_if_reading_badly, repo, registry))

    async def take(self, delivery: Delivery) -> None:
        """Return once the report is on disk. Raises HwrError if it could not be stored."""
        self._batch.append(delivery)
        self._stored = self._stored or asyncio.create_task(self._store_next())
        await asyncio.shield(self._stored)

    async def _store_next(self) -> None:
        async with self._turn:  # the batch grows while the one before it is written
            batch, self._batch, self._stored = self._batch, [], None
            await run_in_threadpool(self._store, batch)

    def _store(self, batch: Sequence[Delivery]) -> None:
        record(self._registry, batch)
        for number in {each.report.refused for each in batch if each.report.refused}:
            halt_if_failing(self._repo, self._registry, number)
        if any(each.counts for each in batch):
            self._judge_rates()
