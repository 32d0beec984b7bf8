"""Decodes PDF and HEIC files, whose libraries are in the optional extra `formats`."""

import importlib
import io
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from PIL import Image

from hwr_runtime._internal.limits import MAX_PAGES
from hwr_runtime.images.pixels import check_size

_PDFIUM = threading.Lock()  # it must not be called from two threads, even for different files
_POINTS, _DEFAULT_DPI, _MOST_DPI = 72, 200, 1200
_SCAN = 0.25  # an image that covers this share of a page is its scan, and not a logo


def pdf_pages(data: bytes) -> list[Callable[[], Image.Image]]:
    """Return a function for each page that draws it, at the resolution of the scan on it."""
    pdfium = _library("pypdfium2", "PDF")
    with _PDFIUM, pdfium.PdfDocument(data) as document:
        count = len(document)
    return [partial(_drawn, pdfium, data, index) for index in range(min(count, MAX_PAGES + 1))]


def heic_picture(data: bytes) -> Image.Image:
    """Return a file's primary image, upright. The host's Pillow is given no new plug-in."""
    file = _library("pi_heif", "HEIC").open_heif(io.BytesIO(data))
    check_size(*file.size)
    return Image.frombytes(file.mode, file.size, file.data, "raw", file.mode, file.stride)


def _drawn(pdfium: Any, data: bytes, index: int) -> Image.Image:
    with _PDFIUM, pdfium.PdfDocument(data) as document:
        page = document[index]
        width, height = page.get_size()
        scales = []
        for image in page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]):
            left, bottom, right, top = image.get_bounds()
            if (right - left) * (top - bottom) > _SCAN * width * height:
                scales.append(max(image.get_px_size()) / max(right - left, top - bottom))
        # A hair less, or rounding up would add a row and resample the scan.
        scale = min(max(scales, default=_DEFAULT_DPI / _POINTS), _MOST_DPI / _POINTS) * (1 - 1e-6)
        check_size(round(width * scale), round(height * scale))
        picture: Image.Image = page.render(scale).to_pil().convert("RGB")
    return picture


def _library(name: str, kind: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ValueError(
            f"a {kind} file needs the 'formats' extra; in hwr's source folder, run: "
            "pip install '.[formats]'"
        ) from error
