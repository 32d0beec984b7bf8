"""Turns a path, bytes or an array into a grey page. No other module decodes images."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from hwr_runtime.arrays import Array, Grey
from hwr_runtime.errors import ImageError, reason

ImageLike: TypeAlias = str | os.PathLike[str] | bytes | bytearray | memoryview | Array | Image.Image

_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "PPM", "WEBP", "GIF")
_SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in "png jpg jpeg tif tiff bmp pbm pgm ppm pnm webp gif".split()  # noqa: SIM905
)


def load_image(image: ImageLike) -> Grey:
    """Read an image without changing it. Raises ImageError."""
    if isinstance(image, np.ndarray):
        return _from_array(image)
    if isinstance(image, Image.Image):
        with _decoding(getattr(image, "filename", "") or "Pillow image"):  # it decodes lazily
            return _from_pillow(ImageOps.exif_transpose(image))
    if isinstance(image, bytes | bytearray | memoryview):
        return _decode(bytes(image), "image bytes")
    if not isinstance(image, str | os.PathLike):
        raise ImageError(f"an image is a path, bytes or an array, not {type(image).__name__}")
    try:
        data = Path(image).read_bytes()
    except (OSError, ValueError) as error:
        raise ImageError(f"{image}: {reason(error)}") from error
    return _decode(data, os.fspath(image))


def find_images(folder: Path) -> list[Path]:
    """The image files in and below a folder, sorted, without hidden ones."""
    images = []
    for root, folders, files in os.walk(folder, followlinks=True):
        here = Path(root)
        above = {path.resolve() for path in (here, *here.parents)}  # a link to one would loop
        folders[:] = [n for n in folders if n[0] != "." and (here / n).resolve() not in above]
        images += [here / n for n in files if n[0] != "." and Path(n).suffix.lower() in _SUFFIXES]
    return sorted(images)


def encode_png(page: Grey) -> bytes:
    buffer = io.BytesIO()
    Image.fromarray(page).save(buffer, "PNG", compress_level=3)
    return buffer.getvalue()


def _decode(data: bytes, name: str) -> Grey:
    if not data:
        raise ImageError(f"{name}: file is empty")
    with _decoding(name), Image.open(io.BytesIO(data), formats=_FORMATS) as picture:
        return _from_pillow(ImageOps.exif_transpose(picture))


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    try:
        yield
    except UnidentifiedImageError as error:
        raise ImageError(f"{name}: not an image in a known format, or damaged") from error
    except Exception as error:  # Pillow's decoders raise many kinds on damaged data.
        cause = "file is truncated" if "truncated" in str(error).lower() else reason(error)
        raise ImageError(f"{name}: {cause}") from error


def _from_pillow(picture: Image.Image) -> Grey:
    if picture.mode.startswith(("I", "F")):  # convert("L") would clip these, not scale them
        return _from_array(np.asarray(picture))
    if picture.has_transparency_data:
        white = Image.new("RGBA", picture.size, "white")
        picture = Image.alpha_composite(white, picture.convert("RGBA"))
    return np.asarray(picture.convert("L"))


def _from_array(array: Array) -> Grey:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[:, :, 0]
    coloured = array.ndim == 3 and array.shape[2] in (2, 3, 4)
    if not array.size or not (array.ndim == 2 or coloured):
        raise ImageError(
            f"image array: shape {array.shape} is not (height, width) or (height, width, 1 to 4)"
        )
    eight_bit = np.ascontiguousarray(_to_eight_bits(array))
    return _from_pillow(Image.fromarray(eight_bit)) if coloured else eight_bit


def _to_eight_bits(array: Array) -> Array:
    if array.dtype == np.uint8:
        return array
    if array.dtype.kind not in "buif":
        raise ImageError(f"image array: type {array.dtype} is not a number")
    values = array.astype(np.float64)
    if not np.isfinite(values).all() or values.min() < 0:
        raise ImageError("image array: holds negative or non-finite values")
    # The type does not give the range: floats come as 0 to 1 or 0 to 255, and 12 bits come in 16.
    peak = values.max()
    white = next((level for level in (1, 255, 4095, 65535) if peak <= level * 1.001), peak)
    return np.rint(np.minimum(values * (255 / white), 255)).astype(np.uint8)
