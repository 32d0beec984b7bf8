"""Gathers the state of a fleet's releases, metadata and devices, for `hwr-fleet status`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from hwr_devices.fleet.alerts import warnings_about, warnings_of_lost_releases
from hwr_devices.fleet.halting import halt_reason
from hwr_devices.fleet.ledger import Record, Repository
from hwr_devices.fleet.registry import Device, Registry
from hwr_devices.fleet.registry.totals import Total, by_model
from hwr_devices.fleet.signing import read_root, root_files
from hwr_devices.protocol import Rollout, moment
from hwr_runtime.cli.console import printable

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
    pruned: bool
    read: int
    """Images that devices have given to its model, which a rollback shares with its original."""
    accepted: int
    errors: int
    read_rate: float | None
    """The share of them that was accepted."""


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
            [r.number, r.model, r.published, r.devices, r.read, _rate(r), _describe(r)]
            for r in self.releases[-_LISTED:]
        ]
        devices = [
            [d.name + " (revoked)" * d.revoked, d.group, _held(d), d.last_contact, _error(d)]
            for d in self.devices
        ]
        blocks = (
            table(
                ["Release", "Model", "Published", "Devices", "Images", "Read rate", "State"],
                releases,
            ),
            table(["Device", "Group", "Release", "Last contact", "Last error"], devices),
            f"Metadata expires {self.expires}, and the root {self.root_expires}.",
        )
        return "\n\n".join(blocks)


def fleet_status(repo: Repository, registry: Registry) -> Status:
    ledger, devices = repo.ledger(), registry.devices()
    counts = Counter((each.release, each.model) for each in devices if not each.revoked)
    rollout, totals = ledger.history.rollout, by_model(registry)
    return Status(
        releases=[
            _release(repo, rollout, record, counts, totals.get(record.release.model, Total()))
            for record in ledger.history.records
        ],
        devices=devices,
        expires=ledger.done.expires if ledger.done else None,
        root_expires=moment(read_root(root_files(repo)[-1]).expires),
        warnings=warnings_about(repo) + warnings_of_lost_releases(ledger.history, devices),
    )


def table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Format rows as aligned columns of text, with "-" for None."""
    if not rows:
        return f"No {columns[0].lower()} yet."
    cells = [columns, *(["-" if x is None else printable(str(x)) for x in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _release(
    repo: Repository, rollout: Rollout, record: Record, counts: Counter, total: Total
) -> ReleaseStatus:
    release = record.release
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
        # A report need not name the model.
        devices=counts[release.number, release.model] + counts[release.number, None],
        pruned=record.pruned,
        read_rate=total.rate,
        **vars(total),
    )


def _rate(release: ReleaseStatus) -> str | None:
    return None if release.read_rate is None else f"{100 * release.read_rate:.1f} %"


def _held(device: Device) -> str | None:
    is_stale = device.model and device.reading_with not in (None, device.model)
    note = f" (last read with {device.reading_with})" if is_stale else ""
    return f"{device.release}{note}" if device.release else None


def _describe(release: ReleaseStatus) -> str:
    notes = [release.state, *(f"group {group}" for group in release.groups)]
    notes += [f"{release.percent:g} %"] if release.state == "staged" and release.percent else []
    notes += [f"restores {release.restores}"] if release.restores else []
    notes += ["pruned"] * release.pruned
    is_live = release.state in ("stable", "staged")
    return ", ".join([*notes, *(["HALTED"] if release.halted and is_live else [])])


def _error(device: Device) -> str | None:
    """Return the device's last error, with its time if the device has since recovered."""
    if device.failing or not device.last_error:
        return device.last_error
    return f"({device.last_error_time}) {device.last_error}"
