"""Decodes image files of every supported format to pages, mostly through Pillow."""

import base64
import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

import cv2
import numpy as np
from PIL import ExifTags, Image, ImageOps, TiffImagePlugin, UnidentifiedImageError

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.files import read_at_most, read_rest
from hwr_runtime._internal.limits import MAX_FILE_BYTES, MAX_PAGES, MAX_PIXELS
from hwr_runtime.errors import ImageError, reason
from hwr_runtime.images.containers import KNOWN, SIGNATURE_BYTES, format_of, is_whole, tiff_pages
from hwr_runtime.images.fast_paths import plain_tiff
from hwr_runtime.images.old_jpeg import is_grey_old_jpeg, jpeg_within
from hwr_runtime.images.optional import heic_picture, pdf_pages
from hwr_runtime.images.pixels import Scan, check_size, keeps_colour, on_background, to_eight_bits
from hwr_runtime.images.quiet import quietly

_TRUNCATED = "file is truncated"
# A pixel's longer side over its shorter. Below the first, pixels count as square. Above the second,
# the resolution tags are taken to be wrong.
_SQUARE, _FLATTEST = 1.1, 4.2
# Pillow keeps only the high byte of 16-bit colour, so 12-bit data comes out no brighter than this.
_TWELVE_BIT_WHITE = 16
_Tag = ExifTags.Base


@contextmanager
def image_error_context(name: str) -> Iterator[None]:
    """Turn any failure in the block into an ImageError that names the image."""
    try:
        yield
    except UnidentifiedImageError as error:
        raise ImageError(
            f"{name}: file is truncated or damaged, or an unsupported variant"
        ) from error
    except Image.DecompressionBombError as error:
        raise ImageError(f"{name}: is over the limit of {MAX_PIXELS:,} pixels") from error
    except Exception as error:  # Pillow's decoders raise many kinds on damaged data.
        cause = _TRUNCATED if "truncated" in str(error).lower() else reason(error)
        raise ImageError(f"{name}: {cause}") from error


def read_file(path: str | os.PathLike[str]) -> bytes:
    """Return an image file's bytes. Of any other file, such as a video, only the start is read."""
    return read_at_most(path, MAX_FILE_BYTES, _begins_like_an_image)


def read_stream(file: IO[bytes]) -> bytes:
    """Likewise, from where an open file stands. It is left open."""
    if isinstance(file.read(0), str):
        raise ValueError("is open as text; open it with 'rb'")
    if not (data := read_rest(file, MAX_FILE_BYTES, _begins_like_an_image)):
        raise ValueError("file is empty, or stands at its end and needs seek(0)")
    return data


def _begins_like_an_image(start: bytes) -> bool:
    return len(start) < SIGNATURE_BYTES or format_of(start) in KNOWN


def pages_of_file(data: bytes) -> list[Callable[[], Scan]]:
    """Check a file, and return a function for each page that decodes it."""
    if not data:
        raise ValueError("file is empty")
    if (kind := format_of(data)) not in KNOWN:
        refuse_base64(data[: 2 * SIGNATURE_BYTES].decode("latin-1"))
        raise ValueError(f"not an image in a known format ({', '.join(KNOWN)})")
    if not is_whole(kind, data):
        raise ValueError(_TRUNCATED)
    if kind == "HEIC":
        return [lambda: decode(heic_picture(data))]
    if kind == "PDF":
        _check_count(len(pages := pdf_pages(data)))
        return [partial(lambda drawn: decode(drawn()), each) for each in pages]
    directories = tiff_pages(data) if kind == "TIFF" else {}
    if list(directories) == [0]:
        return [
            partial(
                _decode_fast_or_fall_back, partial(plain_tiff, data, directories[0]), data, kind
            )
        ]
    picture = _opened(data, kind)
    # A JPEG's further frames are previews.
    frames = directories or range(1 if kind == "JPEG" else getattr(picture, "n_frames", 1))
    _check_count(len(frames))
    return [partial(decode, picture, frame, data) for frame in frames]


def refuse_base64(start: str) -> None:
    """Raise ValueError if a text begins like an image file in base64, or like a data URL."""
    letters = re.match(r"(?:[\w+/-]{4}){6,16}", start, re.ASCII)
    decoded = base64.urlsafe_b64decode(letters[0]) if letters else b""
    if format_of(decoded) or re.match(r"data:[\w/+.-]*;base64,", start):
        raise ValueError("is base64; pass the bytes that base64.b64decode gives")


def _check_count(pages: int) -> None:
    if not 1 <= pages <= MAX_PAGES:
        raise ValueError(f"is over the limit of {MAX_PAGES:,} pages" if pages else "has no pages")


def decode(picture: Image.Image, frame: int | None = None, data: bytes = b"") -> Scan:
    """Decode one frame to a page that is upright and has square pixels.

    `data` is the picture's file, if it has one. It is decoded again where Pillow loses bit depth.
    """
    if frame is not None and frame != picture.tell():
        picture.seek(frame)
    check_size(*picture.size)
    may_be_16_bit = ";16" in str(getattr(picture, "tile", ())[:1]) or data.startswith(b"P6")
    orientation = picture.getexif().get(_Tag.Orientation, 1)  # read first: loading a TIFF drops it
    tallness = _pixel_aspect(picture)
    white_is_zero = _tags(picture).get(_Tag.PhotometricInterpretation) == 0
    if is_old_jpeg := bool(data) and is_grey_old_jpeg(_tags(picture)):
        picture = _opened(jpeg_within(_tags(picture), picture.size, data), "JPEG")
        picture.getexif()[_Tag.Orientation] = orientation
    picture.load()
    grey = _grey(upright := ImageOps.exif_transpose(picture) if orientation != 1 else picture)
    if white_is_zero and (is_old_jpeg or picture.mode.startswith(("I", "F"))):
        grey = cv2.bitwise_not(grey)  # Pillow follows WhiteIsZero only up to 8 bits
    elif data and grey.max() <= _TWELVE_BIT_WHITE and may_be_16_bit:
        file, first = np.frombuffer(data, np.uint8), frame or 0
        with quietly():
            _, pages = cv2.imdecodemulti(file, cv2.IMREAD_ANYDEPTH, None, (first, first + 1))
        grey = to_eight_bits(pages[0]) if pages else grey
    is_sideways = orientation in (5, 6, 7, 8)
    grey = _with_square_pixels(grey, 1 / tallness if is_sideways else tallness)
    return Scan(grey, _colour(upright, grey))


def _opened(data: bytes, kind: str) -> Image.Image:
    if kind == "AVIF" and ".avif" not in Image.registered_extensions():
        raise ValueError("an AVIF file needs Pillow 11.3 or later")
    picture = Image.open(io.BytesIO(data), formats=["PPM" if kind == "PNM" else kind.upper()])
    check_size(*picture.size)
    return picture


def _decode_fast_or_fall_back(fast_path: Callable[[], Grey | None], data: bytes, kind: str) -> Scan:
    page = fast_path()
    return decode(_opened(data, kind), 0, data) if page is None else Scan(page)


def _colour(picture: Image.Image, grey: Grey) -> Array | None:
    """Return the picture as RGB of its page's size, unless it is grey or partly transparent."""
    if picture.mode not in ("RGB", "RGBA", "RGBX", "P", "CMYK", "YCbCr") or not keeps_colour(grey):
        return None
    if picture.has_transparency_data:
        picture = picture.convert("RGBA")
        if picture.getchannel("A").getextrema() != (255, 255):
            return None
    colour = np.asarray(picture if picture.mode == "RGB" else picture.convert("RGB"))
    return colour if colour.shape[:2] == grey.shape else cv2.resize(colour, grey.shape[::-1])


def _grey(picture: Image.Image) -> Grey:
    if picture.mode.startswith(("I", "F")):  # convert("L") would clip these, not scale them
        values = np.asarray(picture)
        grey, key = to_eight_bits(values), picture.info.get("transparency")
        return grey if key is None else on_background(grey, to_eight_bits(values != key))
    if picture.mode == "LAB":
        return np.asarray(picture.getchannel("L"))
    if picture.has_transparency_data:
        picture = picture.convert("LA" if picture.mode in ("La", "LA") else "RGBA")
        return on_background(np.asarray(picture.convert("L")), np.asarray(picture.getchannel("A")))
    return np.asarray(picture if picture.mode == "L" else picture.convert("L"))


def _pixel_aspect(picture: Image.Image) -> float:
    """Return a pixel's height over its width: about 2 in a standard fax, and 1 if unknown."""
    tags, info = _tags(picture), picture.info
    stated = info.get("jfif_density") or info.get("aspect") or info.get("dpi") or (1, 1)
    if tags:  # `info` keeps the values of an earlier page
        stated = tags.get(_Tag.XResolution), tags.get(_Tag.YResolution)
    try:
        tallness = float(stated[0]) / float(stated[1])
    except (TypeError, ValueError, ZeroDivisionError):
        return 1
    return tallness if tallness > 0 and _SQUARE < max(tallness, 1 / tallness) < _FLATTEST else 1


def _with_square_pixels(grey: Grey, tallness: float) -> Grey:
    if tallness == 1:
        return grey
    size = round(grey.shape[1] / min(tallness, 1)), round(len(grey) * max(tallness, 1))
    check_size(*size)
    # Without the blur, stretching would leave jagged edges that no pen makes.
    across, down = 0.5 / min(tallness, 1), 0.5 * max(tallness, 1)
    return cv2.GaussianBlur(cv2.resize(grey, size), (0, 0), sigmaX=across, sigmaY=down)


def _tags(picture: Image.Image) -> TiffImagePlugin.ImageFileDirectory_v2 | dict:
    return getattr(picture, "tag_v2", {})
