"""Takes the JPEG out of a grey old-style TIFF (compression 6), which Pillow cannot decode."""

import struct
from collections.abc import Mapping

from PIL.ExifTags import Base as Tag

_OLD_JPEG = 6
_START, _END, _SCAN = b"\xff\xd8", b"\xff\xd9", b"\xff\xda"
_STEPS, _CODE_LENGTHS = 64, 16  # bytes of a quantisation table, and of a Huffman table's counts


def is_grey_old_jpeg(tags: Mapping) -> bool:
    return tags.get(Tag.Compression) == _OLD_JPEG and tags.get(Tag.SamplesPerPixel, 1) == 1


def jpeg_within(tags: Mapping, size: tuple[int, int], data: bytes) -> bytes:
    """Return the page that has these tags as a JPEG file. `data` is the TIFF. Raises ValueError.

    Writers store a whole JPEG, or its header apart from the strips, or only its tables.
    """
    places = zip(tags.get(Tag.StripOffsets, ()), tags.get(Tag.StripByteCounts, ()), strict=False)
    strips = [data[start : start + length] for start, length in places]
    start = tags.get(Tag.JpegIFOffset, 0)
    head = data[start : start + tags.get(Tag.JpegIFByteCount, len(data))] if start else b""
    for whole in (head, b"".join(strips)):
        if whole.startswith(_START) and _END in whole.partition(_SCAN)[2]:
            return whole
    if not strips:
        raise ValueError("file is truncated")
    if not head.startswith(_START):
        head = _header_from_tables(tags, size, data)
    if len(strips) > 1 and b"\xff\xdd" not in head:  # each strip is a restart interval
        blocks = -(-size[0] // 8) * (tags.get(Tag.RowsPerStrip, 0) // 8)
        head = _START + _segment(0xDD, struct.pack(">H", blocks)) + head[2:]
    if _SCAN not in head and not strips[0].startswith(_SCAN):
        head += _segment(0xDA, bytes([1, 1, 0, 0, 63, 0]))
    restarts = [bytes([0xFF, 0xD0 + index % 8]) for index in range(len(strips) - 1)]
    ends = zip(strips, [*restarts, _END], strict=True)
    return head + b"".join(strip.removesuffix(end) + end for strip, end in ends)


def _header_from_tables(tags: Mapping, size: tuple[int, int], data: bytes) -> bytes:
    try:
        steps, *codes = (tags[x][0] for x in (Tag.JpegQTables, Tag.JpegDCTables, Tag.JpegACTables))
    except KeyError as error:
        raise ValueError("is an old-style JPEG TIFF without its tables") from error
    head = _START + _segment(0xDB, b"\0" + data[steps : steps + _STEPS])
    head += _segment(0xC0, struct.pack(">BHH4B", 8, size[1], size[0], 1, 1, 0x11, 0))
    for kind, start in zip((b"\x00", b"\x10"), codes, strict=True):
        end = start + _CODE_LENGTHS + sum(data[start : start + _CODE_LENGTHS])
        head += _segment(0xC4, kind + data[start:end])
    if interval := tags.get(Tag.JpegRestartInterval):
        head += _segment(0xDD, struct.pack(">H", interval))
    return head


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body
