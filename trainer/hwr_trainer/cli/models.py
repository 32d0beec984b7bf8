"""The subcommands that change a model: fit, add, remove, upgrade and calibrate."""

import argparse
from typing import Any

import hwr_trainer
from hwr_trainer.cli.arguments import (
    DATA,
    Commands,
    add_field_argument,
    add_jobs_argument,
    add_recipe_arguments,
    add_work_arguments,
)

_MODEL = "the model folder to change"


def register(commands: Commands) -> None:
    fit = commands.add_parser("fit", help="train a model")
    _add_enrolment_arguments(fit)
    fit.add_argument(
        "-o", "--output", required=True, metavar="MODEL", help="the model folder to write"
    )
    add_recipe_arguments(fit)
    fit.add_argument(
        "--network",
        action="append",
        metavar="NETWORK.onnx",
        help="use this in place of the shipped word network or line network; repeat for both",
    )
    fit.set_defaults(action=_fit)

    add = commands.add_parser("add", help="enrol new classes, or more samples of old ones")
    add.add_argument("model", metavar="MODEL", help=_MODEL)
    _add_enrolment_arguments(add)
    add.add_argument(
        "--network", metavar="NETWORK.onnx", help="a new line network for the fields of --form"
    )
    add.add_argument(
        "--replace",
        action="store_true",
        help="the lexicon is a whole new list: remove what it has dropped, and show the changes",
    )
    add.set_defaults(action=_add)

    remove = commands.add_parser("remove", help="drop classes")
    remove.add_argument("model", metavar="MODEL", help=_MODEL)
    remove.add_argument("labels", nargs="+", metavar="LABEL", help="the label of a class to drop")
    add_jobs_argument(remove)
    remove.set_defaults(action=_remove)

    upgrade = commands.add_parser(
        "upgrade", help="move a model to the newest networks, members and cleaning"
    )
    upgrade.add_argument("model", metavar="MODEL", help=_MODEL)
    add_jobs_argument(upgrade)
    upgrade.set_defaults(action=_upgrade)

    calibrate = commands.add_parser("calibrate", help="fit the confidence to labelled scans")
    calibrate.add_argument("model", metavar="MODEL", help=_MODEL)
    calibrate.add_argument(
        "data", nargs="+", metavar="DATA", help="labelled scans that the model was not trained on"
    )
    calibrate.add_argument(
        "--max-error",
        type=_share,
        default=0.01,
        metavar="RATE",
        help="the share of accepted answers that may be wrong (default: %(default)s)",
    )
    calibrate.add_argument(
        "--assurance",
        type=_share,
        metavar="LEVEL",
        help="make that rate a bound at this confidence, such as 0.95, or else change nothing",
    )
    calibrate.add_argument(
        "--unknown-share",
        type=_unknown_share,
        metavar="SHARE",
        help="the share of words in real use that are outside the lexicon (default: 0.15, or "
        "their share of DATA if that is higher)",
    )
    add_field_argument(calibrate)
    add_work_arguments(calibrate, fonts=False)
    calibrate.set_defaults(action=_calibrate)


def _add_enrolment_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="*", metavar="DATA", help=DATA)
    parser.add_argument(
        "--lexicon",
        metavar="WORDS.txt",
        help="a list, CSV or .xlsx of labels; those without samples are enrolled from spelling",
    )
    for kind in ("name", "code"):
        parser.add_argument(
            f"--{kind}-column",
            metavar="HEADING|N",
            help=f"the lexicon's column of {kind}s, if its heading is not a known one",
        )
    parser.add_argument(
        "--form",
        metavar="FORM.toml|NAME",
        help="the fields to read, or a built-in form: plain, cheque or address",
    )
    parser.add_argument(
        "--runtime",
        metavar="RELEASE",
        help="make a model that devices on this release of hwr can read, such as 0.2.0",
    )
    add_work_arguments(parser, fonts=True)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="train on this Dask cluster")
    parser.set_defaults(usage_error=parser.error)


def _share(text: str) -> float:
    if not 0 < float(text) < 1:
        raise argparse.ArgumentTypeError(
            f"must be between 0 and 1, such as 0.01 for 1 %, not {text}"
        )
    return float(text)


def _unknown_share(text: str) -> float:
    from hwr_trainer.recipes.options import MAX_UNKNOWN_SHARE  # needs the `train` extra

    if not 0 <= float(text) <= MAX_UNKNOWN_SHARE:
        raise argparse.ArgumentTypeError(f"must be from 0 to {MAX_UNKNOWN_SHARE}, not {text}")
    return float(text)


def _enrolment(a: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword arguments that fit and add share. Exits if there is nothing to enrol."""
    if not (a.data or a.lexicon or a.form):
        a.usage_error("give DATA, --lexicon or --form, or several of them")
    shared = {
        key: vars(a)[key] for key in ("form", "fonts", "jobs", "skip_bad", "scheduler", "runtime")
    }
    columns = {"name_column": a.name_column, "code_column": a.code_column}
    if not a.lexicon and any(columns.values()):
        a.usage_error("--name-column and --code-column need --lexicon")
    return shared | {"lexicon": hwr_trainer.LexiconTable(a.lexicon, **columns) if a.lexicon else ()}


def _fit(a: argparse.Namespace) -> int:
    options = _enrolment(a)
    hwr_trainer.fit(
        a.output,
        a.data,
        recipe=a.recipe,
        settings=dict(a.set),
        network=a.network,
        seed=a.seed,
        **options,
    )
    return 0


def _add(a: argparse.Namespace) -> int:
    options = _enrolment(a)
    hwr_trainer.add(a.model, a.data, network=a.network, replace=a.replace, **options)
    return 0


def _calibrate(a: argparse.Namespace) -> int:
    keys = ("field", "document", "max_error", "assurance", "unknown_share", "jobs", "skip_bad")
    hwr_trainer.calibrate(a.model, a.data, **{key: vars(a)[key] for key in keys})
    return 0


def _upgrade(a: argparse.Namespace) -> int:
    hwr_trainer.upgrade(a.model, jobs=a.jobs)
    return 0


def _remove(a: argparse.Namespace) -> int:
    hwr_trainer.remove(a.model, a.labels, jobs=a.jobs)
    return 0
