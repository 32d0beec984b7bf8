"""Finds what an operator should be told of: expiry, halts, and failing or silent devices."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from hwr_devices.fleet.halting import halt_reason
from hwr_devices.fleet.ledger import History, Repository
from hwr_devices.fleet.registry import Device
from hwr_devices.fleet.signing import is_rotating, read_root, root_files
from hwr_devices.protocol import moment, now

SILENT_HOURS = 24.0
"""By default, a device is silent once it has not reported for this long."""
_ROOT_NOTICE = 90  # days of warning before the root expires
_NAMED = 20  # devices in a message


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
        if (left := expires - now()) < timedelta(days=days):
            verb = "expires" if left > timedelta() else "expired"
            warnings.append(
                f"{repo.path}: {what} {verb} {moment(expires)}, and devices take no update after "
                f"that; run hwr-fleet {command}"
            )
    for release in ledger.history.live:
        if cause := halt_reason(repo, release.number):
            warnings.append(f"{repo.path}: release {release.number} is halted: {cause}")
    return warnings


def warnings_of_lost_releases(history: History, devices: Sequence[Device]) -> list[str]:
    """Warn of devices that hold a release which the ledger lacks, as an older copy of it would."""
    known = {(record.release.number, record.release.model) for record in history.records}
    strays = [
        x for x in devices if x.release and not x.revoked and (x.release, x.model) not in known
    ]
    strays = [each for each in strays if each.model]
    remedy = (
        "publish its bundle again"
        if history.skips_to
        else "if it is an older copy, run hwr-fleet restore"
    )
    return _naming(strays, f"with a release that this repository does not know ({remedy})")


def troubles_of(devices: Sequence[Device], silent_hours: float) -> list[str]:
    """Return a line for the devices whose last attempt failed, and one for the silent ones."""
    failing = [each for each in devices if each.failing and not each.revoked]
    quiet = _naming(silent(devices, silent_hours), f"silent for over {silent_hours:g} hours")
    return [*_naming(failing, "failing"), *quiet]


def silent(devices: Sequence[Device], hours: float) -> list[Device]:
    """Return the enrolled devices that have not reported lately, or ever."""
    limit = moment(now() - timedelta(hours=hours))
    return [each for each in devices if not each.revoked and (each.last_contact or "") < limit]


def _naming(devices: Sequence[Device], what: str) -> list[str]:
    names = [each.name for each in devices[:_NAMED]] + ["…"] * (len(devices) > _NAMED)
    noun = "device" if len(devices) == 1 else "devices"
    return [f"{len(devices)} {noun} {what}: {', '.join(names)}"] if devices else []
