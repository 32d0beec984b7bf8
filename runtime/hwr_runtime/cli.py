"""hwr-recognize"""

import argparse
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from hwr_runtime import console
from hwr_runtime.images import find_images
from hwr_runtime.recognizer import Recognizer
from hwr_runtime.results import Result


def main(argv: Sequence[str] | None = None) -> int:
    parser = console.new_parser("hwr-recognize", "Read handwritten words, one in each image.")
    parser.add_argument("bundle", metavar="BUNDLE.hwr")
    parser.add_argument("images", nargs="+", metavar="IMAGE|FOLDER")
    parser.add_argument(
        "--top", type=console.at_least(1), metavar="N", help="list the N best candidates"
    )
    parser.add_argument(
        "--allow", action="append", metavar="LABEL", help="choose among these only; repeat for each"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object for each image")
    parser.set_defaults(action=_recognize)
    return console.run(parser, argv)


def _recognize(arguments: argparse.Namespace) -> int:
    failed = False
    for image, result in _results(arguments):
        if result.error:
            failed = True
            console.say(result.error)
        if arguments.json:
            print(_as_json(image, result), flush=True)
        elif not result.error:
            print(_as_text(image, result, listed=arguments.top is not None), flush=True)
    return int(failed)


def _results(arguments: argparse.Namespace) -> Iterator[tuple[str, Result]]:
    recognizer = Recognizer.load(arguments.bundle)
    for name in arguments.images:
        images = list(map(str, find_images(Path(name)))) if Path(name).is_dir() else [name]
        if not images:
            yield name, Result(error=f"{name}: folder has no images")
        for image in images:
            yield image, recognizer.recognize_batch([image], arguments.top or 5, arguments.allow)[0]


def _as_json(image: str, result: Result) -> str:
    fields: dict[str, object] = {"image": image}
    if result.error:
        fields["error"] = result.error
    else:
        fields["label"] = result.label
        fields["candidates"] = [
            {"label": each.label, "score": round(each.score, 6)} for each in result.candidates
        ]
    return json.dumps(fields, ensure_ascii=False)


def _as_text(image: str, result: Result, listed: bool) -> str:
    lines = [f"{image}\t{result.label or '(blank)'}"]
    if listed:
        for rank, candidate in enumerate(result.candidates, 1):
            lines.append(f"  {rank}. {candidate.score:.4f}  {candidate.label}")
    return "\n".join(lines)
