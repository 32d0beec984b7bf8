"""Gathers the state of a fleet's releases, metadata and devices, for `hwr-fleet status`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from hwr_devices.fleet.halting import halt_reason
from hwr_devices.fleet.ledger import History, Record, Repository
from hwr_devices.fleet.registry import Device, Registry
from hwr_devices.fleet.signing import is_rotating, read_root, root_files
from hwr_devices.protocol import moment
from hwr_runtime.cli.console import printable

_ROOT_NOTICE = 90  # days of warning before the root expires
_LISTED = 10  # releases in the table


@dataclass(frozen=True, kw_only=True)
class ReleaseStatus:
    """One release's state, and the number of devices that have it."""

    number: int
    model: str
    published: str
    state: str
    """One of "stable", "staged", "withdrawn" and "superseded"."""
    groups: tuple[str, ...]
    percent: float
    halted: str | None
    restores: int | None
    devices: int


@dataclass(frozen=True, kw_only=True)
class Status:
    """The fields that `hwr-fleet status` prints."""

    releases: list[ReleaseStatus]
    devices: list[Device]
    expires: str | None
    root_expires: str
    warnings: list[str]

    def as_text(self) -> str:
        releases = [
            [r.number, r.model, r.published, r.devices, _describe(r)]
            for r in self.releases[-_LISTED:]
        ]
        devices = [
            [d.name + " (revoked)" * d.revoked, d.group, d.release, d.last_contact, _error(d)]
            for d in self.devices
        ]
        blocks = (
            table(["Release", "Model", "Published", "Devices", "State"], releases),
            table(["Device", "Group", "Release", "Last contact", "Last error"], devices),
            f"Metadata expires {self.expires}, and the root {self.root_expires}.",
        )
        return "\n\n".join(blocks)


def fleet_status(repo: Repository, registry: Registry) -> Status:
    ledger, devices = repo.ledger(), registry.devices()
    counts = Counter(device.release for device in devices if not device.revoked)
    return Status(
        releases=[
            _release(repo, ledger.history, record, counts[record.release.number])
            for record in ledger.history.records
        ],
        devices=devices,
        expires=ledger.done.expires if ledger.done else None,
        root_expires=moment(read_root(root_files(repo)[-1]).expires),
        warnings=warnings_about(repo),
    )


def warnings_about(repo: Repository) -> list[str]:
    """Return warnings about altered public metadata, near or past expiry, and halted releases."""
    ledger, newest, warnings = repo.ledger(), root_files(repo)[-1], []
    if not (ledger.done and repo.serves(ledger.done)) or is_rotating(repo):
        warnings.append(f"{repo.public}: is not what was last signed; run hwr-fleet renew")
    lifetimes = [("the root", read_root(newest).expires, _ROOT_NOTICE, "renew --root")]
    if ledger.done:
        expires = datetime.fromisoformat(ledger.done.expires)
        lifetimes.append(("the metadata", expires, min(ledger.days // 3 + 1, 30), "renew"))
    for what, expires, days, command in lifetimes:
        if (left := expires - datetime.now(UTC)) < timedelta(days=days):
            verb = "expires" if left > timedelta() else "expired"
            warnings.append(
                f"{repo.path}: {what} {verb} {moment(expires)}, and devices take no update after "
                f"that; run hwr-fleet {command}"
            )
    for release in ledger.history.live:
        if cause := halt_reason(repo, release.number):
            warnings.append(f"{repo.path}: release {release.number} is halted: {cause}")
    return warnings


def table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Format rows as aligned columns of text, with "-" for None."""
    if not rows:
        return f"No {columns[0].lower()} yet."
    cells = [columns, *(["-" if x is None else printable(str(x)) for x in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _release(repo: Repository, history: History, record: Record, devices: int) -> ReleaseStatus:
    release, rollout = record.release, history.rollout
    past = "withdrawn" if record.withdrawn else "superseded"
    state = {rollout.stable: "stable", rollout.staged: "staged"}.get(release, past)
    return ReleaseStatus(
        number=release.number,
        model=release.model,
        published=record.published,
        state=state,
        groups=rollout.audience.groups if state == "staged" else (),
        percent={"stable": 100, "staged": rollout.audience.percent}.get(state, 0),
        halted=halt_reason(repo, release.number),
        restores=record.restores,
        devices=devices,
    )


def _describe(release: ReleaseStatus) -> str:
    notes = [release.state, *(f"group {group}" for group in release.groups)]
    notes += [f"{release.percent:g} %"] if release.state == "staged" and release.percent else []
    notes += [f"restores {release.restores}"] if release.restores else []
    return ", ".join([*notes, *(["HALTED"] if release.halted else [])])


def _error(device: Device) -> str | None:
    """Return the device's last error, with its time if the device has since recovered."""
    if device.failing or not device.last_error:
        return device.last_error
    return f"({device.last_error_time}) {device.last_error}"
