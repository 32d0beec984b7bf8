"""Inspects an image file without decoding it: its format, its pages, whether it is truncated.

Pillow decodes some truncated files with only a warning, and all of them if the host program has
told it to. They are caught here, because half a word must never be recognised.
"""

import re
import struct
from typing import TypeAlias

from PIL.ExifTags import Base as Tag

from hwr_runtime._internal.limits import MAX_PAGES, MAX_PIXELS

Tags: TypeAlias = dict[int, tuple[int, ...]]
"""The tags of one TIFF page: the values of each, by tag number."""

KNOWN = ("PNG", "JPEG", "TIFF", "BMP", "PNM", "WebP", "GIF", "JPEG2000", "AVIF", "HEIC", "PDF")
SIGNATURE_BYTES = 48

_SIGNATURES = re.compile(
    rb"(?P<PNG>\x89PNG)|(?P<JPEG>\xff\xd8\xff)|(?P<TIFF>II[*+]\0|MM\0[*+])|(?P<BMP>BM.{12}.\0)"
    rb"|(?P<PNM>P[1-6]\s+[\d#])|(?P<WebP>RIFF.{4}WEBP)|(?P<GIF>GIF8[79]a)"
    rb"|(?P<JPEG2000>\0\0\0\x0cjP  |\xff\x4f\xff\x51)|(?P<PDF>%PDF-)"
    rb"|(?P<AVIF>.{4}ftyp(?:.{4}){0,8}?avi[fs])|(?P<HEIC>.{4}ftyp(?:hei|hev|mif1))",
    re.DOTALL,
)
_NUMBER = rb"(?:\s|#[^\r\n]*+)+(\d{1,9})"
_PNM_HEAD = re.compile(rb"P([456])" + 2 * _NUMBER + b"(?:" + _NUMBER + rb")?\s")
_TIFF_TYPES = dict(enumerate(["B", "B", "H", "I", "Q", "B", "B", "H", "I", "Q", "I", "Q", "I"], 1))
_TIFF_TYPES |= {16: "Q", 17: "Q", 18: "Q"}
_TIFF_SIZES = {kind: struct.calcsize(f"<{code}") for kind, code in _TIFF_TYPES.items()}
_THUMBNAIL_OR_MASK = 0b101  # bits of NewSubfileType
_XMP = 700  # this tag may hold an orientation, and tags above it are private
_METADATA = (33432, 33723, 34377, 34665, 34675)  # copyright, IPTC, Photoshop, Exif, ICC profile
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
"""The TIFF tags whose values are read. XMP and private tags are listed with empty values."""
_PIECES = ((Tag.StripOffsets, Tag.StripByteCounts), (Tag.TileOffsets, Tag.TileByteCounts))


def format_of(data: bytes) -> str:
    """Return the one of KNOWN that a file's first bytes show, or "" if they show none."""
    found = _SIGNATURES.match(data)
    return found.lastgroup or "" if found else ""


def is_whole(kind: str, data: bytes) -> bool:
    """Return False if a file of format `kind` is truncated. TIFF is checked by `tiff_pages`."""
    if kind == "JPEG":
        start = 2  # skip to the first scan, since an embedded preview has its own end marker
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
    if kind in ("AVIF", "HEIC"):
        return _boxes_fit(data)
    if kind == "JPEG2000":
        return b"\xff\xd9" in data.rpartition(b"\xff\x93")[2]  # it ends after its last data
    return data.rfind({"PNG": b"IEND", "PDF": b"%%EOF"}.get(kind, b"")) >= 0


def _boxes_fit(data: bytes) -> bool:
    """Whether a file of ISO boxes is as long as they say. A length below 8 is stated elsewhere."""
    place = 0
    while (length := int.from_bytes(data[place : place + 4])) >= 8:
        place += length
    return place <= len(data)


def tiff_pages(data: bytes) -> dict[int, Tags]:
    """Return the tags of each page of a TIFF, by frame number. Raises ValueError.

    Thumbnails and masks are left out. It stops one page after MAX_PAGES, so that the caller can see
    that the limit is exceeded.
    """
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
