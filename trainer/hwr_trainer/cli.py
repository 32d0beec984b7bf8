"""hwr-train"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict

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

    evaluate = commands.add_parser("evaluate", help="measure a bundle on labelled images")
    evaluate.add_argument("bundle", metavar="BUNDLE.hwr")
    evaluate.add_argument("data", nargs="+", metavar="DATA", help=_DATA)
    evaluate.add_argument("--json", action="store_true", help="print one JSON object")
    evaluate.set_defaults(action=_evaluate)
    return console.run(parser, argv, extra="train")


def _add_enrolment_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", metavar="DATA", help=_DATA)
    parser.add_argument(
        "--jobs", type=_jobs, default=-1, metavar="N", help="processes (default: one for each core)"
    )
    parser.add_argument(
        "--skip-bad", action="store_true", help="leave out unreadable images instead of stopping"
    )


def _jobs(text: str) -> int:
    return -1 if text == "-1" else console.at_least(1)(text)


def _fit(a: argparse.Namespace) -> int:
    hwr_trainer.fit(
        a.output, a.data, recipe=a.recipe, seed=a.seed, jobs=a.jobs, skip_bad=a.skip_bad
    )
    return 0


def _add(a: argparse.Namespace) -> int:
    hwr_trainer.add(a.model, a.data, jobs=a.jobs, skip_bad=a.skip_bad)
    return 0


def _remove(a: argparse.Namespace) -> int:
    hwr_trainer.remove(a.model, a.labels)
    return 0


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
        if evaluation.unknown:
            print(f"{evaluation.unknown} images of other words")
    return int(bool(evaluation.errors))
