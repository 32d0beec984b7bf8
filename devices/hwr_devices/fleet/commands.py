"""The commands of hwr-fleet. Each calls one library function and prints its outcome."""

import json
import logging
from argparse import Namespace
from dataclasses import asdict

from hwr_devices.errors import FleetError
from hwr_devices.fleet import authority, halting, objects, offline, releases, server
from hwr_devices.fleet.comparison import Check
from hwr_devices.fleet.ledger import Repository, Signing
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.status import fleet_status, table, warnings_about
from hwr_devices.protocol import Audience, Release
from hwr_runtime.cli.console import printable, size
from hwr_runtime.version import FIRST_RELEASE, release_order

_LISTED = 20  # labels of a first release, or devices in a warning

_log = logging.getLogger("hwr")


def init(repo: Repository, a: Namespace) -> None:
    authority.create(repo, a.days, a.encrypt, a.root_key)
    print(f"{repo.path}: made. Give devices {repo.anchor}, and serve only {repo.public}.")


def publish(repo: Repository, a: Namespace) -> None:
    if (a.field or a.document) and not a.check:
        flag = "--document" if a.document else "--field"
        a.usage_error(f"{flag} says what the scans of --check show; give both")
    check = Check(a.check, a.tolerance, a.field, a.document) if a.check else None
    published = releases.publish(repo, a.bundle, _audience(a), check=check, halt_after=a.halt_after)
    _announce(repo, published, a.json)


def promote(repo: Repository, a: Namespace) -> None:
    _announce(repo, releases.promote(repo, _audience(a)), a.json)


def rollback(repo: Repository, a: Namespace) -> None:
    _announce(repo, releases.rollback(repo, a.to), a.json)


def halt(repo: Repository, a: Namespace) -> None:
    print(f"release {halting.halt(repo)} is halted; devices that have it keep it")


def resume(repo: Repository, a: Namespace) -> None:
    with Registry(repo) as registry:
        print(f"release {halting.resume(repo, registry)} goes on")


def copy(repo: Repository, a: Namespace) -> None:
    signing = offline.copy_releases(repo, a.folder)
    held = " and ".join(f"release {release.number}" for release in signing.history.live)
    print(f"{a.folder}: holds {held}, valid until {signing.expires}")


def enrol(repo: Repository, a: Namespace) -> None:
    with Registry(repo) as registry:
        print(*registry.enrol(a.names, a.group), sep="\n")
    _log.info("give each token to hwr-device init; it is not shown again")


def revoke(repo: Repository, a: Namespace) -> None:
    with Registry(repo) as registry:
        registry.revoke(a.names)
    print(f"revoked {', '.join(a.names)}")


def renew(repo: Repository, a: Namespace) -> None:
    if a.root or a.root_key:
        signing = authority.new_root(repo, (), a.root_key)
    if a.days or not (a.root or a.root_key):
        signing = authority.renew(repo, a.days)
    _signed(repo, "renewed", signing)


def rotate(repo: Repository, a: Namespace) -> None:
    signing = authority.new_root(repo, a.roles, a.root_key, a.new_root_key)
    _signed(repo, f"new keys for {', '.join(a.roles)}", signing)


def serve(repo: Repository, a: Namespace) -> None:
    tls = (a.tls_cert, a.tls_key or a.tls_cert) if a.tls_cert else None
    server.serve(repo, a.host, a.port, tls, a.enrolled_only)


def status(repo: Repository, a: Namespace) -> None:
    with Registry(repo) as registry:
        if a.device:
            reports = [{"received": t} | asdict(r) for t, r in registry.reports(a.device)]
            rows = [[r[key] for key in ("received", "release", "model", "error")] for r in reports]
            text = table(["Report", "Release", "Model", "Error"], rows)
            print(json.dumps({"reports": reports}, ensure_ascii=False) if a.json else text)
            return
        found = fleet_status(repo, registry)
    print(json.dumps(asdict(found), ensure_ascii=False) if a.json else found.as_text())
    for warning in found.warnings:
        _log.warning("%s", warning)


def _audience(a: Namespace) -> Audience | None:
    return Audience(tuple(a.group), a.percent or 0.0) if a.group or a.percent else None


def _signed(repo: Repository, what: str, signing: Signing) -> None:
    print(f"{repo.path}: {what}; the metadata is valid until {signing.expires}")
    _warn(repo)


def _announce(repo: Repository, published: releases.Published, as_json: bool) -> None:
    release, changes = published.release, asdict(published.changes)
    if as_json:
        head = {"release": release.number, "model": release.model}
        print(json.dumps(head | changes, ensure_ascii=False))
    else:
        audience = published.audience or "every device"
        print(f"release {release.number}, model {release.model}, {size(release.size)}: {audience}")
        for kind in ("added", "changed", "removed"):
            labels = changes[kind]
            shown = labels[:_LISTED] if release.number == 1 else labels
            more = [f"and {len(labels) - len(shown)} more"] if shown != labels else []
            print(f"  {kind} {len(labels)}", *map(printable, [*shown, *more]), sep="\n    ")
        if changes["shared"]:
            print(f"  changed for all classes: {', '.join(changes['shared'])}")
    _warn_of_old_runtimes(repo, release)
    _warn(repo)


def _warn_of_old_runtimes(repo: Repository, release: Release) -> None:
    """Name the devices that last reported a runtime too old for a release that is now public."""
    try:
        needed = objects.manifest_of(repo, release).min_runtime
        if needed == FIRST_RELEASE or not repo.database.exists():
            return
        with Registry(repo) as registry:
            devices = [each for each in registry.devices() if each.runtime and not each.revoked]
    except FleetError as error:  # the release is out, so this must not fail the command
        _log.warning("%s; the devices' runtimes were not checked", error)
        return
    old = [each.name for each in devices if release_order(each.runtime) < release_order(needed)]
    if old:
        _log.warning(
            "release %d needs hwr %s, and %d devices have reported an older one; they will refuse "
            "it until they are upgraded: %s",
            *(release.number, needed, len(old), ", ".join(old[:_LISTED])),
        )


def _warn(repo: Repository) -> None:
    for warning in warnings_about(repo):
        _log.warning("%s", warning)
