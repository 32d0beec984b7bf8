import io

import numpy as np
import pytest
from PIL import Image

from drawing import draw
from hwr_runtime import ImageError
from hwr_runtime.images import encode_png, load_image

PAGE = draw("wave")


def encoded(picture, kind, **options):
    buffer = io.BytesIO()
    picture.save(buffer, kind, **options)
    return buffer.getvalue()


FORMS = {
    "bytes": encode_png(PAGE),
    "pillow": Image.fromarray(PAGE),
    "colour": np.dstack([PAGE] * 3),
    "one channel": PAGE[:, :, None],
    "ink on a transparent ground": np.dstack([0 * PAGE] * 3 + [255 - PAGE]),
    "unit floats": PAGE / 255,
    "floats to 255": PAGE.astype(np.float32),
    "16 bits": PAGE.astype(np.uint16) * 257,
    "16-bit PNG": encoded(Image.fromarray(PAGE.astype(np.uint16) * 257), "PNG"),
    "column-major": np.asfortranarray(PAGE),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_page(form):
    np.testing.assert_array_equal(load_image(FORMS[form]), PAGE)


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
        (encoded(Image.fromarray(PAGE), "JPEG")[:900], "file is truncated"),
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
