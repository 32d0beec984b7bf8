"""The `hwr-queue` command, which shows a review queue and sets what it keeps."""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from hwr_runtime.cli import console
from hwr_runtime.review.queue import Policy, Queue
from hwr_runtime.review.rates import rates_of


def main(argv: Sequence[str] | None = None) -> int:
    purpose = "Show a review queue, delete what is due, and set what it keeps."
    parser = console.new_parser("hwr-queue", purpose)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the queue; a setting makes one")
    for flag, limits, metavar, meaning in (
        ("megabytes", (0.1, 1e7), "MB", "the most that it may hold"),
        ("days", (1e-6, 36500), "N", "how long an image is kept"),
        ("sample", (0, 1), "SHARE", "the share of accepted images that it keeps"),
    ):
        usual = f"{meaning} (at first: {getattr(Policy, flag)})"
        parser.add_argument(f"--{flag}", type=console.between(*limits), metavar=metavar, help=usual)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(action=_show)
    return console.run(parser, argv)


def _show(a: argparse.Namespace) -> int:
    changes = {key: vars(a)[key] for key in vars(Policy()) if vars(a)[key] is not None}
    queue = Queue(a.folder).create() if changes else Queue(a.folder)
    policy, rates = queue.policy(**changes), rates_of(queue)
    if a.json:
        print(json.dumps(asdict(policy) | asdict(rates)))
        return 0
    limits = f"{policy.megabytes:g} MB for {policy.days:g} days"
    print(f"keeps {limits}, with {100 * policy.sample:g} % of accepted images")
    print(", ".join(f"{vars(rates)[x]} {x}" for x in ("waiting", "decided", "agreed", "dropped")))
    if rates.read_rate is not None:
        print(f"read rate {rates.read_rate:.1%}" + f" of {rates.read} images" * bool(rates.read))
    if rates.error_interval:
        low, high = rates.error_interval
        print(
            f"{rates.wrong} of {rates.checked} checked answers wrong: from {low:.1%} to {high:.1%}"
        )
    return 0
