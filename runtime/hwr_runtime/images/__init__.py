"""Turns a path, an open file, bytes, an array or a Pillow image into pages."""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import IO, TypeAlias

import numpy as np
from PIL import Image

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.errors import ImageError
from hwr_runtime.images.files import (
    decode,
    image_error_context,
    pages_of_file,
    read_file,
    read_stream,
    refuse_base64,
)
from hwr_runtime.images.pixels import Scan, from_array

ImageLike: TypeAlias = (
    str | os.PathLike[str] | IO[bytes] | bytes | bytearray | memoryview | Array | Image.Image
)
Page: TypeAlias = Callable[[], Scan]
"""A function that decodes one page when it is called. Raises ImageError."""

_LONGEST_NAME = 300  # characters of a path in a message


def load_image(image: ImageLike, page: int | None = None) -> Grey:
    """Return the grey pixels of `load_scan`."""
    return load_scan(image, page).grey


def load_scan(image: ImageLike, page: int | None = None) -> Scan:
    """Decode one page, leaving the caller's image unchanged. Raises ImageError.

    `page` counts from 1, and is required for a file that has several pages.
    """
    pages = scans_of(image)
    if page is None and len(pages) > 1:
        raise ImageError(f"{image_name(image)}: has {len(pages)} pages; use recognize_pages")
    if page is not None and not 1 <= page <= len(pages):
        raise ImageError(f"{image_name(image)}: has no page {page}")
    return pages[(page or 1) - 1]()


def scans_of(image: ImageLike) -> list[Page]:
    """Return a function for each page, which decodes it on demand. Raises ImageError.

    A Pillow image counts as one page: its current frame.
    """
    name = image_name(image)
    if isinstance(image, np.ndarray):
        return [partial(_decode_named, name, partial(from_array, image))]
    if isinstance(image, Image.Image):
        return [partial(_decode_named, name, partial(decode, image))]
    with image_error_context(name):
        pages = pages_of_file(_contents(image))
    return [
        partial(_decode_named, f"{name}: page {number}" if len(pages) > 1 else name, page)
        for number, page in enumerate(pages, 1)
    ]


def _contents(file: str | os.PathLike[str] | IO[bytes] | bytes | bytearray | memoryview) -> bytes:
    if isinstance(file, str) and not os.path.lexists(file):
        refuse_base64(file)
    if isinstance(file, str | os.PathLike):
        return read_file(file)
    return bytes(file) if isinstance(file, bytes | bytearray | memoryview) else read_stream(file)


def is_one_image(value: object) -> bool:
    """Tell a single image from a collection of them, such as an array (images, height, width)."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "buif":
        return value.ndim == 2 or (value.ndim == 3 and value.shape[2] <= 4)
    kinds = str | os.PathLike | bytes | bytearray | memoryview | Image.Image
    return isinstance(value, kinds) or hasattr(value, "read")


def encode_png(page: Grey) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(page).save(buffer, "PNG", compress_level=3)
    return buffer.getvalue()


def _decode_named(name: str, page: Page) -> Scan:
    with image_error_context(name):
        return page()


def image_name(image: ImageLike) -> str:
    """Return what to call the image in an error message."""
    if isinstance(image, str | os.PathLike):
        name = os.fsdecode(image)
        is_short = len(name) <= _LONGEST_NAME
        return name if is_short else f"{name[:30]}…{name[-60:]} ({len(name):,} characters)"
    if isinstance(image, Image.Image):
        return getattr(image, "filename", "") or "Pillow image"
    if isinstance(image, np.ndarray):
        return "image array"
    if isinstance(image, bytes | bytearray | memoryview):
        return "image bytes"
    if hasattr(image, "read"):
        return image_name(own) if isinstance(own := getattr(image, "name", 0), str) else "open file"
    kind = type(image).__name__
    raise ImageError(f"an image is a path, an open file, bytes or an array, not {kind}")
