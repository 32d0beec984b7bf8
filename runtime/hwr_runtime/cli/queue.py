"""The `hwr-queue` command, which shows a review queue or its decisions, and sets what it keeps."""

import argparse
import io
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from pathlib import Path

from hwr_runtime.cli import console
from hwr_runtime.cli.output import csv_line, text_cell
from hwr_runtime.review.outcomes import Outcome, outcomes_of
from hwr_runtime.review.queue import Queue
from hwr_runtime.review.rates import Rates, rates_of
from hwr_runtime.review.retention import Policy
from hwr_runtime.text.labels import repaired


def main(argv: Sequence[str] | None = None) -> int:
    purpose = "Show a review queue or its decisions, delete what is due, and set what it keeps."
    parser = console.new_parser("hwr-queue", purpose)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the queue; a setting makes one")
    for flag, limits, metavar, meaning in (
        ("megabytes", (0.1, 1e7), "MB", "the most that it may hold"),
        ("days", (1e-6, 36500), "N", "how long an image is kept"),
        ("sample", (0, 1), "SHARE", "the share of accepted images that it keeps"),
    ):
        usual = f"{meaning} (at first: {getattr(Policy, flag)})"
        parser.add_argument(f"--{flag}", type=console.between(*limits), metavar=metavar, help=usual)
    parser.add_argument(
        "--decisions", action="store_true", help="list what reviewers have decided, as CSV"
    )
    parser.add_argument(
        "--reference",
        action="append",
        metavar="TEXT",
        help="list only the decision on this reference; repeat for several",
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument(
        "--json", action="store_true", help="print one JSON object, or one for each decision"
    )
    form.add_argument("--csv", action="store_true", help="the default for --decisions")
    parser.set_defaults(action=_run, usage_error=parser.error)
    return console.run(parser, argv)


def _run(a: argparse.Namespace) -> int:
    if (a.csv or a.reference) and not a.decisions:
        a.usage_error("--csv and --reference need --decisions")
    changes = {key: vars(a)[key] for key in vars(Policy()) if vars(a)[key] is not None}
    queue = Queue(a.folder).create() if changes else Queue(a.folder)
    policy = queue.policy(**changes)
    if a.decisions:
        return _list(queue, [*map(repaired, a.reference or ())], a.json)
    return _show(policy, rates_of(queue), a.json)


def _list(queue: Queue, references: list[str], as_json: bool) -> int:
    """Print the outcomes. It fails if a reference that was asked for is not there."""
    outcomes = outcomes_of(queue.items(), references)
    if as_json:
        lines = [json.dumps(asdict(each), ensure_ascii=False) + "\n" for each in outcomes]
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(newline="")  # the csv module writes its own line endings
        lines = ["\ufeff", csv_line([each.name for each in fields(Outcome)])]  # a mark for Excel
        lines += [csv_line([*map(_cell, astuple(each))]) for each in outcomes]
    print(*lines, sep="", end="")
    missing = set(references).difference(each.reference for each in outcomes)
    for each in sorted(missing):
        console.say(f"{queue.folder}: has no image with the reference {each!r}")
    return int(bool(missing))


def _cell(value: str | bool | None) -> str:
    return str(value).lower() if isinstance(value, bool) else text_cell(value)


def _show(policy: Policy, rates: Rates, as_json: bool) -> int:
    if as_json:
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
