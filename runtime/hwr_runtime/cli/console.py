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
from hwr_runtime.images.quiet import OPENCV_LOG, SILENT
from hwr_runtime.text.labels import repaired
from hwr_runtime.version import __version__

_INTERRUPTED = 130
_HARMLESS = "\u00a0\u200c\u200d\u200e\u200f\u061c\u202f"  # spaces, joiners and direction marks
# The pip extra that installs a module, where it is not the command's own extra.
_EXTRAS = {
    "torch": "network",
    "wordfreq": "network",
    "mlxtend": "network",
    "dask": "cluster",
    "distributed": "cluster",
}


class _Parser(argparse.ArgumentParser):
    """A parser that records which argument is the list of files, so `_parsed` can extend it."""

    def __init__(self, **options: Any) -> None:
        # With abbreviations allowed, any new flag could break a user's script.
        super().__init__(allow_abbrev=False, **options)

    def add_argument(self, *names: Any, **options: Any) -> argparse.Action:
        action = super().add_argument(*names, **options)
        is_plain = not (action.option_strings or action.type or action.choices)
        if is_plain and action.nargs in ("+", "*"):
            self.set_defaults(files=action.dest)
        return action


def new_parser(command: str, description: str) -> argparse.ArgumentParser:
    """Return a command's argument parser, which has --version and takes no abbreviated flags."""
    parser = _Parser(prog=command, description=description)
    parser.add_argument("--version", action="version", version=f"hwr {__version__}")
    return parser


def at_least(lowest: int) -> Callable[[str], int]:
    """Return an argparse type for whole numbers of at least `lowest`."""

    def number(text: str) -> int:
        if int(text) < lowest:
            raise argparse.ArgumentTypeError(f"must be at least {lowest}, not {text}")
        return int(text)

    return number


def between(lowest: float, highest: float) -> Callable[[str], float]:
    """Return an argparse type for numbers from `lowest` to `highest`, inclusive."""

    def number(text: str) -> float:
        if not lowest <= float(text) <= highest:
            raise argparse.ArgumentTypeError(f"must be from {lowest:g} to {highest:g}, not {text}")
        return float(text)

    return number


def size(count: int) -> str:
    """Format a number of bytes in kB or MB."""
    return f"{count / 1e6:.1f} MB" if count >= 1e6 else f"{count / 1e3:.1f} kB"


def printable(text: str) -> str:
    """Escape line breaks and control characters, so that untrusted text is safe to print."""
    return "".join(
        c if c.isprintable() or c in _HARMLESS else ascii(c)[1:-1] for c in repaired(text)
    )


def say(message: object) -> None:
    """Print a message to standard error."""
    print(repaired(str(message)), file=sys.stderr)


def set_up_libraries() -> None:
    """Apply process-wide settings to Pillow, OpenCV and the garbage collector.

    Call this only in hwr's own processes, never in a program that imports hwr.
    """
    warnings.filterwarnings("ignore", module="PIL")  # a bad file is reported as an ImageError
    OPENCV_LOG.setLogLevel(SILENT)
    gc.set_threshold(50_000)  # imports and manifests make many objects, and hardly any garbage
    cv2.setNumThreads(1)  # one word is too small to split between threads; --jobs uses processes


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def print_log() -> logging.Logger:
    """Print what hwr logs to standard error, and return its logger."""
    logger = logging.getLogger("hwr")
    logger.handlers, logger.propagate = [_Messages()], False
    logger.setLevel(logging.INFO)
    return logger


def _parsed(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse the arguments, letting a list of files continue after a flag, unlike argparse."""
    if "" in (sys.argv[1:] if argv is None else argv):  # as a path, it would be the current folder
        parser.error("an argument is empty; is a shell variable unset?")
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

    An HwrError is printed as one line. `extra` is the pip extra to suggest if a library is missing.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    set_up_libraries()
    logger = print_log()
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
    except BrokenPipeError:  # the program that reads our output, such as `head`, has closed it
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        say(f"{parser.prog}: interrupted")
        return _INTERRUPTED
    finally:
        logger.handlers, logger.propagate = [], True
    return 1
