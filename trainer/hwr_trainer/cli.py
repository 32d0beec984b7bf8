"""hwr-train"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import hwr_trainer
from hwr_runtime import console

_DATA = "a CSV manifest (image,label), a folder with a subfolder for each label, or AHCD's files"


def main(argv: Sequence[str] | None = None) -> int:
    parser = console.new_parser("hwr-train", "Train, change and measure recognisers.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    fit = commands.add_parser("fit", help="train a model")
    _add_enrolment_arguments(fit)
    fit.add_argument("-o", "--output", required=True, metavar="MODEL", help="the folder to write")
    fit.add_argument(
        "--recipe", default="default", metavar="NAME|FILE.toml", help="default: %(default)s"
    )
    fit.add_argument("--network", metavar="NETWORK.onnx", help="use this in place of the recipe's")
    fit.add_argument("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    fit.set_defaults(action=_fit)

    add = commands.add_parser("add", help="enrol new classes, or more samples of old ones")
    add.add_argument("model", metavar="MODEL")
    _add_enrolment_arguments(add)
    add.set_defaults(action=_add)

    remove = commands.add_parser("remove", help="drop classes")
    remove.add_argument("model", metavar="MODEL")
    remove.add_argument("labels", nargs="+", metavar="LABEL")
    remove.set_defaults(action=_remove)

    calibrate = commands.add_parser("calibrate", help="fit the confidence to labelled scans")
    calibrate.add_argument("model", metavar="MODEL")
    calibrate.add_argument(
        "data", nargs="+", metavar="DATA", help="scans that it was not trained on"
    )
    calibrate.add_argument(
        "--max-error",
        type=_share,
        default=0.01,
        metavar="RATE",
        help="the share of accepted answers that may be wrong (default: %(default)s)",
    )
    _add_work_arguments(calibrate, fonts=False)
    calibrate.set_defaults(action=_calibrate)

    evaluate = commands.add_parser("evaluate", help="measure a bundle on labelled images")
    evaluate.add_argument("bundle", metavar="BUNDLE.hwr")
    evaluate.add_argument("data", nargs="+", metavar="DATA", help=_DATA)
    evaluate.add_argument("--json", action="store_true", help="print one JSON object")
    evaluate.set_defaults(action=_evaluate)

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
        help="batches of 48 images (default: 10500, or 1000 with --data)",
    )
    network.add_argument("--exclude", default=(), metavar="WORDS.txt", help="words never to draw")
    network.add_argument("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    _add_work_arguments(network, fonts=True)
    network.set_defaults(action=_network)
    return console.run(parser, argv, extra="train")


def _add_enrolment_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="*", metavar="DATA", help=_DATA)
    parser.add_argument(
        "--lexicon",
        metavar="WORDS.txt",
        help="one label a line; those without samples are enrolled from their spelling",
    )
    _add_work_arguments(parser, fonts=True)
    parser.set_defaults(usage_error=parser.error)


def _add_work_arguments(parser: argparse.ArgumentParser, fonts: bool) -> None:
    if fonts:
        parser.add_argument("--fonts", metavar="DIR", help="more fonts to draw spellings with")
    parser.add_argument(
        "--jobs", type=_jobs, default=-1, metavar="N", help="processes (default: one for each core)"
    )
    parser.add_argument(
        "--skip-bad", action="store_true", help="leave out unreadable images instead of stopping"
    )


def _jobs(text: str) -> int:
    return -1 if text == "-1" else console.at_least(1)(text)


def _share(text: str) -> float:
    if not 0 < float(text) < 1:
        raise argparse.ArgumentTypeError(
            f"must be between 0 and 1, such as 0.01 for 1 %, not {text}"
        )
    return float(text)


def _enrolment(a: argparse.Namespace) -> dict[str, Any]:
    if not a.data and not a.lexicon:
        a.usage_error("give DATA, --lexicon or both")
    return {"lexicon": a.lexicon or (), "fonts": a.fonts, "jobs": a.jobs, "skip_bad": a.skip_bad}


def _fit(a: argparse.Namespace) -> int:
    options = _enrolment(a)
    hwr_trainer.fit(a.output, a.data, recipe=a.recipe, network=a.network, seed=a.seed, **options)
    return 0


def _add(a: argparse.Namespace) -> int:
    options = _enrolment(a)
    hwr_trainer.add(a.model, a.data, **options)
    return 0


def _calibrate(a: argparse.Namespace) -> int:
    hwr_trainer.calibrate(a.model, a.data, max_error=a.max_error, jobs=a.jobs, skip_bad=a.skip_bad)
    return 0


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


def _remove(a: argparse.Namespace) -> int:
    hwr_trainer.remove(a.model, a.labels)
    return 0


def _percent(share: float | None) -> str:
    return "none" if share is None else f"{100 * share:.2f} %"


def _evaluate(a: argparse.Namespace) -> int:
    evaluation = hwr_trainer.evaluate(a.bundle, a.data)
    for error in evaluation.errors:
        console.say(error)
    if a.json:
        print(json.dumps(asdict(evaluation), ensure_ascii=False))
    else:
        print(f"{evaluation.samples} images of words in the lexicon")
        for rank, share in evaluation.top.items():
            print(f"  top-{rank}  {100 * share:6.2f} %")
        print(f"  accepted {_percent(evaluation.accepted)}", end=", ")
        print(f"of which wrong {_percent(evaluation.accepted_wrong)}")
        if evaluation.unknown:
            print(f"{evaluation.unknown} images of other words")
            print(f"  rejected {_percent(evaluation.unknown_rejected)}")
        print(f"calibration error (ECE) {evaluation.calibration_error:.3f}")
    return int(bool(evaluation.errors))
