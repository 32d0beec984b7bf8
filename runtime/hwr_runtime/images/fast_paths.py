"""A fast decoder for the file that scanners mostly write: one-bit TIFF.

Pillow takes longer to open such a file than to decode it. The image must be upright and have square
pixels. For any other file, or a damaged one, it returns None, and `images/files.py` falls
back on Pillow.
"""

import cv2
import numpy as np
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
