"""The public names, arguments, flags and JSON keys. `python tests/public.py` prints them."""

import argparse
import dataclasses
import importlib
import inspect
import json
import re
from pathlib import Path
from unittest.mock import patch

import hwr_devices
from hwr_devices import protocol, serving
from hwr_devices.agent import status as agent
from hwr_devices.fleet import status as fleet
from hwr_devices.fleet.objects import Changes
from hwr_devices.fleet.registry import Device
from hwr_devices.protocol import Report
from hwr_runtime import Candidate, Result
from hwr_runtime.cli import console
from hwr_runtime.cli.output import as_json, csv_header
from hwr_runtime.review.outcomes import Outcome
from hwr_runtime.review.rates import Rates
from hwr_runtime.review.retention import Policy
from hwr_trainer.api.learning import Comparison
from hwr_trainer.evaluation.report.content import Table
from hwr_trainer.learning.comparing import Figures

PACKAGES = ("hwr_runtime", "hwr_trainer", "hwr_export")
COMMANDS = (
    "hwr_runtime",
    "hwr_trainer",
    "hwr_export",
    "hwr_devices.fleet",
    "hwr_devices.agent",
    "hwr_devices.serving",
)
RECORDS = {
    "hwr-fleet --json": (fleet.Status, fleet.ReleaseStatus, Device, Changes, Report),
    "hwr-device --json": (agent.Status,),
    "hwr-queue --json": (Policy, Rates),
    "hwr-queue --decisions": (Outcome,),
    "hwr-train learn --json": (Comparison, Figures),
    "hwr-train study --json": (Table,),
}
FAILED = Result(error="a")
MEMBERS = {
    "Recognizer": "load labels codes fields model recognize recognize_batch recognize_pages close "
    "__enter__ __exit__ all_codes recognize_document",
    **dict.fromkeys(
        ("OneClassKMeans", "OneClassNearestNeighbour", "OneClassPCA"), "fit score_samples"
    ),
}


def surface():
    """One line for each thing that a program can rely on."""
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            yield from _python(f"{package.__name__}.{name}", getattr(package, name))
    for place, kinds in RECORDS.items():
        for kind in kinds:
            yield from (f"{place}: {kind.__name__}.{key.name}" for key in dataclasses.fields(kind))
    full = Result(code="1", spellings=("a",), page=1, candidates=(Candidate(label="a", score=1),))
    full = dataclasses.replace(
        full,
        codes=("1",),
        reason="unsure",
        text="a",
        rotation=0,
        box=(0, 0, 1, 1),
        fields={"a": full},
        parts={"a": "1"},
        region="a",
    )
    yield from (f"hwr-recognize --json: {key}" for key in json.loads(as_json("a", full)))
    yield from (f"hwr-recognize --json: {key}" for key in json.loads(as_json("a", FAILED)))
    for header in (csv_header(1), csv_header(1, True), csv_header(1, True, True)):
        yield "hwr-recognize --csv: " + header.strip("\ufeff\r\n")
    for module in (*(f"{each}.cli" for each in COMMANDS), "hwr_runtime.cli.queue"):
        with patch.object(console, "run", lambda parser, *_, **__: parser):
            yield from _flags(importlib.import_module(module).main())
    yield from _reading_routes()
    yield from _fleet_routes()
    for path in Path(hwr_devices.__file__).parent.rglob("*.py"):
        names = re.findall(r'"(HWR_[A-Z_]+)"', path.read_text(encoding="utf-8"))
        yield from (f"environment: {name}" for name in names)


def _fleet_routes():
    routes = (name for name in vars(protocol) if name.endswith("_ROUTE"))
    yield from (f"hwr-fleet serve /{getattr(protocol, name)}" for name in routes)


def _reading_routes():
    described = json.loads((Path(serving.__file__).parent / "pages/openapi.json").read_bytes())
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            yield (route := f"hwr-serve {method.upper()} {path}")
            yield from (f"{route} {each['name']}" for each in operation.get("parameters", ()))
            bodies = {
                "takes": operation.get("requestBody"),
                "gives": operation["responses"].get("200"),
            }
            for verb, body in bodies.items():
                schema = (
                    (body or {}).get("content", {}).get("application/json", {}).get("schema", {})
                )
                yield from (f"{route} {verb} {key}" for key in schema.get("properties", ()))
    for name, schema in described["components"]["schemas"].items():
        yield from (f"hwr-serve: {name}.{key}" for key in schema["properties"])


def _python(name, thing):
    yield name
    if inspect.isclass(thing) and issubclass(thing, Exception):
        yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-3])
    elif inspect.isroutine(thing) or dataclasses.is_dataclass(thing):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            default = "" if each.default is each.empty else f"={each.default!r}"
            if each.name in ("self", "_"):
                continue
            yield f"{name}({each.name}{default})"
            if each.kind != each.KEYWORD_ONLY:
                yield f"{name}({each.name}) at {place}"
    for member in MEMBERS.get(name.rpartition(".")[2], "").split():
        yield from _python(f"{name}.{member}", getattr(thing, member))


def _flags(parser):
    yield parser.prog
    for action in parser._actions:
        if not action.option_strings:
            many = action.nargs if action.nargs in ("+", "*") else ""
            yield f"{parser.prog} {action.metavar}{many}"
        if action.dest != "help":
            yield from (f"{parser.prog} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _flags(command)


if __name__ == "__main__":
    print(*surface(), sep="\n")
