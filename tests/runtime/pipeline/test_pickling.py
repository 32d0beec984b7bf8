"""A recogniser in other processes."""

import multiprocessing
import pickle
import shutil
import subprocess
import sys

import pytest

from drawing import draw
from hwr_runtime import Recognizer


@pytest.mark.parametrize("follow", [False, True])
def test_a_pool_maps_a_recognisers_method(bundle, follow):
    pages = [draw("ring"), draw("wave"), draw("cross")]
    with (
        Recognizer.load(bundle, follow=follow) as one,
        multiprocessing.get_context("spawn").Pool(1) as pool,
    ):
        assert pool.map(one.recognize, pages, 1) == list(map(one.recognize, pages))
        assert len(pickle.dumps(one)) < 1000


def test_another_process_never_reads_with_a_model_that_replaced_the_file(bundles, tmp_path):
    recognizer = Recognizer.load(path := shutil.copy(bundles[1], tmp_path / "a.hwr"))
    shutil.copy(bundles[2], path)
    data = pickle.dumps(recognizer)
    assert pickle.loads(data).model == recognizer.model
    program = "import pickle, sys; x = pickle.load(sys.stdin.buffer); print('unpickled'); x.labels"
    done = subprocess.run([sys.executable, "-c", program], input=data, capture_output=True)
    assert done.stdout.strip() == b"unpickled"
    assert b"a.hwr: was replaced" in done.stderr
