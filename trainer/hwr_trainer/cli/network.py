"""The subcommand that trains or adapts the neural network: hwr-train network."""

import argparse

from hwr_runtime.cli import console
from hwr_trainer.cli.arguments import Commands, add_work_arguments


def register(commands: Commands) -> None:
    network = commands.add_parser("network", help="train the network, or adapt it to your scans")
    network.add_argument(
        "-o", "--output", required=True, metavar="NETWORK.onnx", help="the file to write"
    )
    network.add_argument(
        "--data", nargs="+", default=(), metavar="DATA", help="adapt to these labelled scans"
    )
    network.add_argument(
        "--start",
        metavar="shipped|NETWORK.onnx",
        help="the network to start from (default: shipped if --data is given, else random weights)",
    )
    network.add_argument(
        "--steps",
        type=console.at_least(1),
        metavar="N",
        help="training steps, of 48 images each (default: 40000, or 1000 with --data)",
    )
    network.add_argument(
        "--exclude",
        default=(),
        metavar="WORDS.txt",
        help="words to keep out of the synthetic training images",
    )
    network.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the random seed (default: %(default)s)"
    )
    add_work_arguments(network, fonts=True)
    network.set_defaults(action=_network)


def _network(a: argparse.Namespace) -> int:
    from hwr_trainer.network.training import train_network  # only this command needs torch

    train_network(
        a.output,
        a.data,
        start=a.start,
        steps=a.steps,
        fonts=a.fonts,
        exclude=a.exclude,
        seed=a.seed,
        jobs=a.jobs,
        skip_bad=a.skip_bad,
    )
    return 0
