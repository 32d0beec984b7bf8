"""Image files of every known kind, through Pillow."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import cv2
import numpy as np
from PIL import ExifTags, Image, ImageOps, TiffImagePlugin, UnidentifiedImageError

from hwr_runtime._internal.arrays import Grey
from hwr_runtime._internal.files import read_at_most
from hwr_runtime._internal.limits import MAX_FILE_BYTES, MAX_PAGES, MAX_PIXELS
from hwr_runtime.errors import ImageError, reason
from hwr_runtime.images.containers import KNOWN, format_of, is_whole, tiff_pages
from hwr_runtime.images.fast_paths import plain_png, plain_tiff
from hwr_runtime.images.pixels import check_size, on_ground, to_eight_bits

_TRUNCATED = "file is truncated"
_SQUARE, _FLATTEST = 1.1, 4.2  # a pixel's longer side over its shorter; beyond, the tags are wrong
_TWELVE_BIT_WHITE = 16  # in the high byte of 16, which is all that Pillow keeps of colour
_Tag = ExifTags.Base


@contextmanager
def explained(name: str) -> Iterator[None]:
    try:
        yield
    except UnidentifiedImageError as error:
        raise ImageError(f"{name}: file is truncated or damaged, or of a rare kind") from error
    except Image.DecompressionBombError as error:
        raise ImageError(f"{name}: is over the limit of {MAX_PIXELS:,} pixels") from error
    except Exception as error:  # Pillow's decoders raise many kinds on damaged data.
        cause = _TRUNCATED if "truncated" in str(error).lower() else reason(error)
        raise ImageError(f"{name}: {cause}") from error


def read_file(path: str | os.PathLike[str]) -> bytes:
    """Of a file that is no image, such as a video, only the start is read."""
    return read_at_most(path, MAX_FILE_BYTES, lambda start: format_of(start) in KNOWN)


def pages_of_file(data: bytes) -> list[Callable[[], Grey]]:
    """Each decodes one page."""
    if not data:
        raise ValueError("file is empty")
    if (kind := format_of(data)) not in KNOWN:
        what = f"a {kind} file, and " if kind else ""
        raise ValueError(f"{what}not an image in a known format ({', '.join(KNOWN)})")
    if not is_whole(kind, data):
        raise ValueError(_TRUNCATED)
    directories = tiff_pages(data) if kind == "TIFF" else {}
    if list(directories) == [0]:
        return [partial(_quickly, partial(plain_tiff, data, directories[0]), data, kind)]
    if kind == "PNG" and b"acTL" not in data:  # which would make it an animation
        return [partial(_quickly, partial(plain_png, data), data, kind)]
    picture = _opened(data, kind)
    # A JPEG's further frames are previews.
    frames = directories or range(1 if kind == "JPEG" else getattr(picture, "n_frames", 1))
    if len(frames) > MAX_PAGES:
        raise ValueError(f"has over the limit of {MAX_PAGES:,} pages")
    return [partial(decode, picture, frame, data) for frame in frames]


def decode(picture: Image.Image, frame: int | None = None, data: bytes = b"") -> Grey:
    """Upright, with square pixels. `data` is the picture's file."""
    if frame is not None and frame != picture.tell():
        picture.seek(frame)
    check_size(*picture.size)
    deep = ";16" in str(getattr(picture, "tile", ())[:1]) or data.startswith(b"P6")
    turned = picture.getexif().get(_Tag.Orientation, 1)  # loading a TIFF turns it, and forgets
    tallness = _pixel_tallness(picture)
    picture.load()
    grey = _grey(ImageOps.exif_transpose(picture) if turned != 1 else picture)
    white_is_zero = _tags(picture).get(_Tag.PhotometricInterpretation) == 0
    if white_is_zero and picture.mode.startswith(("I", "F")):
        grey = cv2.bitwise_not(grey)  # Pillow follows WhiteIsZero only up to 8 bits
    elif data and grey.max() <= _TWELVE_BIT_WHITE and deep:
        file, first = np.frombuffer(data, np.uint8), frame or 0
        _, pages = cv2.imdecodemulti(file, cv2.IMREAD_ANYDEPTH, None, (first, first + 1))
        grey = to_eight_bits(pages[0]) if pages else grey
    return _squared(grey, 1 / tallness if turned in (5, 6, 7, 8) else tallness)


def _opened(data: bytes, kind: str) -> Image.Image:
    picture = Image.open(io.BytesIO(data), formats=["PPM" if kind == "PNM" else kind.upper()])
    check_size(*picture.size)
    return picture


def _quickly(short_cut: Callable[[], Grey | None], data: bytes, kind: str) -> Grey:
    page = short_cut()
    return decode(_opened(data, kind), 0, data) if page is None else page


def _grey(picture: Image.Image) -> Grey:
    if picture.mode.startswith(("I", "F")):  # convert("L") would clip these, not scale them
        values = np.asarray(picture)
        grey, key = to_eight_bits(values), picture.info.get("transparency")
        return grey if key is None else on_ground(grey, to_eight_bits(values != key))
    if picture.mode == "LAB":
        return np.asarray(picture.getchannel("L"))
    if picture.has_transparency_data:
        picture = picture.convert("LA" if picture.mode in ("La", "LA") else "RGBA")
        return on_ground(np.asarray(picture.convert("L")), np.asarray(picture.getchannel("A")))
    return np.asarray(picture if picture.mode == "L" else picture.convert("L"))


def _pixel_tallness(picture: Image.Image) -> float:
    """A pixel's height over its width: about 2 in a standard fax."""
    tags, info = _tags(picture), picture.info
    stated = info.get("jfif_density") or info.get("aspect") or info.get("dpi") or (1, 1)
    if tags:  # `info` keeps the values of an earlier page
        stated = tags.get(_Tag.XResolution), tags.get(_Tag.YResolution)
    try:
        tallness = float(stated[0]) / float(stated[1])
    except (TypeError, ValueError, ZeroDivisionError):
        return 1
    return tallness if tallness > 0 and _SQUARE < max(tallness, 1 / tallness) < _FLATTEST else 1


def _squared(grey: Grey, tallness: float) -> Grey:
    if tallness == 1:
        return grey
    size = round(grey.shape[1] / min(tallness, 1)), round(len(grey) * max(tallness, 1))
    check_size(*size)
    # Stretching alone would leave steps that no pen makes.
    across, down = 0.5 / min(tallness, 1), 0.5 * max(tallness, 1)
    return cv2.GaussianBlur(cv2.resize(grey, size), (0, 0), sigmaX=across, sigmaY=down)


def _tags(picture: Image.Image) -> TiffImagePlugin.ImageFileDirectory_v2 | dict:
    return getattr(picture, "tag_v2", {})
