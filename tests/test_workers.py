"""Worker processes end with the command that started them."""

import subprocess
import sys
import time
from pathlib import Path

import pytest

from drawing import draw
from fleets import until
from hwr_runtime.images import encode_png

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]

TRAINING = """
import time
from hwr_trainer.parallel.workers import in_parallel
for _ in in_parallel(time.sleep, [0.2] * 1000, 2, ""):
    print(flush=True)
"""


def is_running(number):
    try:
        return Path(f"/proc/{number}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("command", ["hwr-recognize", "training"])
def test_no_worker_outlives_a_terminated_command(command, bundle, tmp_path):
    (tmp_path / "a.png").write_bytes(encode_png(draw("ring")))
    arguments = [sys.executable, "-c", TRAINING]
    if command == "hwr-recognize":
        arguments = [
            Path(sys.executable).with_name(command),
            bundle,
            "--jobs",
            "2",
            *["a.png"] * 20_000,
        ]
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        time.sleep(0.5)
        lists = Path(f"/proc/{parent.pid}/task").glob("*/children")
        children = [number for each in lists for number in each.read_text().split()]
        parent.terminate()
    assert len(children) >= 2
    until(lambda: not any(map(is_running, children)))
