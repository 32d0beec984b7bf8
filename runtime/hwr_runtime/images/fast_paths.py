"""Fast decoders for the files that scanners mostly write: one-bit TIFF and 8-bit grey PNG.

Pillow takes longer to open such a file than to decode it. The image must be upright and have square
pixels. For any other file, or a damaged one, a decoder returns None, and `images/files.py` falls
back on Pillow.
"""

import struct
import zlib

import cv2
import numpy as np
from PIL import Image
from PIL.ExifTags import Base as Tag

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.images.containers import TAGS, Tags
from hwr_runtime.images.pixels import check_size
from hwr_runtime.images.quiet import quietly

_UNCOMPRESSED = _BLACK_IS_ZERO = _LEFTMOST_FIRST = (1,)
_PLAIN: dict[int, list[tuple[int, ...]]] = {  # accepted values; the first is the default
    Tag.BitsPerSample: [(1,)],
    Tag.Compression: [_UNCOMPRESSED, (3,), (4,)],  # fax G3 and G4; OpenCV misses damage in others
    Tag.PhotometricInterpretation: [(0,), _BLACK_IS_ZERO],
    Tag.Orientation: [(1,)],
    Tag.SamplesPerPixel: [(1,)],
    Tag.TileWidth: [()],
    Tag.SampleFormat: [(1,)],
}

_PNG_HEAD = struct.Struct(">16sII5sI")
_PNG_START, _EIGHT_BIT_GREY = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", b"\x08\0\0\0\0"
_CHUNK = struct.Struct(">I4s")
_CHECKSUM = 4  # bytes


def plain_tiff(data: bytes, tags: Tags) -> Grey | None:
    """Decode a one-bit TIFF of one page with these tags, or return None to leave it to Pillow."""
    width, height = sum(tags.get(Tag.ImageWidth, ())), sum(tags.get(Tag.ImageLength, ()))
    is_plain = all(tags.get(tag, allowed[0]) in allowed for tag, allowed in _PLAIN.items())
    is_square = tags.get(Tag.XResolution) == tags.get(Tag.YResolution)
    is_standard = tags.keys() <= TAGS  # OpenCV does not know some others
    if not (width and height and is_plain and is_square and is_standard):
        return None
    check_size(width, height)
    if tags.get(Tag.Compression, _UNCOMPRESSED) != _UNCOMPRESSED:
        with quietly():
            return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE)
    starts, size = tags.get(Tag.StripOffsets, ()), -(-width // 8) * height
    is_one_strip = len(starts) == 1 and tags.get(Tag.StripByteCounts) == (size,)
    if not is_one_strip or tags.get(Tag.FillOrder, _LEFTMOST_FIRST) != _LEFTMOST_FIRST:
        return None
    rows = np.frombuffer(data, np.uint8, size, starts[0]).reshape(height, -1)
    rows = rows if tags.get(Tag.PhotometricInterpretation) == _BLACK_IS_ZERO else ~rows
    return np.unpackbits(rows, axis=1, count=width) * np.uint8(255)


def plain_png(data: bytes) -> Grey | None:
    """Decode an 8-bit grey PNG, or return None to leave it to Pillow."""
    try:
        start, width, height, kind, checksum = _PNG_HEAD.unpack_from(data)
        if (start, kind, checksum) != (_PNG_START, _EIGHT_BIT_GREY, zlib.crc32(data[12:29])):
            return None
        check_size(width, height)
        place, pixels = _PNG_HEAD.size, []
        while (chunk := _CHUNK.unpack_from(data, place))[1] != b"IEND":
            body = data[place + _CHUNK.size : place + _CHUNK.size + chunk[0]]
            place += _CHUNK.size + chunk[0] + _CHECKSUM
            if chunk[1] == b"IDAT":
                pixels.append(body)
            elif chunk[1] != b"pHYs" or body[:4] != body[4:8]:
                return None
        picture = Image.frombytes("L", (width, height), b"".join(pixels), "zip", "L")
    except (struct.error, ValueError):
        return None
    return np.asarray(picture) if width and height else None
