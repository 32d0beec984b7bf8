"""Turns a path, bytes, an array or a Pillow image into grey pages, for training and for reading."""

import io
import os
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from PIL import Image

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.errors import ImageError
from hwr_runtime.images.files import decode, image_error_context, pages_of_file, read_file
from hwr_runtime.images.pixels import from_array

ImageLike: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | Array | Image.Image
Page: TypeAlias = Callable[[], Grey]
"""A function that decodes one page when it is called. Raises ImageError."""


def load_image(image: ImageLike, page: int | None = None) -> Grey:
    """Decode one page to grey, leaving the caller's image unchanged. Raises ImageError.

    `page` counts from 1, and is required for a file that has several pages.
    """
    pages = pages_of(image)
    if page is None and len(pages) > 1:
        raise ImageError(f"{image_name(image)}: has {len(pages)} pages; use recognize_pages")
    if page is not None and not 1 <= page <= len(pages):
        raise ImageError(f"{image_name(image)}: has no page {page}")
    return pages[(page or 1) - 1]()


def pages_of(image: ImageLike) -> list[Page]:
    """Return a function for each page, which decodes it on demand. Raises ImageError.

    A Pillow image counts as one page: its current frame.
    """
    name = image_name(image)
    if isinstance(image, np.ndarray):
        return [partial(_decode_named, name, partial(from_array, image))]
    if isinstance(image, Image.Image):
        return [partial(_decode_named, name, partial(decode, image))]
    with image_error_context(name):
        pages = pages_of_file(
            read_file(image) if isinstance(image, str | os.PathLike) else bytes(image)
        )
    return [
        partial(_decode_named, f"{name}: page {number}" if len(pages) > 1 else name, page)
        for number, page in enumerate(pages, 1)
    ]


def is_one_image(value: object) -> bool:
    """Tell a single image from a collection of them, such as an array (images, height, width)."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "buif":
        return value.ndim == 2 or (value.ndim == 3 and value.shape[2] <= 4)
    return isinstance(value, str | os.PathLike | bytes | bytearray | memoryview | Image.Image)


def encode_png(page: Grey) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(page).save(buffer, "PNG", compress_level=3)
    return buffer.getvalue()


def _decode_named(name: str, page: Page) -> Grey:
    with image_error_context(name):
        return page()


def image_name(image: ImageLike) -> str:
    """Return what to call the image in an error message."""
    if isinstance(image, str | os.PathLike):
        return os.fspath(image)
    if isinstance(image, Image.Image):
        return getattr(image, "filename", "") or "Pillow image"
    if isinstance(image, np.ndarray):
        return "image array"
    if isinstance(image, bytes | bytearray | memoryview):
        return "image bytes"
    raise ImageError(f"an image is a path, bytes or an array, not {type(image).__name__}")
