"""The hwr-train command. Each module here registers a group of its subcommands."""

from collections.abc import Sequence

from hwr_runtime.cli import console
from hwr_trainer.cli import learning, measurements, models, network


def main(argv: Sequence[str] | None = None) -> int:
    parser = console.new_parser("hwr-train", "Train, change and measure recognisers.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for group in (models, learning, measurements, network):
        group.register(commands)
    return console.run(parser, argv, extra="train")
