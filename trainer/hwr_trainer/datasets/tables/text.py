"""Reads a text file in whichever encoding it was saved."""

import codecs
import logging
import re
from pathlib import Path

from hwr_runtime._internal.files import read_at_most
from hwr_runtime.errors import reason
from hwr_trainer.errors import DataError

MAX_LIST_BYTES = 200_000_000
"""The size limit for a manifest, a lexicon or a recipe, and for a workbook once it is unpacked."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# The high bytes, in UTF-16, of Latin, Arabic, direction marks and presentation forms.
_HIGH_BYTES = b"\x00\x06\x20\xfb\xfe"
_UTF8_WORD = re.compile(rb"(?:[\xd8\xd9][\x80-\xbf]){3}")  # three Arabic characters in UTF-8
_BINARY = re.compile("[\0-\x08\x0e-\x19]")
_FENCE = re.compile(r"(?<![^\r\n])```\w*(?![^\r\n])")  # a code fence, pasted from a chat or a wiki
# Another code page read as Windows-1256 puts Arabic inside Latin words, or the other way round.
_JUMBLED = re.compile("[A-Za-z][ء-ْ][a-z]|[ء-ي][×à-ÿ]|[×à-ÿ][ء-ي]|\\b[ء-ْ][a-z]{2}")


def read_bytes(path: Path) -> bytes:
    """Read a file of at most MAX_LIST_BYTES, or raise DataError."""
    try:
        return read_at_most(path, MAX_LIST_BYTES)
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: {reason(error)}") from error


def detect_and_decode(data: bytes, path: Path) -> tuple[str, str]:
    """Decode UTF-8, UTF-16, UTF-32 or else Windows-1256. Returns the text and its encoding."""
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), _unmarked(data)
    )
    try:
        return data.decode(encoding), encoding
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or _UTF8_WORD.search(data):
            line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
            raise DataError(
                f"{path}:{line}: is not {encoding.removesuffix('-sig').upper()} like the rest of "
                "the file; save all of it as UTF-8"
            ) from error
        return data.decode("cp1256"), "cp1256"


def decode(data: bytes, path: Path) -> str:
    """Decode a list or a recipe, and refuse one that is binary or in some other code page."""
    text, encoding = detect_and_decode(data, path)
    if _BINARY.search(text):
        raise DataError(f"{path}: not UTF-8, UTF-16 or Windows-1256 text, nor an .xlsx workbook")
    if encoding == "cp1256":
        if found := _JUMBLED.search(text):
            raise DataError(
                f"{path}:{text.count(chr(10), 0, found.start()) + 1}: is in some other code page "
                f"than Windows-1256, in which it would hold {found[0]!r}; save it as UTF-8"
            )
        logging.getLogger("hwr").info("%s: is not UTF-8; read as Windows-1256", path)
    return _FENCE.sub("", text.removesuffix("\x1a"))


def _unmarked(data: bytes) -> str:
    """Guess the encoding of text that has no byte order mark: UTF-16, or else UTF-8."""
    if b"\0" in data or b"\x06" in data:
        for name, high in (("utf-16-le", data[1:4000:2]), ("utf-16-be", data[0:4000:2])):
            if len(high.translate(None, _HIGH_BYTES)) < 0.1 * len(high):
                return name
    return "utf-8"
