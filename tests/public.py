"""The public names, arguments and flags. `python tests/public.py` prints them."""

import argparse
import dataclasses
import importlib
import inspect
from unittest.mock import patch

from hwr_runtime import console

PACKAGES = ("hwr_runtime", "hwr_trainer", "hwr_export")
COMMANDS = ("hwr_runtime", "hwr_trainer", "hwr_export", "hwr_devices.fleet", "hwr_devices.agent")
MEMBERS = {
    "Recognizer": "load labels codes model recognize recognize_batch recognize_pages close",
    **dict.fromkeys(
        ("OneClassKMeans", "OneClassNearestNeighbour", "OneClassPCA"), "fit score_samples"
    ),
}


def surface():
    """One line for each thing that a program can rely on."""
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            yield from _python(f"{package.__name__}.{name}", getattr(package, name))
    for package in COMMANDS:
        with patch.object(console, "run", lambda parser, *_, **__: parser):
            yield from _flags(importlib.import_module(f"{package}.cli").main())


def _python(name, thing):
    yield name
    if inspect.isclass(thing) and issubclass(thing, Exception):
        yield from (f"{name} is a {base.__name__}" for base in thing.__mro__[1:-3])
    elif inspect.isroutine(thing) or dataclasses.is_dataclass(thing):
        for place, each in enumerate(inspect.signature(thing).parameters.values()):
            yield f"{name}({each.name}{'' if each.default is each.empty else '='})"
            if each.kind != each.KEYWORD_ONLY:
                yield f"{name}({each.name}) at {place}"
    for member in MEMBERS.get(name.rpartition(".")[2], "").split():
        yield from _python(f"{name}.{member}", getattr(thing, member))


def _flags(parser):
    yield parser.prog
    for action in parser._actions:
        if action.dest != "help":
            yield from (f"{parser.prog} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from _flags(command)


if __name__ == "__main__":
    print(*surface(), sep="\n")
