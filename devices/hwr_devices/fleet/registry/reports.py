"""Stores devices' reports, and counts the devices that have refused a release."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from hwr_devices.fleet.registry.database import Database
from hwr_devices.fleet.registry.totals import add_counts
from hwr_devices.protocol import Report, moment
from hwr_runtime._internal.schema import to_json
from hwr_runtime.pipeline.counting import Counts
from hwr_runtime.version import FIRST_RELEASE

_KEPT = 100  # how many of each device's latest reports are kept
# The first release's agent blames the release when its own disk garbles the copy.
_OWN_DISK = re.compile(
    r"input/output error|bad CRC|does not match its SHA-256|truncated or damaged"
)
_RECORDING = (
    """INSERT INTO reports (device, received, report) SELECT name, :now, :report
    FROM devices WHERE name = :device AND report IS NOT :report""",
    """DELETE FROM reports WHERE id IN (SELECT id FROM reports WHERE device = :device
    ORDER BY id DESC LIMIT -1 OFFSET :kept)""",
    """UPDATE devices SET last_contact = :now, report = :report, device_group = :group
    WHERE name = :device""",
    """UPDATE devices SET last_error = :error, last_error_time = :now
    WHERE name = :device AND :error IS NOT NULL""",
    "INSERT OR IGNORE INTO refusals SELECT :refused, :device WHERE :refused NOT NULL",
    "DELETE FROM refusals WHERE release = :release AND device = :device",
)


@dataclass(frozen=True)
class Delivery:
    """What a device sends in one request."""

    report: Report
    counts: tuple[Counts, ...] = ()


def record(database: Database, deliveries: Iterable[Delivery]) -> None:
    """Store reports in one transaction. They are on disk when this returns.

    One that repeats the device's last is not added to its history, but counts as contact.
    """
    with database.transaction() as db:
        for each in deliveries:
            report = each.report
            values = vars(report) | {"now": moment(), "report": to_json(report), "kept": _KEPT}
            if report.runtime == FIRST_RELEASE and _OWN_DISK.search(report.error or ""):
                values["refused"] = None
            for statement in _RECORDING:
                db.execute(statement, values)
            for counts in each.counts:
                add_counts(db, report.device, counts)


def refusals(database: Database, release: int) -> tuple[int, int]:
    """Return how many devices have refused the release, and how many are enrolled."""
    query = """SELECT (SELECT count(*) FROM refusals WHERE release = ?),
        (SELECT count(token_digest) FROM devices)"""
    with database.transaction() as db:
        refusing, enrolled = db.execute(query, [release]).fetchone()
    return refusing, enrolled


def forgive(database: Database, release: int, its_read_rate: bool) -> None:
    """Clear the recorded refusals of a release, and perhaps stop judging `its_read_rate`."""
    with database.transaction() as db:
        db.execute("DELETE FROM refusals WHERE release = ?", [release])
        if its_read_rate:
            db.execute("INSERT OR IGNORE INTO waivers VALUES (?)", [release])


def is_rate_forgiven(database: Database, release: int) -> bool:
    with database.transaction() as db:
        return bool(db.execute("SELECT 1 FROM waivers WHERE release = ?", [release]).fetchone())
