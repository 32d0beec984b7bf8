"""The short cuts give what Pillow gives, or decline."""

import io

import numpy as np
import pytest
from PIL import Image

from forms import saved
from hwr_runtime import ImageError
from hwr_runtime.images import load_image
from hwr_runtime.images.containers import tiff_pages
from hwr_runtime.images.fast_paths import plain_tiff

NOISE = np.random.default_rng(0).integers(0, 256, (310, 301), np.uint8)  # several PNG chunks
GREY, BITS = Image.fromarray(NOISE), Image.fromarray(NOISE > 99)


def by_pillow(data):
    return np.asarray(Image.open(io.BytesIO(data)).convert("L"))


def with_tag(data, tag, value):
    """Sets a short that is there, or turns PlanarConfiguration into it."""
    entry = [number.to_bytes(2, "little") + b"\3\0\1\0\0\0" for number in (tag, 284)]
    place = data.index(entry[0] if entry[0] in data[:200] else entry[1])
    return data[:place] + entry[0] + value.to_bytes(2, "little") + data[place + 10 :]


@pytest.mark.parametrize(
    "data",
    [
        saved(BITS, "TIFF"),
        with_tag(saved(BITS, "TIFF"), 262, 0),
        saved(BITS, "TIFF", compression="group4"),
        saved(BITS, "TIFF", compression="group3"),
    ],
    ids=["bits", "white is zero", "G4", "G3"],
)
def test_a_plain_tiff_has_pillows_pixels(data):
    assert np.array_equal(plain_tiff(data, tiff_pages(data)[0]), by_pillow(data))


@pytest.mark.parametrize(
    "data",
    [
        with_tag(saved(BITS, "TIFF"), 266, 2),
        saved(BITS, "TIFF", tiffinfo={278: 16}),
        saved(BITS, "TIFF", tiffinfo={700: b'<x tiff:Orientation="3"/>'}),
        saved(GREY, "TIFF"),
    ],
    ids=["rightmost first", "strips", "XMP", "grey"],
)
def test_another_tiff_is_left_to_pillow(data):
    assert plain_tiff(data, tiff_pages(data)[0]) is None
    assert np.array_equal(load_image(data), by_pillow(data))


@pytest.mark.parametrize("picture", [GREY, BITS])
@pytest.mark.parametrize("compression", ["tiff_lzw", "packbits"])
def test_a_tiff_whose_compressed_data_stops_halfway_is_refused(picture, compression):
    data = bytearray(saved(picture, "TIFF", compression=compression))
    tags = tiff_pages(bytes(data))[0]
    start, half = tags[273][0], tags[279][0] // 2
    data[start + half : start + 2 * half] = bytes(half)
    with pytest.raises(ImageError):
        load_image(data)


def test_a_png_with_rows_missing_is_refused():
    whole = saved(GREY, "PNG")
    with pytest.raises(ImageError, match="truncated"):
        load_image(whole[: whole.rindex(b"IDAT") - 4] + whole[-12:])
