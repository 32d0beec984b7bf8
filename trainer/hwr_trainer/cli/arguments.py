"""Arguments that several commands take."""

import argparse
import tomllib
from typing import Any, TypeAlias

from hwr_runtime.cli import console

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"

DATA = (
    "labelled images: a manifest (image,label), a folder with a subfolder for each label, "
    "an IFN/ENIT set, or AHCD"
)


def add_recipe_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--recipe",
        default="default",
        metavar="NAME|FILE.toml",
        help="a built-in recipe, or a recipe file (default: %(default)s)",
    )
    parser.add_argument(
        "--set",
        type=setting,
        action="append",
        default=[],
        metavar="PART.KEY=VALUE",
        help="change a value throughout the recipe, as in hog.cells=8; may be repeated",
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the random seed (default: %(default)s)"
    )


def add_work_arguments(parser: argparse.ArgumentParser, fonts: bool) -> None:
    """Add --jobs and --skip-bad, and --fonts if `fonts` is true."""
    if fonts:
        parser.add_argument(
            "--fonts", metavar="DIR", help="a folder of extra fonts to draw spellings with"
        )
    add_jobs_argument(parser)
    parser.add_argument(
        "--skip-bad",
        action="store_true",
        help="leave out unusable rows and images instead of stopping",
    )


def add_field_argument(parser: argparse.ArgumentParser) -> None:
    """Add --field and --document."""
    shown = parser.add_mutually_exclusive_group()
    shown.add_argument(
        "--field", metavar="NAME", help="the field of the form that the images show, if not words"
    )
    shown.add_argument("--document", action="store_true", help="the images are whole pages")


def add_jobs_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        type=_jobs,
        default=-1,
        metavar="N",
        help="the number of worker processes (default: one for each core)",
    )


def setting_values(text: str) -> tuple[str, list[Any]]:
    """Parse PART.KEY=A,B into its key and its list of values."""
    key, _, values = text.partition("=")
    if not values:
        raise argparse.ArgumentTypeError(f"must be written as in hog.cells=8, not {text!r}")
    return key.strip(), [_value(each.strip()) for each in values.split(",")]


def setting(text: str) -> tuple[str, Any]:
    key, values = setting_values(text)
    if len(values) > 1:
        raise argparse.ArgumentTypeError(f"takes one value, not {text!r}")
    return key, values[0]


def _value(text: str) -> Any:
    """Parse a TOML value. Anything else is taken as a string, so that a name needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _jobs(text: str) -> int:
    return -1 if text == "-1" else console.at_least(1)(text)
