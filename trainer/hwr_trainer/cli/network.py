"""hwr-train network"""

import argparse

from hwr_runtime.cli import console
from hwr_trainer.cli.arguments import Commands, add_work_arguments


def register(commands: Commands) -> None:
    network = commands.add_parser("network", help="train the network, or adapt it to your scans")
    network.add_argument("-o", "--output", required=True, metavar="NETWORK.onnx")
    network.add_argument(
        "--data", nargs="+", default=(), metavar="DATA", help="adapt to these scans"
    )
    network.add_argument(
        "--start",
        metavar="shipped|NETWORK.onnx",
        help="go on from this network (default: shipped with --data, and otherwise random weights)",
    )
    network.add_argument(
        "--steps",
        type=console.at_least(1),
        metavar="N",
        help="batches of 48 images (default: 40000, or 1000 with --data)",
    )
    network.add_argument("--exclude", default=(), metavar="WORDS.txt", help="words never to draw")
    network.add_argument("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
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
