"""hwr-recognize"""

import argparse
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from hwr_runtime import console
from hwr_runtime.images import find_images
from hwr_runtime.recognizer import Recognizer
from hwr_runtime.results import Candidate, Result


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
    failed = warned = False
    for image, result in _results(arguments):
        if result.error:
            failed = True
            console.say(result.error)
        if result.calibration == "generic" and not warned:
            warned = True
            console.say(
                f"warning: {arguments.bundle}: the calibration is generic, not from your scans"
            )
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
    if result.error:
        return json.dumps({"image": image, "error": result.error}, ensure_ascii=False)
    fields = {
        "image": image,
        **_identity(result),
        "confidence": round(result.confidence, 6),
        "accepted": result.accepted,
        "calibration": result.calibration,
        "model": result.model,
        "candidates": [
            _identity(each) | {"score": round(each.score, 6)} for each in result.candidates
        ],
    }
    return json.dumps(fields, ensure_ascii=False)


def _identity(answer: Result | Candidate) -> dict[str, object]:
    given = {"code": answer.code, "spellings": answer.spellings}
    return {"label": answer.label} | {key: value for key, value in given.items() if value}


def _as_text(image: str, result: Result, listed: bool) -> str:
    verdict = "accepted" if result.accepted else "rejected"
    fields = [image, result.label or "(blank)", f"{result.confidence:.3f}", verdict, result.code]
    lines = ["\t".join(filter(None, fields))]
    if listed:
        for rank, candidate in enumerate(result.candidates, 1):
            lines.append(f"  {rank}. {candidate.score:.4f}  {candidate.label}")
    return "\n".join(lines)
