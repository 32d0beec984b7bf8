"""The `hwr-recognize` command, which reads images with a bundle and prints the results."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from hwr_runtime.cli import console, output
from hwr_runtime.cli.pictures import Pictures
from hwr_runtime.cli.stopping import TERMINATED, Stopping
from hwr_runtime.cli.workers import Request, read_all
from hwr_runtime.pipeline.loading import load_model


def main(argv: Sequence[str] | None = None) -> int:
    parser = console.new_parser("hwr-recognize", "Read handwritten words, fields or documents.")
    parser.add_argument("bundle", metavar="BUNDLE.hwr", help="a model from hwr-export")
    parser.add_argument(
        "images",
        nargs="+",
        metavar="IMAGE|FOLDER",
        help="image files, or folders to search for them",
    )
    parser.add_argument(
        "--top", type=console.at_least(1), metavar="N", help="list the N best candidates"
    )
    reading = parser.add_mutually_exclusive_group()
    reading.add_argument(
        "--field", metavar="NAME", help="read each image as this field of the model's form"
    )
    reading.add_argument(
        "--document", action="store_true", help="read each image as a whole cheque or envelope"
    )
    reading.add_argument(
        "--allow",
        action="append",
        metavar="LABEL",
        help="consider only this label; repeat for each label to allow",
    )
    parser.add_argument(
        "--rotate", action="store_true", help="try all four turns, and report the one used"
    )
    parser.add_argument(
        "--lists",
        action="store_true",
        help="read each file as a CSV list, with the column image and perhaps expected",
    )
    parser.add_argument(
        "--expect",
        metavar="AMOUNT",
        help="a cheque's amount on its deposit slip",
    )
    parser.add_argument(
        "--duplex",
        action="store_true",
        help="read each two pages of a file as a front and its back",
    )
    parser.add_argument(
        "--deadline",
        type=float,
        metavar="SECONDS",
        help="give each page's answer so far after this long, with the reason timeout",
    )
    parser.add_argument(
        "--jobs",
        type=console.at_least(1),
        default=1,
        metavar="N",
        help="number of worker processes (default: 1)",
    )
    parser.add_argument(
        "--draw", metavar="DIR", help="save each page there, with its zones, boxes and readings"
    )
    parser.add_argument(
        "--queue", metavar="DIR", help="keep rejected images, and some accepted ones, for review"
    )
    parser.add_argument(
        "--keep-names",
        action="store_true",
        help="keep each queued image's file name, as its reference in hwr-queue --decisions",
    )
    parser.add_argument(
        "--reason", action="store_true", help="add a last column that says why it was rejected"
    )
    parser.add_argument(
        "--fields", action="store_true", help="with --csv, add columns for each field of a document"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print one JSON object for each page")
    form.add_argument("--csv", action="store_true", help="print CSV for a spreadsheet")
    parser.set_defaults(action=_recognize, usage_error=parser.error)
    return console.run(parser, argv)


def _recognize(a: argparse.Namespace) -> int:
    if a.keep_names and not a.queue:
        a.usage_error("--keep-names needs --queue")
    for flag in ("expect", "duplex", "fields"):
        if getattr(a, flag) not in (None, False) and not a.document:
            a.usage_error(f"--{flag} needs --document")
    if a.deadline is not None and not a.deadline > 0:
        a.usage_error("--deadline must be above 0 seconds")
    if a.fields and not a.csv:
        a.usage_error("--fields needs --csv; --json always has the fields")
    allowed = a.allow and tuple(a.allow)
    options = (
        a.field,
        a.document,
        a.rotate,
        a.queue,
        a.keep_names,
        a.expect,
        a.duplex,
        a.deadline,
        a.lists,
    )
    request = Request(a.bundle, a.top or 5, allowed, *options)
    with Stopping(request.hurry, request.flush) as stopping:
        failed = _print_all(a, request, stopping)
    if stopping.is_asked:
        console.say("hwr-recognize: terminated; any further files were not read")
    return TERMINATED if stopping.is_asked else int(failed)


def _print_all(a: argparse.Namespace, request: Request, stopping: Stopping) -> bool:
    """Print each result as it comes, and return whether any image could not be read."""
    pictures = Pictures(request, Path(a.draw), a.images) if a.draw else None
    fields = output.field_columns(load_model(Path(a.bundle)).fields) if a.fields else ()
    columns = a.top or 0, a.rotate, a.document or a.field is not None, a.reason, fields
    failed, warned, header = False, False, output.csv_header(*columns)
    if a.csv and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")  # the csv module writes its own line endings
    for image, result in read_all(request, a.images, a.jobs, stopping):
        if result.error:
            failed = True
            console.say(console.printable(result.error))
        if result.calibration == "generic" and not warned:
            warned = True
            console.say(f"warning: {a.bundle}: the calibration is generic, not from your scans")
        if a.csv:
            text, header = header + output.as_csv(image, result, *columns), ""
        elif a.json:
            text = output.as_json(image, result)
        else:
            text = "" if result.error else output.as_text(image, result, bool(a.top), a.reason)
        print(text, end="", flush=True)
        if pictures and not result.error:
            pictures.save(image, result)
    return failed
