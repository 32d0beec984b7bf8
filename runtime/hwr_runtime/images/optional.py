"""Decodes PDF and HEIC files, whose libraries are in the optional extra `formats`."""

import importlib
import io
from collections.abc import Callable
from functools import partial
from typing import Any

from PIL import Image

from hwr_runtime._internal.limits import MAX_PAGES
from hwr_runtime.images.pdf import Pdf
from hwr_runtime.images.pixels import check_size


def pdf_pages(data: bytes) -> list[Callable[[], Image.Image]]:
    """Return a function for each page that draws it, at the resolution of the scan on it."""
    file = Pdf(_library("pypdfium2", "PDF"), data)
    return [partial(file.drawn, index) for index in range(min(file.pages, MAX_PAGES + 1))]


def heic_picture(data: bytes) -> Image.Image:
    """Return a file's primary image, upright. The host's Pillow is given no new plug-in."""
    file = _library("pi_heif", "HEIC").open_heif(io.BytesIO(data))
    check_size(*file.size)
    return Image.frombytes(file.mode, file.size, file.data, "raw", file.mode, file.stride)


def _library(name: str, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ValueError(
            f"a {kind} file needs the 'formats' extra; in hwr's source folder, run: "
            "pip install '.[formats]'"
        ) from error
