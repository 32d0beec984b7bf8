"""What all commands share: UTF-8 output, exit codes, and failures as one line."""

import argparse
import gc
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import cv2

from hwr_runtime.errors import HwrError
from hwr_runtime.text.labels import repaired
from hwr_runtime.version import __version__

_INTERRUPTED = 130
_HARMLESS = "\u00a0\u200c\u200d\u200e\u200f\u061c\u202f"  # spaces, joiners and direction marks
_EXTRAS = {"torch": "network", "wordfreq": "network", "dask": "cluster", "distributed": "cluster"}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # or any new flag could break a script

    def add_argument(self, *names: Any, **options: Any) -> argparse.Action:
        action = super().add_argument(*names, **options)
        is_plain = not (action.option_strings or action.type or action.choices)
        if is_plain and action.nargs in ("+", "*"):
            self.set_defaults(files=action.dest)
        return action


def new_parser(command: str, description: str) -> argparse.ArgumentParser:
    parser = _Parser(prog=command, description=description)
    parser.add_argument("--version", action="version", version=f"hwr {__version__}")
    return parser


def at_least(lowest: int) -> Callable[[str], int]:
    """An argparse type for whole numbers."""

    def number(text: str) -> int:
        if int(text) < lowest:
            raise argparse.ArgumentTypeError(f"must be at least {lowest}, not {text}")
        return int(text)

    return number


def between(lowest: float, highest: float) -> Callable[[str], float]:
    """An argparse type."""

    def number(text: str) -> float:
        if not lowest <= float(text) <= highest:
            raise argparse.ArgumentTypeError(f"must be from {lowest:g} to {highest:g}, not {text}")
        return float(text)

    return number


def size(count: int) -> str:
    return f"{count / 1e6:.1f} MB" if count >= 1e6 else f"{count / 1e3:.1f} kB"


def printable(text: str) -> str:
    """Text from elsewhere, on one line and with nothing that a terminal would obey."""
    return "".join(
        c if c.isprintable() or c in _HARMLESS else ascii(c)[1:-1] for c in repaired(text)
    )


def say(message: object) -> None:
    print(repaired(str(message)), file=sys.stderr)


def set_up_libraries() -> None:
    """For a process that is hwr's own, and never for a program that imports it."""
    warnings.filterwarnings("ignore", module="PIL")  # what matters of a file is our own error
    opencv_log: Any = getattr(cv2.utils, "logging", cv2)  # it has moved between versions
    opencv_log.setLogLevel(0)
    gc.set_threshold(50_000)  # imports and manifests make many objects, and hardly any garbage
    cv2.setNumThreads(1)  # one word is too little to share out; that is what --jobs is for


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def _parsed(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> argparse.Namespace:
    """argparse ends a list of files at a flag. Here it goes on after the flag."""
    if "" in (sys.argv[1:] if argv is None else argv):  # as a path, it would be the current folder
        parser.error("an argument is empty; is a variable unset?")
    arguments, rest = parser.parse_known_args(argv)
    if rest:
        listed = getattr(arguments, "files", None)
        flags_end = rest.index("--") if "--" in rest else len(rest)
        if not listed or any(each.startswith("-") for each in rest[:flags_end]):
            parser.error(f"unrecognized arguments: {' '.join(rest)}")
        more = rest[:flags_end] + rest[flags_end + 1 :]
        setattr(arguments, listed, [*getattr(arguments, listed), *more])
    return arguments


def run(parser: argparse.ArgumentParser, argv: Sequence[str] | None, extra: str = "") -> int:
    """Call the parser's `action` default with the arguments, and return the exit code.

    `extra` is the one to suggest when a library is missing.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    set_up_libraries()
    logger = logging.getLogger("hwr")
    logger.handlers, logger.propagate = [_Messages()], False
    logger.setLevel(logging.INFO)
    arguments = _parsed(parser, argv)
    try:
        code: int = arguments.action(arguments)
        sys.stdout.flush()
        return code
    except HwrError as error:
        say(error)
    except ModuleNotFoundError as error:
        if not extra:
            raise
        extra = _EXTRAS.get(error.name or "", extra)
        say(
            f"{parser.prog}: needs the '{extra}' extra, since {error.name} is not installed; "
            f"in hwr's source folder, run: pip install '.[{extra}]'"
        )
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        say(f"{parser.prog}: interrupted")
        return _INTERRUPTED
    finally:
        logger.handlers, logger.propagate = [], True
    return 1
