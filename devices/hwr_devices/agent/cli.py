"""The `hwr-device` command.

Each subcommand imports what it needs when it runs, so that a missing pip extra can be reported.
"""

import argparse
import json
import os
import signal
import sys
import threading
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from hwr_runtime.cli import console

# Each flag of `init` that can be unset, with its key in the settings.
_SETTINGS = {"ca": "authority", "send-queue": "queue"} | {
    x: x for x in ("group", "proxy", "server", "token", "url")
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = console.new_parser("hwr-device", "Keep this device's model up to date.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="create the device's folder, or change its settings")
    init.add_argument("--url", help="the address of the repository's public folder")
    init.add_argument(
        "--trust",
        type=Path,
        metavar="ROOT.json",
        help="the repository's root.json; required the first time",
    )
    init.add_argument(
        "--token",
        default=os.environ.get("HWR_DEVICE_TOKEN") or None,
        help="the token from hwr-fleet enrol; or set HWR_DEVICE_TOKEN, hidden from other users",
    )
    init.add_argument("--name", help="the device's name (default: the token's, or a random one)")
    init.add_argument(
        "--group", help="the device's group, for staged releases (default: the token's)"
    )
    init.add_argument(
        "--server", metavar="URL", help="the address of hwr-fleet serve, if --url is a mirror"
    )
    init.add_argument(
        "--ca",
        type=Path,
        metavar="CERT.pem",
        help="certificates to trust for TLS, beside the system's",
    )
    init.add_argument(
        "--proxy",
        metavar="URL",
        help="an outbound proxy, as http://USER:PASSWORD@HOST:PORT; or 'environment', to follow "
        "HTTPS_PROXY and NO_PROXY",
    )
    init.add_argument(
        "--send-queue",
        dest="queue",
        type=Path,
        metavar="DIR",
        help="move this review queue's images to the server at each check",
    )
    init.add_argument(
        "--unset",
        action="append",
        default=[],
        choices=_SETTINGS,
        metavar="SETTING",
        help=f"clear one of {', '.join(_SETTINGS)}; may be repeated",
    )
    init.add_argument(
        "--new-trust", action="store_true", help="forget the root and metadata trusted so far"
    )
    init.set_defaults(action=_init)

    update = commands.add_parser("update", help="fetch, check and activate the device's release")
    update.add_argument(
        "--watch", action="store_true", help="keep running, and install each new release"
    )
    update.add_argument(
        "--from",
        dest="folder",
        type=Path,
        metavar="DIR",
        help="update from a folder written by hwr-fleet copy",
    )
    for flag, default, meaning in (
        ("--interval", 60, "the longest time between checks"),
        ("--timeout", 30, "how long a transfer may stall"),
        ("--probe-timeout", 300, "how long a release may take to load and pass its probes"),
    ):
        update.add_argument(
            flag,
            type=console.between(0.1, 86400),
            default=default,
            metavar="SECONDS",
            help=f"{meaning} (default: %(default)s)",
        )
    update.add_argument(
        "--probe-memory",
        type=console.at_least(1),
        metavar="MB",
        help="how much memory that may take (default: half of the device's)",
    )
    update.set_defaults(action=_update)

    status = commands.add_parser("status", help="show the release, the last check and any error")
    status.add_argument("--json", action="store_true", help="print one JSON object")
    status.set_defaults(action=_status)

    for command in (init, update, status):
        command.add_argument("home", type=Path, metavar="HOME", help="the device's folder")
    return console.run(parser, argv, extra="device")


def _init(a: argparse.Namespace) -> int:
    from hwr_devices.agent.home import Home
    from hwr_devices.agent.setup import set_up

    options = {
        key: vars(a)[key] for key in ("url", "server", "token", "name", "group", "proxy", "queue")
    }
    options["unset"] = [_SETTINGS[flag] for flag in a.unset]
    settings = set_up(Home(a.home), a.trust, authority=a.ca, new_trust=a.new_trust, **options)
    reports = "" if settings.token else "; with no token it will not report"
    print(f"{a.home}: is device {settings.name}{reports}")
    return 0


def _update(a: argparse.Namespace) -> int:
    from hwr_devices.agent.home import Home
    from hwr_devices.agent.transport import Folder
    from hwr_devices.agent.trial import Limits
    from hwr_devices.agent.updating import Agent
    from hwr_devices.agent.watching import watch

    limits = Limits(a.probe_timeout, a.probe_memory and a.probe_memory * 10**6)
    agent = Agent(Home(a.home), a.timeout, a.folder and Folder(a.folder), limits)
    last_printed = None
    if a.watch:
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    for outcome in watch(agent, a.interval, threading.Event()) if a.watch else [agent.update()]:
        if outcome != last_printed:
            print(outcome.message, file=sys.stderr if outcome.failed else sys.stdout, flush=True)
            for warning in filter(None, (outcome.unsent, outcome.queue_warning)):
                console.say(f"warning: {console.printable(warning)}")
        last_printed = outcome
    return int(outcome.failed)


def _status(a: argparse.Namespace) -> int:
    from hwr_devices.agent.home import Home
    from hwr_devices.agent.status import device_status

    fields = asdict(device_status(Home(a.home)))
    if a.json:
        print(json.dumps(fields, ensure_ascii=False))
    else:
        for key, value in fields.items():
            text = ("no", "yes")[value] if isinstance(value, bool) else str(value)
            print(f"{key.replace('_', ' '):<16}{'-' if value is None else console.printable(text)}")
    return 0
