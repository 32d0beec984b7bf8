"""Past a limit the refusal comes before the allocation: each runs with little memory and time."""

import json
import resource
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from bundles import parts_of, rewrite
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors

BUNDLE = Path(__file__).with_name("stored") / "bundle-1.hwr"
# The cap is set once the libraries are in, at 150 MB above what they took.
CAPPED = """
import resource, sys
from hwr_runtime.cli import main
pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 150_000_000,) * 2)
sys.exit(main(sys.argv[1:]))
"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does"),
]


def refusal(bundle, image):
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, bundle, image],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (20, 20)),
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
    return done.stderr


def sparse(path, start, size, end=b""):
    with path.open("wb") as file:
        file.write(start)
        file.truncate(size)
        file.seek(size)
        file.write(end)
    return path


def test_pixels(tmp_path):
    assert "over the limit" in refusal(
        BUNDLE, sparse(tmp_path / "a", b"P6 9000 9000 255\n", 2 * 10**6)
    )


def test_the_size_of_an_image_file(tmp_path):
    assert "over the limit" in refusal(BUNDLE, sparse(tmp_path / "a", b"P5 9 9 255\n", 10**9))
    assert "not an image" in refusal(BUNDLE, "/dev/zero")


def test_a_bundle_of_millions_of_parts(tmp_path):
    end = struct.pack("<4s4H2IH", b"PK\5\6", 0, 0, 65535, 65535, 10**9, 0, 0)
    assert "over the limit" in refusal(sparse(tmp_path / "a.hwr", b"PK\1\2", 10**9, end), "a")


@pytest.mark.parametrize("size", [10**9, 4 * 10**9])
def test_a_bundle_that_would_unpack_to_too_much(tmp_path, size):
    with zipfile.ZipFile(tmp_path / "a.hwr", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", b"{}")
        archive.filelist[0].file_size = size
    assert "over the limit" in refusal(tmp_path / "a.hwr", "a")


def test_classes(tmp_path):
    assert "100,000 classes" in refusal(rewrite(BUNDLE, tmp_path / "a", classes=[0] * 100_001), "a")


def test_a_long_label(tmp_path):
    classes = json.loads(parts_of(BUNDLE)["manifest.json"])["classes"]
    classes[0]["label"] = "a" * 257
    assert "256 characters" in refusal(rewrite(BUNDLE, tmp_path / "a", classes=classes), "a")


def test_small_tensors_that_would_be_padded_to_gigabytes(tmp_path):
    parts = {name: data for name, data in parts_of(BUNDLE).items() if name.startswith("classes/")}
    changes = {
        name: pack_tensors(unpack_tensors(data) | {"pca.basis": np.zeros(shape, np.float32)})
        for (name, data), shape in zip(parts.items(), [(1, 50000, 1), (1, 1, 50000)], strict=False)
    }
    assert "over the limit" in refusal(rewrite(BUNDLE, tmp_path / "a", changes, True), "a")
