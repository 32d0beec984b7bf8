"""JPEG 2000, AVIF, HEIC, PDF and old-style JPEG TIFF; open files; and what is not an image."""

import base64
import io
import struct
import subprocess
import sys
from unittest.mock import Mock

import cv2
import numpy as np
import pypdfium2
import pytest
from PIL import Image

from drawing import draw
from forms import one_bit, saved
from hwr_runtime import ImageError
from hwr_runtime.images import load_image, scans_of
from hwr_runtime.images.containers import tiff_pages
from hwr_runtime.images.folders import find_images
from hwr_runtime.images.quiet import OPENCV_LOG

PAGE = cv2.resize(draw("wave"), (160, 96))
FILES = {
    "jp2": saved(PAGE, "JPEG2000"),
    "j2k": saved(PAGE, "JPEG2000", no_jp2=True),
    "avif": saved(PAGE, "AVIF", quality=90, speed=10),
    "pdf": saved(PAGE, "PDF", resolution=300, quality=95),
}


def difference(page):
    return np.abs(page.astype(int) - PAGE).mean()


@pytest.mark.parametrize("suffix", FILES)
def test_a_file_has_its_own_pixels_and_is_refused_if_it_is_cut_short(suffix):
    data = FILES[suffix]
    assert difference(load_image(data)) < 1.5
    for length in (len(data) // 2, len(data) - 20):
        with pytest.raises(ImageError, match="truncated"):
            load_image(data[:length])


def test_a_heic_is_read(stored_heic):
    assert difference(load_image(stored_heic)) < 3
    with pytest.raises(ImageError, match="truncated"):
        load_image(stored_heic[:-20])


@pytest.fixture
def stored_heic(request):
    """PAGE, as pillow-heif encodes it."""
    return (request.config.rootpath / "tests/stored/wave.heic").read_bytes()


def test_each_page_of_a_pdf_is_drawn_at_the_resolution_of_its_scan():
    first, second = one_bit(PAGE), one_bit(np.tile(PAGE, 2))
    data = saved(first, "PDF", resolution=204, save_all=True, append_images=[second])
    for page, picture in zip(scans_of(data), (first, second), strict=True):
        assert np.array_equal(page().grey > 127, np.asarray(picture))


def pdf_of_strips(count):
    """PAGE at 300 dpi, as so many images."""
    pdf, points = pypdfium2.PdfDocument.new(), 72 / 300
    page = pdf.new_page(160 * points, 96 * points)
    for place, strip in enumerate(np.split(PAGE, count)[::-1]):
        image, height = pypdfium2.PdfImage.new(pdf), len(strip) * points
        image.set_bitmap(pypdfium2.PdfBitmap.from_pil(Image.fromarray(strip)))
        image.set_matrix(
            pypdfium2.PdfMatrix().scale(160 * points, height).translate(0, place * height)
        )
        page.insert_obj(image)
    page.gen_content()
    return pdf


def within_a_form(source, scale, degrees):
    """A page that shows another as a form XObject, scaled and turned clockwise."""
    pdf, (width, height) = pypdfium2.PdfDocument.new(), source[0].get_size()
    form, matrix = source.page_as_xobject(0, pdf).as_pageobject(), pypdfium2.PdfMatrix()
    if degrees:
        matrix, width, height = matrix.rotate(degrees).translate(0, width), height, width
    form.transform(matrix.scale(scale, scale))
    (page := pdf.new_page(width * scale, height * scale)).insert_obj(form)
    page.gen_content()
    return pdf


@pytest.mark.parametrize(
    ("strips", "forms"),
    [(12, []), (1, [(0.5, 0)]), (1, [(3, 0)]), (6, [(4, 0), (0.5, 0)]), (6, [(2, 90)])],
    ids=["strips", "shrunk", "enlarged", "nested", "turned"],
)
def test_a_scan_in_strips_or_in_forms_keeps_its_pixels(strips, forms):
    pdf = pdf_of_strips(strips)
    for scale, degrees in forms:
        pdf = within_a_form(pdf, scale, degrees)
    pdf.save(file := io.BytesIO())
    turns = sum(degrees for _, degrees in forms) // 90
    assert difference(np.rot90(load_image(file.getvalue()), turns)) < 5  # a strip may gain a row


def test_a_pdf_is_opened_once_for_all_its_pages(monkeypatch):
    data = saved(one_bit(PAGE), "PDF", save_all=True, append_images=[one_bit(PAGE)] * 3)
    monkeypatch.setattr(pypdfium2, "PdfDocument", opening := Mock(wraps=pypdfium2.PdfDocument))
    assert [page().grey.shape for page in scans_of(data)] == [PAGE.shape] * 4
    assert opening.call_count == 1


def test_without_the_extra_the_error_names_the_file_and_the_extra(
    tmp_path, monkeypatch, stored_heic
):
    for name, data, module in (
        ("a.pdf", FILES["pdf"], "pypdfium2"),
        ("a.heic", stored_heic, "pi_heif"),
    ):
        monkeypatch.setitem(sys.modules, module, None)
        (tmp_path / name).write_bytes(data)
        with pytest.raises(ImageError, match=rf"{name}: .*pip install '\.\[formats\]'"):
            load_image(tmp_path / name)


def test_no_image_in_a_folder_is_skipped_in_silence(tmp_path):
    files = {f"a.{x}": data for x, data in FILES.items()} | {"b": FILES["jp2"], "c.jxl": b"?"}
    for name, data in (files | {"notes.txt": b"notes"}).items():
        (tmp_path / name).write_bytes(data)
    assert {path.name for path in find_images(tmp_path)} == files.keys()


def old_style_tiff(body, places, **more):
    """`places` are the tags that point into `body`, each with its offset there."""
    tags = {256: 160, 257: 96, 258: 8, 259: 6, 262: 1, 277: 1, 278: 96, 512: 1}
    tags |= {tag: 8 + place for tag, place in places.items()} | {
        int(k[1:]): x for k, x in more.items()
    }
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, tags[tag]) for tag in sorted(tags))
    return (
        b"II*\0"
        + struct.pack("<I", 8 + len(body))
        + body
        + struct.pack("<H", len(tags))
        + entries
        + bytes(4)
    )


@pytest.mark.parametrize("layout", ["whole", "in the strip", "header apart", "tables"])
def test_a_grey_old_style_jpeg_tiff_has_its_jpegs_pixels(layout):
    jpeg = saved(PAGE, "JPEG")
    scan, first = jpeg.index(b"\xff\xda") + 10, jpeg.index(b"\xff\xc4")
    tables = {
        519: jpeg.index(b"\xff\xdb") + 5,
        520: first + 5,
        521: jpeg.index(b"\xff\xc4", first + 2) + 5,
    }
    data = {
        "whole": old_style_tiff(jpeg, {273: 0, 513: 0}, t279=len(jpeg), t514=len(jpeg)),
        "in the strip": old_style_tiff(jpeg, {273: 0}, t279=len(jpeg)),
        "header apart": old_style_tiff(jpeg, {273: scan, 513: 0}, t279=len(jpeg) - scan, t514=scan),
        "tables": old_style_tiff(jpeg, {273: scan} | tables, t279=len(jpeg) - scan - 2),
    }[layout]
    assert np.array_equal(load_image(data), np.asarray(Image.open(io.BytesIO(jpeg))))


def test_an_open_file_is_read_from_where_it_stands_and_left_open(tmp_path):
    (tmp_path / "a.png").write_bytes(b"skip" + saved(PAGE, "PNG"))
    with (tmp_path / "a.png").open("rb") as file:
        file.seek(4)
        assert np.array_equal(load_image(file), PAGE)
        with pytest.raises(ImageError, match=r"a\.png: file is empty"):
            load_image(file)
    with (tmp_path / "a.png").open() as file, pytest.raises(ImageError, match="open it with 'rb'"):
        load_image(file)


@pytest.mark.parametrize("prefix", ["", "data:image/png;base64,"])
@pytest.mark.parametrize("kind", ["PNG", "JPEG", "BMP", "JPEG2000"])
def test_base64_gets_a_short_error_that_says_what_it_is(prefix, kind):
    text = prefix + base64.b64encode(saved(PAGE, kind)).decode()
    for given in (text, text.encode()):
        with pytest.raises(ImageError, match="is base64") as caught:
            load_image(given)
        assert len(str(caught.value)) < 250


def test_a_damaged_tiff_prints_nothing_in_a_program_that_imports_hwr(tmp_path):
    for name, compression in (("g4", "group4"), ("g3", "group3")):
        data = saved(one_bit(PAGE), "TIFF", compression=compression)
        tags = tiff_pages(data)[0]
        start, count = tags[273][0], struct.pack("<HHII", 279, 4, 1, tags[279][0])
        (tmp_path / f"{name}-count").write_bytes(data.replace(count, count[:8] + bytes(4)))
        (tmp_path / f"{name}-codes").write_bytes(data[: start + 9] + bytes(30) + data[start + 39 :])
    program = (
        "import contextlib, sys; from hwr_runtime import ImageError, images\n"
        "for path in sys.argv[1:]:\n"
        "    with contextlib.suppress(ImageError): images.load_image(path)"
    )
    done = subprocess.run([sys.executable, "-c", program, *tmp_path.iterdir()], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_hosts_level_of_opencvs_log_is_restored():
    before = OPENCV_LOG.getLogLevel()
    OPENCV_LOG.setLogLevel(2)
    load_image(saved(one_bit(PAGE), "TIFF", compression="group4"))
    after = OPENCV_LOG.getLogLevel()
    OPENCV_LOG.setLogLevel(before)
    assert after == 2
