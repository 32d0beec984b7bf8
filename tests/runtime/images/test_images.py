import io
import struct
import zlib

import cv2
import numpy as np
import pytest
from PIL import Image, ImageFile

from drawing import draw
from forms import LOSSLESS, deep, saved
from hwr_runtime import ImageError
from hwr_runtime.images import encode_png, load_image, scans_of
from hwr_runtime.images.folders import find_images

PAGE = draw("wave")


FORMS = {
    "bytes": encode_png(PAGE),
    "pillow": Image.fromarray(PAGE),
    "colour": np.dstack([PAGE] * 3),
    "one channel": PAGE[:, :, None],
    "ink on a transparent ground": np.dstack([0 * PAGE] * 3 + [255 - PAGE]),
    "unit floats": PAGE / 255,
    "floats to 255": PAGE.astype(np.float32),
    "16 bits": PAGE.astype(np.uint16) * 257,
    "16-bit PNG": saved(Image.fromarray(PAGE.astype(np.uint16) * 257), "PNG"),
    "column-major": np.asfortranarray(PAGE),
    "padding for alpha": np.dstack([PAGE] * 3 + [0 * PAGE]),
    "floats to 255 with unit alpha": np.dstack([PAGE * 1.0] * 3 + [np.ones(PAGE.shape)]),
    "16-bit TIFF, WhiteIsZero": saved(Image.fromarray(deep(255 - PAGE, 65535)), "TIFF").replace(
        struct.pack("<HHIH", 262, 3, 1, 1), struct.pack("<HHIH", 262, 3, 1, 0)
    ),
    "float TIFF": saved(Image.fromarray(PAGE / np.float32(255)), "TIFF"),
    "BigTIFF": saved(Image.fromarray(PAGE), "TIFF", big_tiff=True),
}
FORMS |= {name: form(PAGE, None) for name, form in LOSSLESS.items()}
FORMS |= {
    f"{kind} by OpenCV, {channels} channels to {white}": cv2.imencode(
        kind, np.dstack([deep(PAGE, white)] * channels)
    )[1].tobytes()
    for kind in (".png", ".tif", ".pnm")
    for channels in (1, 3)
    for white in (4095, 65535)
}
TWO_LEVELS = np.where(PAGE > 127, 255, 0).astype(np.uint8)


def decoded(image):
    return [page().grey for page in scans_of(image)]


def several(kind, pages, **options):
    first, *more = map(Image.fromarray, pages)
    return saved(first, kind, save_all=True, append_images=more, **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_page(form):
    rounding = "OpenCV" in form  # Pillow drops the low byte of colour
    np.testing.assert_allclose(load_image(FORMS[form]).astype(int), PAGE, rtol=0, atol=rounding)


def test_a_file_is_known_by_content_under_any_name(tmp_path):
    (tmp_path / "تونس.jpg").write_bytes(encode_png(PAGE))
    np.testing.assert_array_equal(load_image(tmp_path / "تونس.jpg"), PAGE)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no such file"),
        (b"", "file is empty"),
        (b"some text", "not an image"),
        (encode_png(PAGE)[:300], "file is truncated"),
        (saved(Image.fromarray(PAGE), "JPEG")[:900], "file is truncated"),
    ],
    ids=["missing", "empty", "text", "cut PNG", "cut JPEG"],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "scan").write_bytes(content)
    with pytest.raises(ImageError, match=f"scan: {cause}"):
        load_image(tmp_path / "scan")


@pytest.mark.parametrize(
    "image", [np.zeros(5), np.zeros((0, 4)), np.zeros((3, 9, 9)), np.full((4, 4), np.nan), None]
)
def test_what_is_not_an_image_is_refused(image):
    with pytest.raises(ImageError):
        load_image(image)


def test_a_pillow_image_that_fails_to_decode_late_is_an_image_error():
    with pytest.raises(ImageError, match="truncated"):
        load_image(Image.open(io.BytesIO(encode_png(PAGE)[:300])))


@pytest.mark.parametrize("compression", ["raw", "group3", "group4", "packbits"])
@pytest.mark.parametrize("photometric", [0, 1])
def test_one_bit_tiffs(compression, photometric):
    picture = Image.fromarray(PAGE > 127)
    data = saved(picture, "TIFF", compression=compression, tiffinfo={262: photometric})
    np.testing.assert_array_equal(load_image(data), TWO_LEVELS)


@pytest.mark.parametrize("kind", [bool, np.uint8, np.int64, np.float16])
def test_a_mask_of_any_type_is_not_taken_for_a_black_page(kind):
    np.testing.assert_array_equal(load_image((PAGE > 127).astype(kind)), TWO_LEVELS)


def test_floats_that_resampling_pushed_out_of_range_keep_their_scale():
    np.testing.assert_array_equal(load_image(TWO_LEVELS / 255 * 1.2 - 0.1), TWO_LEVELS)


def test_white_ink_on_a_transparent_ground_does_not_vanish():
    picture = np.dstack([np.full_like(PAGE, 255), 255 - PAGE])
    np.testing.assert_array_equal(load_image(saved(Image.fromarray(picture), "PNG")), 255 - PAGE)


UPRIGHT_FROM = {
    2: np.fliplr,
    3: lambda page: np.rot90(page, 2),
    4: np.flipud,
    5: np.transpose,
    6: np.rot90,
    7: lambda page: np.rot90(page, 2).T,
    8: lambda page: np.rot90(page, -1),
}


@pytest.mark.parametrize("orientation", UPRIGHT_FROM)
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("PNG", {}),
        ("JPEG", {"quality": 100}),
        ("WEBP", {"lossless": True}),
        ("TIFF", {}),
        ("TIFF", {"compression": "tiff_lzw"}),
    ],
)
def test_every_orientation_is_set_upright_once(kind, options, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    data = saved(Image.fromarray(UPRIGHT_FROM[orientation](PAGE)), kind, exif=exif, **options)
    for image in (data, Image.open(io.BytesIO(data))):
        np.testing.assert_allclose(load_image(image).astype(int), PAGE, rtol=0, atol=3)


@pytest.mark.parametrize("kind", ["TIFF", "PNG", "JPEG", "BMP"])
def test_a_fax_gets_square_pixels(kind):
    data = saved(Image.fromarray(PAGE[::2]), kind, dpi=(200, 100))
    assert load_image(data).shape == PAGE.shape


def test_a_fax_on_its_side_is_stretched_along_the_stored_axis():
    picture = Image.fromarray(np.rot90(PAGE)[::2])
    assert load_image(saved(picture, "TIFF", dpi=(200, 100), tiffinfo={274: 6})).shape == PAGE.shape


@pytest.mark.parametrize(
    ("kind", "options"), [("TIFF", {}), ("GIF", {}), ("PNG", {}), ("WEBP", {"lossless": True})]
)
def test_every_page_is_read_and_none_is_passed_over_in_silence(kind, options):
    pages = [PAGE, draw("ring"), draw("zed")]
    np.testing.assert_array_equal(decoded(data := several(kind, pages, **options)), pages)
    with pytest.raises(ImageError, match="has 3 pages"):
        load_image(data)


def test_a_thumbnail_is_not_a_page():
    thumbnail = Image.fromarray(PAGE[::4, ::4])
    thumbnail.encoderinfo = {"tiffinfo": {254: 1}}
    data = saved(Image.fromarray(PAGE), "TIFF", save_all=True, append_images=[thumbnail])
    np.testing.assert_array_equal(load_image(data), PAGE)


WHOLE = {kind: saved(Image.fromarray(PAGE), kind) for kind in ("PNG", "JPEG", "GIF", "WEBP")} | {
    "BMP": saved(Image.fromarray(PAGE), "BMP"),
    "PNM": saved(Image.fromarray(PAGE), "PPM"),
    "TIFF": saved(Image.fromarray(PAGE), "TIFF"),
    "two of G4": several("TIFF", [PAGE > 127, PAGE < 127], compression="group4"),
    "two of GIF": several("GIF", [PAGE, draw("ring")]),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", WHOLE)
@pytest.mark.parametrize("lenient_host", [False, True])
def test_a_file_cut_anywhere_is_an_error_or_has_lost_nothing(name, lenient_host, monkeypatch):
    monkeypatch.setattr(ImageFile, "LOAD_TRUNCATED_IMAGES", lenient_host)
    data, refused = WHOLE[name], 0
    for length in [*range(0, len(data), len(data) // 97), *range(len(data) - 30, len(data))]:
        try:
            np.testing.assert_array_equal(decoded(data[:length]), decoded(data))
        except ImageError:
            refused += 1
    assert refused > 90


@pytest.mark.parametrize("form", ["colour", "unit floats", "ink on a transparent ground"])
def test_the_callers_array_is_never_written_to(recognizer, form):
    for array in (FORMS[form].copy(), 255 - PAGE):
        array.flags.writeable = False
        assert recognizer.recognize(array).label == "wave"


def png_that_claims(width, height):
    data = encode_png(PAGE)
    header = b"IHDR" + struct.pack(">II", width, height) + data[24:29]
    return data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:]


@pytest.mark.parametrize(
    "image",
    [
        png_that_claims(8001, 8000),
        png_that_claims(60000, 60000),
        png_that_claims(40000, 2),
        np.broadcast_to(0.0, (30000, 30000)),
        several("TIFF", [PAGE[:1, :1]] * 1001),
    ],
    ids=["pixels", "far more", "side", "array", "pages"],
)
def test_an_image_over_a_limit_is_refused(image):
    with pytest.raises(ImageError, match="over the limit"):
        decoded(image)


def test_a_folder_gives_images_by_content_and_none_of_its_litter(tmp_path):
    litter = [".DS_Store", "Thumbs.db", "__MACOSX/a.png", "b/._a.png"]
    for name in (*litter, "a.PNG", "b/scan", "b/صك.001"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(encode_png(PAGE))
    (tmp_path / "notes.txt").write_text("BM is no bitmap")
    (tmp_path / "empty.tif").touch()
    found = [path.relative_to(tmp_path).as_posix() for path in find_images(tmp_path)]
    assert found == ["a.PNG", "b/scan", "b/صك.001", "empty.tif"]


def test_every_public_test_file_decodes(real_data):
    files = list(find_images(real_data / "formats"))
    assert len(files) > 170
    assert all(page.dtype == np.uint8 and page.ndim == 2 for f in files for page in decoded(f))


def test_public_test_files_of_one_picture_decode_alike(real_data):
    png, tiff = real_data / "formats/pngsuite", real_data / "formats/libtiff"
    groups = [
        *([path, png / path.name.replace("basi", "basn")] for path in png.glob("basi*")),
        *([path, png / path.name.replace("i3p", "n3p")] for path in png.glob("s??i3p*")),
        *(list(png.glob(names)) for names in ("oi?n0g16*", "oi?n2c16*", "z0*", "tb[bg]n2c16*")),
        [png / "tbbn3p08.png", png / "tbwn3p08.png", png / "tp1n3p08.png", png / "tbrn2c08.png"],
        *(list(tiff.glob(names)) for names in ("minisblack-1c-*", "miniswhite-*", "rgb-3c-*")),
    ]
    for first, *others in groups:
        for other in others:
            difference = np.abs(load_image(first).astype(int) - load_image(other))
            assert difference.mean() < 1, (first.name, other.name)


def test_a_scanners_private_tags_are_passed_over_quietly(capfd):
    data = saved(Image.fromarray(PAGE > 127), "TIFF", compression="group4", tiffinfo={40000: "x"})
    np.testing.assert_array_equal(load_image(data), TWO_LEVELS)
    assert not capfd.readouterr().err
