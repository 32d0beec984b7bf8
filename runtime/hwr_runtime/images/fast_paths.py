"""Short cuts for the files that scanners mostly write: a one-bit TIFF or a grey PNG, upright and
with square pixels. Pillow takes longer to open such a file than to decode it.

Each gives None for a file that is anything else, or damaged, and leaves that to `decoding`.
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

_BARE = _BLACK_IS_ZERO = _LEFTMOST_FIRST = (1,)
_PLAIN: dict[int, list[tuple[int, ...]]] = {  # the first is what a missing tag means
    Tag.BitsPerSample: [(1,)],
    Tag.Compression: [_BARE, (3,), (4,)],  # G3 and G4; OpenCV overlooks damage in the others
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
    width, height = sum(tags.get(Tag.ImageWidth, ())), sum(tags.get(Tag.ImageLength, ()))
    is_plain = all(tags.get(tag, allowed[0]) in allowed for tag, allowed in _PLAIN.items())
    is_square = tags.get(Tag.XResolution) == tags.get(Tag.YResolution)
    is_standard = tags.keys() <= TAGS  # OpenCV would print a warning for some others
    if not (width and height and is_plain and is_square and is_standard):
        return None
    check_size(width, height)
    if tags.get(Tag.Compression, _BARE) != _BARE:
        return cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE)
    starts, size = tags.get(Tag.StripOffsets, ()), -(-width // 8) * height
    is_one_strip = len(starts) == 1 and tags.get(Tag.StripByteCounts) == (size,)
    if not is_one_strip or tags.get(Tag.FillOrder, _LEFTMOST_FIRST) != _LEFTMOST_FIRST:
        return None
    rows = np.frombuffer(data, np.uint8, size, starts[0]).reshape(height, -1)
    rows = rows if tags.get(Tag.PhotometricInterpretation) == _BLACK_IS_ZERO else ~rows
    return np.unpackbits(rows, axis=1, count=width) * np.uint8(255)


def plain_png(data: bytes) -> Grey | None:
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
