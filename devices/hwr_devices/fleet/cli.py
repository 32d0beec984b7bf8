"""The arguments of the `hwr-fleet` command. `commands.py` carries out each subcommand."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path

from hwr_devices.hosting.endpoint import add_endpoint_arguments
from hwr_devices.protocol import NAME_RULE, is_name
from hwr_runtime.cli import console

_Adder = Callable[[str, str], argparse.ArgumentParser]
_ROOT_KEY = "the root key's file, if it is kept offline"


def main(argv: Sequence[str] | None = None) -> int:
    parser = console.new_parser("hwr-fleet", "Sign releases and serve them to devices.")
    parser.set_defaults(action=_run, usage_error=parser.error)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, purpose: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=purpose, description=purpose)
        command.add_argument("repo", type=Path, metavar="REPO", help="the repository's folder")
        return command

    for group in (_trust_commands, _release_commands, _device_commands, _upkeep_commands):
        group(add)
    return console.run(parser, argv, extra="fleet")


def _trust_commands(add: _Adder) -> None:
    init = add("init", "make a repository and its keys")
    init.add_argument("--encrypt", action="store_true", help="protect the keys with a passphrase")
    init.add_argument(
        "--root-key",
        type=Path,
        metavar="FILE",
        help="write the root key here, outside the repository",
    )
    lasting = "days for which signed metadata is valid"
    init.add_argument(
        "--days", type=_days, default=30, metavar="N", help=f"{lasting} (default: 30)"
    )

    renew = add("renew", "sign the metadata again before it expires")
    renew.add_argument("--days", type=_days, metavar="N", help=f"{lasting}, from now on")
    renew.add_argument(
        "--root", action="store_true", help="renew the root too; this needs the root key"
    )
    renew.add_argument("--root-key", type=Path, metavar="FILE", help=_ROOT_KEY)

    rotate = add("rotate", "replace the signing keys of some roles")
    roles = ("root", "targets", "snapshot", "timestamp")
    rotate.add_argument("roles", nargs="+", choices=roles, metavar="ROLE", help=", ".join(roles))
    rotate.add_argument("--root-key", type=Path, metavar="FILE", help=_ROOT_KEY)
    rotate.add_argument(
        "--new-root-key", type=Path, metavar="FILE", help="write the new root key here"
    )


def _release_commands(add: _Adder) -> None:
    publish = add("publish", "sign a bundle as the next release")
    publish.add_argument("bundle", type=Path, metavar="BUNDLE.hwr", help="a model from hwr-export")
    publish.add_argument(
        "--check",
        action="append",
        default=[],
        metavar="DATA",
        help="refuse the bundle if it reads these labelled scans worse than the current release",
    )
    shown = publish.add_mutually_exclusive_group()
    shown.add_argument("--field", metavar="NAME", help="the field that the scans of --check show")
    shown.add_argument("--document", action="store_true", help="those scans are whole pages")
    publish.set_defaults(usage_error=publish.error)
    publish.add_argument(
        "--tolerance",
        type=console.between(0, 100),
        default=0,
        metavar="PERCENT",
        help="how much worse --check allows, in percent of the scans (default: 0)",
    )
    publish.add_argument(
        "--halt-after",
        type=console.at_least(1),
        metavar="N",
        help="halt the release once N devices refuse it (default: 1 while staged, then 3)",
    )
    promote = add("promote", "give the staged release to more devices, or to all")
    for command in (publish, promote):
        command.add_argument(
            "--group",
            type=_name,
            action="append",
            default=[],
            help="stage the release for this group's devices; may be repeated",
        )
        command.add_argument(
            "--percent",
            type=console.between(0.01, 100),
            metavar="P",
            help="stage the release for this percentage of all devices",
        )
    rollback = add("rollback", "restore an earlier release on every device")
    rollback.add_argument(
        "--to",
        type=int,
        metavar="N",
        help="the release to restore (default: the last stable one not halted or withdrawn)",
    )
    for command in (publish, promote, rollback):
        command.add_argument("--json", action="store_true", help="print one JSON object")
    for command in (
        add("halt", "stop a release from reaching more devices"),
        add("resume", "let a halted release reach devices again"),
    ):
        command.add_argument(
            "--release",
            type=int,
            metavar="N",
            help="the stable or the staged one (default: the newest)",
        )


def _device_commands(add: _Adder) -> None:
    enrol = add("enrol", "register devices so that they can report, and print a token for each")
    enrol.add_argument("--group", type=_name, help="the devices' group, for staged releases")
    group = add("group", "move devices to another group")
    place = group.add_mutually_exclusive_group(required=True)
    place.add_argument("--to", type=_name, metavar="GROUP", help="the group to put them in")
    place.add_argument("--none", action="store_true", help="put them in no group")
    place.add_argument("--own", action="store_true", help="leave it to their own settings again")
    for command in (enrol, group, add("revoke", "refuse devices' tokens from now on")):
        command.add_argument("names", nargs="+", type=_name, metavar="NAME", help="a device's name")

    serve = add("serve", "serve releases, wake waiting devices and take their reports")
    add_endpoint_arguments(serve, 8000)
    serve.add_argument(
        "--enrolled-only",
        action="store_true",
        help="require a token for downloads as well as reports",
    )

    serve.add_argument(
        "--queue", type=Path, metavar="DIR", help="take devices' review queues into this one"
    )
    serve.add_argument(
        "--quota",
        type=console.between(0.001, 1e6),
        default=50,
        metavar="MB",
        help="how much of its queue a device may send in a day (default: %(default)s)",
    )

    status = add("status", "show releases, devices and what is about to expire")
    shown = status.add_mutually_exclusive_group()
    shown.add_argument("--device", metavar="NAME", help="show this device's reports instead")
    shown.add_argument(
        "--check",
        action="store_true",
        help="exit with 1 on a warning, or a failing or silent device",
    )
    status.add_argument(
        "--silent-after",
        type=console.between(0.0001, 87600),
        metavar="HOURS",
        help="when --check takes a device for silent (default: 24)",
    )
    status.add_argument("--json", action="store_true", help="print one JSON object")


def _upkeep_commands(add: _Adder) -> None:
    for command in (
        add("copy", "write the live releases to a folder, for hwr-device update --from"),
        add("backup", "copy the whole repository to a new folder, even while it is served"),
    ):
        command.add_argument("folder", type=Path, metavar="DIR", help="the folder to write")

    restore = add("restore", "bring a backup into service, ahead of what devices have seen")
    restore.add_argument(
        "backup", type=Path, nargs="?", metavar="BACKUP", help="omit it if REPO is the older copy"
    )
    restore.add_argument(
        "--seen",
        type=Path,
        action="append",
        default=[],
        metavar="DIR",
        help="what is left of the repository, a mirror or a device's home, to learn from it of "
        "later key rotations and revocations; may be repeated",
    )
    restore.add_argument("--root-key", type=Path, metavar="FILE", help=_ROOT_KEY)
    restore.add_argument("--revoke-all", action="store_true", help="revoke every device's token")

    add("prune", "delete the files of old releases").add_argument(
        "--keep",
        type=console.at_least(1),
        default=10,
        metavar="N",
        help="how many of the last releases to keep (default: %(default)s)",
    )
    add("share", "let a server that runs as another user work").add_argument(
        "group", metavar="GROUP", help="a system group that the server's user is in"
    )


def _name(text: str) -> str:
    if not is_name(text):
        raise argparse.ArgumentTypeError(f"must be {NAME_RULE}, not {text!r}")
    return text


def _days(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 3650:
        raise argparse.ArgumentTypeError(f"must be from 1 to 3650, not {text}")
    return int(text)


def _run(a: argparse.Namespace) -> int:
    if a.command == "rotate" and a.new_root_key and "root" not in a.roles:
        a.usage_error("--new-root-key is for rotating the root")
    if a.command == "status" and a.silent_after and not a.check:
        a.usage_error("--silent-after is for --check")
    # Imported here, so that a missing pip extra can be reported.
    from hwr_devices.fleet import commands
    from hwr_devices.fleet.ledger import Repository

    return getattr(commands, a.command)(Repository(a.repo), a) or 0
