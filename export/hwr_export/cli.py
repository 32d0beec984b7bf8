"""The hwr-export command."""

import argparse
from collections import defaultdict
from collections.abc import Sequence

import hwr_export
from hwr_runtime.cli import console


def main(argv: Sequence[str] | None = None) -> int:
    parser = console.new_parser("hwr-export", "Check a model and write it as a bundle for devices.")
    parser.add_argument("model", metavar="MODEL", help="a folder written by hwr-train fit")
    parser.add_argument(
        "-o", "--output", required=True, metavar="BUNDLE.hwr", help="the bundle to write"
    )
    parser.add_argument(
        "--standalone", metavar="DIR", help="also write each member as a self-contained ONNX file"
    )
    parser.set_defaults(action=_export)
    return console.run(parser, argv, extra="train")


def _export(arguments: argparse.Namespace) -> int:
    contents = hwr_export.export(arguments.model, arguments.output, standalone=arguments.standalone)
    print(f"{arguments.output}: {contents.classes} classes, {console.size(contents.size)}")
    print(f"  model {contents.model}")
    print(f"  needs hwr {contents.min_runtime} or newer on devices")
    if contents.members:
        print(f"  {', '.join(contents.members)}; fused by {contents.operator}")
    if contents.fields:
        print(f"  fields: {', '.join(contents.fields)}")
    if contents.document:
        print(f"  document: {contents.document}")
    for basis, count in contents.calibrations.items():
        print(f"  calibration of {count} classes: {basis}")
    groups = defaultdict(list)
    for name, size in sorted(contents.parts.items()):
        folder, slash, _ = name.partition("/")
        groups[folder + slash].append(size)
    for name, sizes in groups.items():
        files = f"  {len(sizes)} files" if len(sizes) > 1 else ""
        print(f"  {name:<16}{console.size(sum(sizes)):>10}{files}")
    return 0
