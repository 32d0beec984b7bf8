import io
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import pytest

from drawing import draw
from hwr_runtime import ImageError, LabelError, Recognizer
from hwr_runtime.images import encode_png
from hwr_runtime.words.lookalikes import with_hint


def test_figures_by_new_hands_are_read(recognizer):
    for figure in recognizer.labels:
        assert {recognizer.recognize(draw(figure, hand)).label for hand in range(50, 55)} == {
            figure
        }


def test_top_limits_the_candidates_and_the_best_comes_first(recognizer):
    two, every = (recognizer.recognize(draw("ring"), top=top).candidates for top in (2, 99))
    assert (len(every), two) == (3, every[:2])
    assert 1 >= every[0].score > every[1].score >= every[2].score >= 0


def test_allowed_narrows_the_choice_and_keeps_the_scores(recognizer):
    free = recognizer.recognize(draw("ring"))
    narrowed = recognizer.recognize(draw("ring"), allowed=["wave ", "cross"])
    assert narrowed.candidates == free.candidates[1:]


@pytest.mark.parametrize(("allowed", "message"), [(["ring", "rnig"], "'rnig'"), ([], "no label")])
def test_allowed_labels_must_be_in_the_lexicon(recognizer, allowed, message):
    with pytest.raises(LabelError, match=message):
        recognizer.recognize(draw("ring"), allowed=allowed)


def test_a_blank_image_has_no_label(recognizer):
    result = recognizer.recognize(np.full((40, 90), 255, np.uint8))
    assert (result.label, result.candidates, result.error) == (None, (), None)


def test_a_bad_image_raises_alone_and_not_in_a_batch(recognizer):
    with pytest.raises(ImageError):
        recognizer.recognize("missing.png")
    images = [draw("ring"), "missing.png", draw("wave")]
    results = recognizer.recognize_batch(iter(images), allowed=iter(["ring", "wave"]))
    assert [result.label for result in results] == ["ring", None, "wave"]
    assert results[1].error == "missing.png: no such file or directory"


def test_threads_get_the_answers_of_one(recognizer):
    images = [draw(figure, hand) for figure in recognizer.labels for hand in range(10)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(recognizer.recognize, images)) == recognizer.recognize_batch(images)


def test_a_long_batch_gives_exactly_the_single_answers_from_one_reused_buffer(recognizer):
    drawn = [draw(figure, hand) for hand in range(25) for figure in recognizer.labels]
    frames = [cv2.resize(image, (160, 80)) for image in drawn]
    frames[31][:] = frames[32][:] = 255

    def camera(buffer):
        for frame in frames:
            buffer[:] = frame
            yield buffer

    results = recognizer.recognize_batch(camera(np.empty_like(frames[0])))
    assert results == [recognizer.recognize(frame) for frame in frames]


def test_a_batch_of_large_pages_does_not_hold_them_all(recognizer):
    pages = [np.pad(draw("ring"), 1500, constant_values=255)] * 12
    tracemalloc.start()
    try:
        recognizer.recognize_batch(pages)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * pages[0].size


@pytest.mark.parametrize(
    "one", ["a.png", Path("a.png"), bytearray(9), draw("ring"), np.dstack([draw("ring")] * 3)]
)
def test_one_image_is_not_taken_for_a_batch(recognizer, one):
    with pytest.raises(TypeError, match="use recognize"):
        recognizer.recognize_batch(one)


def test_a_stack_of_images_is_a_batch(recognizer):
    results = recognizer.recognize_batch(np.stack([draw("ring")] * 2))
    assert [result.label for result in results] == ["ring", "ring"]


def test_the_constructor_points_to_load(bundle):
    with pytest.raises(TypeError, match="load"):
        Recognizer(bundle)


def test_an_open_file_is_one_image(recognizer):
    data = encode_png(draw("wave"))
    assert recognizer.recognize(io.BytesIO(data)).label == "wave"
    assert [x.label for x in recognizer.recognize_batch([io.BytesIO(data)])] == ["wave"]
    with pytest.raises(TypeError, match="use recognize for one"):
        recognizer.recognize_batch(io.BytesIO(data))


def test_an_unknown_label_that_looks_like_a_known_one_gets_a_hint(recognizer):
    with pytest.raises(LabelError, match="did you mean 'ring'"):
        recognizer.recognize(draw("ring"), allowed=["Ring"])
    assert with_hint("یكون", ["كان", "يكون"]) == (
        "'یكون' (did you mean 'يكون', which has U+064A ARABIC LETTER YEH "
        "and has no U+06CC ARABIC LETTER FARSI YEH?)"
    )
    with pytest.raises(LabelError, match=r"and 995 more$"):
        recognizer.recognize(draw("ring"), allowed=map(str, range(1000)))
