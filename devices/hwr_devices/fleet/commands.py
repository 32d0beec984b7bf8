"""The commands of hwr-fleet. Each calls one library function and prints its outcome."""

import json
import logging
import os
from argparse import Namespace
from dataclasses import asdict

from hwr_devices.errors import FleetError
from hwr_devices.fleet import alerts, authority, halting, objects, releases, server
from hwr_devices.fleet.comparison import Check
from hwr_devices.fleet.ledger import Repository, Signing
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.server.routes import Access
from hwr_devices.fleet.status import fleet_status, table
from hwr_devices.fleet.upkeep import backups, offline, pruning, restoring, sharing
from hwr_devices.hosting.endpoint import endpoint_of
from hwr_devices.protocol import Assignment, Audience, Release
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
    print(f"release {halting.halt(repo, a.release)} is halted; devices that have it keep it")


def resume(repo: Repository, a: Namespace) -> None:
    with Registry(repo) as registry:
        print(f"release {halting.resume(repo, registry, a.release)} goes on")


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


def group(repo: Repository, a: Namespace) -> None:
    with Registry(repo) as registry:
        registry.assign(a.names, None if a.own else Assignment(a.to))
        old = [
            x.name for x in registry.devices() if x.name in a.names and x.runtime == FIRST_RELEASE
        ]
    place = "their own groups" if a.own else f"group {a.to}" if a.to else "no group"
    print(f"{', '.join(a.names)}: in {place}, from their next check")
    if old:
        _log.warning("hwr %s cannot be regrouped from here: %s", FIRST_RELEASE, ", ".join(old))


def share(repo: Repository, a: Namespace) -> None:
    sharing.share(repo, a.group)
    print(f"{repo.path}: a user in {a.group} can serve it, and cannot read its keys")


def prune(repo: Repository, a: Namespace) -> None:
    done = pruning.prune(repo, a.keep)
    kept = ", ".join(map(str, done.kept)) or "none"
    print(f"{repo.path}: deleted {done.files} files, {size(done.size)}; releases kept: {kept}")


def backup(repo: Repository, a: Namespace) -> None:
    backups.back_up(repo, a.folder)
    print(f"{a.folder}: is a backup of {repo.path}, with its keys; guard it as you guard those")


def restore(repo: Repository, a: Namespace) -> None:
    done = restoring.restore(
        repo, a.backup, seen=a.seen, root_key=a.root_key, revoke_all=a.revoke_all
    )
    print(f"{repo.path}: restored as of {done.since}. Whatever was done after that is lost:")
    print(f"  Releases, rollbacks and halts. The next release is number {done.next_release}.")
    for number in done.halted:
        print(f"    Release {number} is halted, so devices keep theirs. Publish, or resume it.")
    if a.revoke_all:
        print("  Tokens. All are revoked; enrol each device again.")
    else:
        print("  Enrolments and revocations, unless --seen had them. A token may work again.")
        if done.revoked:
            print(f"    Revoked by what --seen had: {', '.join(done.revoked)}")
    if done.later_roots:
        print(f"  Keys. It has caught up with {done.later_roots} later roots.")
    else:
        print("  Key rotations. If there was one, restore again with --seen and a mirror's folder.")
    print("  Changes of group, and reports. Devices are counted again as they report.")


def renew(repo: Repository, a: Namespace) -> None:
    if a.root or a.root_key:
        signing = authority.new_root(repo, (), a.root_key)
    if a.days or not (a.root or a.root_key):
        signing = authority.renew(repo, a.days)
    _signed(repo, "renewed", signing)


def rotate(repo: Repository, a: Namespace) -> None:
    signing = authority.new_root(repo, a.roles, a.root_key, a.new_root_key)
    _signed(repo, f"new keys for {', '.join(a.roles)}", signing)
    _log.info("make a new backup: earlier ones lack these keys")


def serve(repo: Repository, a: Namespace) -> None:
    access = Access(a.enrolled_only, os.environ.get("HWR_FLEET_METRICS_TOKEN") or None)
    server.serve(repo, endpoint_of(a), access, a.queue, 1e6 * a.quota)


def status(repo: Repository, a: Namespace) -> int:
    with Registry(repo) as registry:
        if a.device:
            reports = [{"received": t} | asdict(r) for t, r in registry.reports(a.device)]
            rows = [[r[key] for key in ("received", "release", "model", "error")] for r in reports]
            text = table(["Report", "Release", "Model", "Error"], rows)
            print(json.dumps({"reports": reports}, ensure_ascii=False) if a.json else text)
            return 0
        found = fleet_status(repo, registry)
    print(json.dumps(asdict(found), ensure_ascii=False) if a.json else found.as_text())
    troubles = alerts.troubles_of(found.devices, a.silent_after or alerts.SILENT_HOURS) * a.check
    for warning in (*found.warnings, *troubles):
        _log.warning("%s", warning)
    return int(a.check and bool(found.warnings or troubles))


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
    for warning in alerts.warnings_about(repo):
        _log.warning("%s", warning)
