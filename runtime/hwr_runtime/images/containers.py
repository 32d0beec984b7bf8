"""What a file's structure says without decoding it: its format, its pages, whether it is whole.

Pillow reads past the end of some cut files with only a warning, and of all of them if the host
program has told it to. Half a word must never be read.
"""

import re
import struct
from typing import TypeAlias

from PIL.ExifTags import Base as Tag

from hwr_runtime._internal.limits import MAX_PAGES, MAX_PIXELS

Tags: TypeAlias = dict[int, tuple[int, ...]]

KNOWN = ("PNG", "JPEG", "TIFF", "BMP", "PNM", "WebP", "GIF")
SIGNATURE_BYTES = 16

_SIGNATURES = re.compile(
    rb"(?P<PNG>\x89PNG)|(?P<JPEG>\xff\xd8\xff)|(?P<TIFF>II[*+]\0|MM\0[*+])|(?P<BMP>BM.{12}.\0)"
    rb"|(?P<PNM>P[1-6]\s+[\d#])|(?P<WebP>RIFF.{4}WEBP)|(?P<GIF>GIF8[79]a)"
    rb"|(?P<PDF>%PDF)|(?P<HEIF>.{4}ftyp(?:hei|mif1|avif))",
    re.DOTALL,
)
_NUMBER = rb"(?:\s|#[^\r\n]*+)+(\d{1,9})"
_PNM_HEAD = re.compile(rb"P([456])" + 2 * _NUMBER + b"(?:" + _NUMBER + rb")?\s")
_TIFF_TYPES = dict(enumerate(["B", "B", "H", "I", "Q", "B", "B", "H", "I", "Q", "I", "Q", "I"], 1))
_TIFF_TYPES |= {16: "Q", 17: "Q", 18: "Q"}
_TIFF_SIZES = {kind: struct.calcsize(f"<{code}") for kind, code in _TIFF_TYPES.items()}
_THUMBNAIL_OR_MASK = 0b101
_XMP = 700  # it may hold an orientation, and tags above it are private
_METADATA = (33432, 33723, 34377, 34665, 34675)
TAGS = frozenset(
    (
        Tag.NewSubfileType,
        Tag.ImageWidth,
        Tag.ImageLength,
        Tag.BitsPerSample,
        Tag.Compression,
        Tag.PhotometricInterpretation,
        Tag.FillOrder,
        Tag.StripOffsets,
        Tag.Orientation,
        Tag.SamplesPerPixel,
        Tag.StripByteCounts,
        Tag.XResolution,
        Tag.YResolution,
        Tag.TileWidth,
        Tag.TileOffsets,
        Tag.TileByteCounts,
        Tag.SampleFormat,
    )
)
"""Those of a TIFF whose values are read. XMP and private tags are noted, without theirs."""
_PIECES = ((Tag.StripOffsets, Tag.StripByteCounts), (Tag.TileOffsets, Tag.TileByteCounts))


def format_of(data: bytes) -> str:
    """One of KNOWN, another that people bring by mistake, or ""."""
    found = _SIGNATURES.match(data)
    return found.lastgroup or "" if found else ""


def is_whole(kind: str, data: bytes) -> bool:
    if kind == "JPEG":
        start = 2  # skip the segments before the first scan, since a preview has its own end
        while data[start : start + 1] == b"\xff" and data[start + 1 : start + 2] not in b"\xda\xff":
            start += 2 + int.from_bytes(data[start + 2 : start + 4])
        return data.find(b"\xff\xd9", start) >= 0
    if kind == "BMP":
        return int.from_bytes(data[2:6], "little") <= len(data)
    if head := _PNM_HEAD.match(data):
        width, height, is_bits = int(head[2]), int(head[3]), head[1] == b"4"
        depth = (3 if head[1] == b"6" else 1) * (2 if int(head[4] or 0) > 255 else 1)
        start, row = (head.end(3), -(-width // 8)) if is_bits else (head.end(), width * depth)
        return width * height > MAX_PIXELS or start + row * height <= len(data)
    if kind == "GIF":
        return data.rstrip(b"\0\x1a\r\n").endswith(b"\0;")
    return kind != "PNG" or data.rfind(b"IEND") >= 0


def tiff_pages(data: bytes) -> dict[int, Tags]:
    """By frame, those that are pages, up to one more than the limit. Raises ValueError."""
    order, big = "<" if data.startswith(b"II") else ">", b"+" in data[:4]
    counter, word = (struct.Struct(order + code) for code in ("QQ" if big else "HI"))
    entry = struct.Struct(order + ("HHQQ" if big else "HHII"))
    pages: dict[int, Tags] = {}
    seen: set[int] = set()
    try:
        (offset,) = word.unpack_from(data, word.size)
        while offset and offset not in seen and len(pages) <= MAX_PAGES:
            if len(seen) > 3 * MAX_PAGES:
                raise ValueError("has thousands of thumbnails")
            first, tags = offset + counter.size, {}
            end = first + counter.unpack_from(data, offset)[0] * entry.size
            for place in range(first, end, entry.size):
                tag, kind, count, where = entry.unpack_from(data, place)
                size = count * _TIFF_SIZES.get(kind, 0)
                where = where if size > word.size else place + entry.size - word.size
                if where + size > len(data):
                    raise ValueError("file is truncated")
                if tag in TAGS:
                    code = _TIFF_TYPES.get(kind, "x")
                    tags[tag] = struct.unpack_from(f"{order}{count}{code}", data, where)
                elif tag >= _XMP and tag not in _METADATA:
                    tags[tag] = ()
            for starts, lengths in _PIECES:
                pieces = zip(tags.get(starts, ()), tags.get(lengths, ()), strict=False)
                if max(map(sum, pieces), default=0) > len(data):
                    raise ValueError("file is truncated")
            if not sum(tags.get(Tag.NewSubfileType, ())) & _THUMBNAIL_OR_MASK:
                pages[len(seen)] = tags
            seen.add(offset)
            (offset,) = word.unpack_from(data, end)
    except (struct.error, OverflowError) as error:
        raise ValueError("file is truncated") from error
    return pages or {0: {}}
