"""The tutorial's commands, as they stand in its blocks of shell."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def test_its_commands_run_and_the_device_reads_the_inbox(tmp_path):
    text = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"env": os.environ | {"PATH": path}, "capture_output": True, "encoding": "utf-8"}
    done = subprocess.run(["sh", "-ec", script], cwd=tmp_path, **options)
    assert done.returncode == 0, done.stderr
    rows = [line.split("\t") for line in done.stdout.splitlines()[-4:]]
    accepted = [row[1] for row in rows if row[3] == "accepted"]
    assert len(accepted) >= 2
    assert set(accepted) <= {"1200.00", "6045.00", "15000.00"}
    assert len(list((tmp_path / "build/tutorial/pictures").iterdir())) == 4
