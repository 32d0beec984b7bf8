"""The subcommand that trains or adapts the neural network: hwr-train network."""

import argparse
from functools import partial

from hwr_runtime.cli import console
from hwr_trainer.cli.arguments import Commands, add_work_arguments, setting


def register(commands: Commands) -> None:
    network = commands.add_parser("network", help="train the network, or adapt it to your scans")
    network.add_argument(
        "-o", "--output", required=True, metavar="NETWORK.onnx", help="the file to write"
    )
    network.add_argument(
        "--data",
        nargs="+",
        default=(),
        metavar="DATA",
        help="adapt to these labelled scans, or a queue",
    )
    network.add_argument(
        "--unlabelled",
        nargs="+",
        default=(),
        metavar="DIR",
        help="self-train on the images in these folders",
    )
    network.add_argument(
        "--as",
        dest="content",
        choices=("word", "text", "number"),
        default="word",
        help="what the scans hold; text and number train the line network (default: %(default)s)",
    )
    network.add_argument(
        "--start",
        metavar="shipped|0.2.0|NETWORK.onnx",
        help="the network to start from (default: shipped if there are scans, else random weights)",
    )
    network.add_argument(
        "--steps",
        type=console.at_least(1),
        metavar="N",
        help="training steps (default: 40000; with --data, 2000 for words and 800 for the others; "
        "with --unlabelled, 600, or 1800 for numbers)",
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
    network.add_argument(
        "--watch",
        nargs="+",
        default=(),
        metavar="DATA",
        help="real scans whose error is plotted to NETWORK.onnx.png as training goes",
    )
    network.add_argument(
        "--images", metavar="DIR", help="keep the synthetic images here, for other runs to share"
    )
    network.add_argument(
        "--set",
        type=setting,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting of the run, as in distortion=0.5; may be repeated",
    )
    network.set_defaults(action=_network, usage_error=network.error)

    rebuild = commands.add_parser(
        "rebuild", help="build a network by a recipe, as the shipped ones are"
    )
    rebuild.add_argument(
        "reads", choices=("lines", "words"), metavar="lines|words", help="which network"
    )
    rebuild.add_argument(
        "-o", "--output", required=True, metavar="NETWORK.onnx", help="the file to write"
    )
    rebuild.add_argument(
        "--sources",
        required=True,
        metavar="DIR",
        help="the folder in which the recipe's paths start",
    )
    rebuild.add_argument(
        "--recipe", metavar="RECIPE.toml", help="your own recipe (default: the shipped networks')"
    )
    add_work_arguments(rebuild, fonts=True)
    rebuild.set_defaults(action=_rebuild, usage_error=rebuild.error)


def _rebuild(a: argparse.Namespace) -> int:
    from hwr_trainer.network.rebuilding import rebuild_network  # which needs torch

    options = {key: vars(a)[key] for key in ("recipe", "fonts", "jobs", "skip_bad")}
    rebuild_network(a.output, a.reads, a.sources, **options)
    console.say(f"{a.output}: written; use it with hwr-train fit --network")
    return 0


def _network(a: argparse.Namespace) -> int:
    # Imported here, since only this command needs torch.
    from hwr_trainer.network.lines.training import train_line_network
    from hwr_trainer.network.self_training import self_train
    from hwr_trainer.network.training import train_network

    shared = ("start", "steps", "watch", "images", "fonts", "exclude", "seed", "jobs", "skip_bad")
    options = {key: vars(a)[key] for key in shared}
    options["settings"] = dict(a.set)
    if a.unlabelled:
        checks = self_train(a.output, a.unlabelled, a.data, content=a.content, **options)
        print("These checks show no harm, though only --watch can show a gain:")
        print(*(f"  {check}" for check in checks), sep="\n")
    else:
        train = (
            train_network if a.content == "word" else partial(train_line_network, content=a.content)
        )
        for change in train(a.output, a.data, **options):
            print(change)
    form = "" if a.content == "word" else "--form FORM "
    console.say(f"{a.output}: written; use it with hwr-train fit {form}--network")
    return 0
