"""The subcommands that measure accuracy: evaluate and study."""

import argparse
import json
from dataclasses import asdict

import hwr_trainer
from hwr_runtime.cli import console
from hwr_trainer.cli.arguments import (
    DATA,
    Commands,
    add_field_argument,
    add_recipe_arguments,
    add_work_arguments,
    setting_values,
)

STUDIES = {
    "fusion": "each member and each fusion rule, by top-N accuracy and McNemar's test",
    "sweep": "accuracy as a setting varies",
    "stability": "accuracy as classes are added",
    "diversity": "the members' diversity, and selection by it",
    "combinations": "each set of features with each set of classifiers",
    "cascade": "the share passed to the next layer (R) and the accuracy of the rest (CRR)",
    "styles": "accuracy with and without the script-style stage",
    "share": "accuracy by the share of the data that is trained on",
}


def register(commands: Commands) -> None:
    evaluate = commands.add_parser("evaluate", help="measure a bundle on labelled images")
    evaluate.add_argument("bundle", metavar="BUNDLE.hwr", help="a bundle written by hwr-export")
    evaluate.add_argument("data", nargs="+", metavar="DATA", help=DATA)
    evaluate.add_argument("--json", action="store_true", help="print one JSON object")
    add_field_argument(evaluate)
    _add_report_argument(evaluate)
    evaluate.set_defaults(action=_evaluate)

    study = commands.add_parser("study", help="run one of the papers' experiments")
    choices = "; ".join(f"{name}: {what}" for name, what in STUDIES.items())
    study.add_argument("name", choices=STUDIES, metavar="NAME", help=choices)
    study.add_argument("data", nargs="+", metavar="DATA", help=DATA)
    study.add_argument(
        "--test",
        nargs="+",
        default=(),
        metavar="DATA",
        help="the images to test on (default: those of a quarter of DATA's writers)",
    )
    add_recipe_arguments(study)
    study.add_argument(
        "--sweep",
        type=setting_values,
        action="append",
        default=[],
        metavar="PART.KEY=A,B",
        help="a setting and its values for the sweep study (default: the papers'); may be repeated",
    )
    study.add_argument("--json", action="store_true", help="print one JSON object")
    _add_report_argument(study)
    add_work_arguments(study, fonts=False)
    study.set_defaults(action=_study, usage_error=study.error)


def _add_report_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--report",
        type=_report_path,
        metavar="OUT.html",
        help="write an HTML report with plots and the misread images",
    )


def _report_path(name: str) -> str:
    """Require an .html name, so that a forgotten argument cannot overwrite a manifest or bundle."""
    if not name.lower().endswith((".html", ".htm")):
        raise argparse.ArgumentTypeError(f"must be named *.html, not {name!r}")
    return name


def _study(a: argparse.Namespace) -> int:
    if a.sweep and a.name != "sweep":
        a.usage_error("--sweep is for the sweep study; use --set for one value")
    found = hwr_trainer.study(
        a.name,
        a.data,
        test=a.test,
        recipe=a.recipe,
        settings=dict(a.set),
        sweep=dict(a.sweep),
        report=a.report,
        seed=a.seed,
        jobs=a.jobs,
        skip_bad=a.skip_bad,
    )
    if a.json:
        tables = [asdict(table) for table in found.tables]
        print(json.dumps({"summary": found.summary, "tables": tables}, ensure_ascii=False))
    else:
        print(found.summary, *(table.as_text() for table in found.tables), sep="\n\n")
    return 0


def _percent(share: float | None) -> str:
    return "none" if share is None else f"{100 * share:.2f} %"


def _evaluate(a: argparse.Namespace) -> int:
    evaluation = hwr_trainer.evaluate(
        a.bundle, a.data, field=a.field, document=a.document, report=a.report
    )
    for error in evaluation.errors:
        console.say(error)
    if a.json:
        print(json.dumps(asdict(evaluation), ensure_ascii=False))
    else:
        what = f"field {a.field}" if a.field else "words in the lexicon"
        what, other = "documents" if a.document else what, a.field or a.document
        print(f"{evaluation.samples} images of {what}, scored by {evaluation.scored_by}")
        if evaluation.word_error is None:
            for rank, share in evaluation.top.items():
                print(f"  top-{rank}  {100 * share:6.2f} %")
        else:
            print(f"  letter error {_percent(evaluation.letter_error)}")
            print(f"  word error {_percent(evaluation.word_error)}")
            print(f"  whole line right {_percent(evaluation.top.get(1))}")
        print(f"  accepted {_percent(evaluation.accepted)}", end=", ")
        print(f"of which wrong {_percent(evaluation.accepted_wrong)}")
        if evaluation.unsorted is not None:
            print(f"  sorted to the town {_percent(evaluation.sorted_to_town)}")
            print(f"  only to the province {_percent(evaluation.sorted_to_region)}", end=", ")
            print(f"of which wrong {_percent(evaluation.region_wrong)}")
            print(f"  not sorted {_percent(evaluation.unsorted)}")
        if evaluation.unknown:
            print(f"{evaluation.unknown} images of {'other content' if other else 'other words'}")
            print(f"  rejected {_percent(evaluation.unknown_rejected)}")
        print(f"calibration error (ECE) {evaluation.calibration_error:.3f}")
    return int(bool(evaluation.errors))
