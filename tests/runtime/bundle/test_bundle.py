import contextlib
import json

import numpy as np
import pytest
import safetensors.numpy

from bundles import parts_of, rewrite
from drawing import draw
from hwr_runtime import BundleError, Recognizer
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors


def test_tensor_files_are_safetensors():
    tensors = {"a": np.arange(3, dtype=np.uint8), "b": np.eye(2, dtype=np.float32)}
    np.testing.assert_equal(safetensors.numpy.load(pack_tensors(tensors)), tensors)
    np.testing.assert_equal(unpack_tensors(safetensors.numpy.save(tensors)), tensors)


@pytest.mark.parametrize("change", [b"other", None], ids=["changed", "missing"])
def test_damage_to_any_part_is_named(bundle, tmp_path, change):
    for part in parts_of(bundle).keys() - {"manifest.json"}:
        with pytest.raises(BundleError, match=f"bad.hwr: bundle is damaged: '?{part}"):
            Recognizer.load(rewrite(bundle, tmp_path / "bad.hwr", {part: change}))


def test_a_nonsense_part_with_the_right_hash_is_refused_on_loading(bundle, tmp_path):
    for part in parts_of(bundle):
        if not part.startswith(("probes", "manifest")):
            with pytest.raises(BundleError, match=part):
                Recognizer.load(rewrite(bundle, tmp_path / "bad.hwr", {part: b"{}"}, rehash=True))


def test_class_tensors_of_another_size_are_refused_on_loading(bundle, tmp_path):
    parts = parts_of(bundle)
    spec = json.loads(parts["fusion.json"])
    del spec["sources"]["box"]["projection"]
    changed = rewrite(
        bundle, tmp_path / "bad.hwr", {"fusion.json": json.dumps(spec).encode()}, True
    )
    with pytest.raises(BundleError, match=r"box\.onnx"):
        Recognizer.load(changed)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 99}, "format 99 is newer"), ({"min_runtime": "10.0.0"}, "needs hwr 10.0.0")],
)
def test_a_newer_bundle_asks_for_an_upgrade(bundle, tmp_path, change, message):
    with pytest.raises(BundleError, match=f"new.hwr: .*{message}.*upgrade"):
        Recognizer.load(rewrite(bundle, tmp_path / "new.hwr", future_key=1, **change))


def test_a_cut_file_is_refused(bundle, tmp_path):
    (tmp_path / "cut.hwr").write_bytes(bundle.read_bytes()[:5000])
    with pytest.raises(BundleError, match=r"cut\.hwr: .*truncated"):
        Recognizer.load(tmp_path / "cut.hwr")


def test_a_model_folder_is_not_mistaken_for_a_bundle(shared_model):
    with pytest.raises(BundleError, match="hwr-export"):
        Recognizer.load(shared_model)


def test_a_flipped_byte_is_refused_or_harmless(bundle, recognizer, tmp_path):
    data, expected = bundle.read_bytes(), recognizer.recognize(draw("ring"))
    for position in [*range(0, 900, 37), *range(len(data) - 900, len(data), 23)]:
        damaged = bytearray(data)
        damaged[position] ^= 0x41
        (tmp_path / "bad.hwr").write_bytes(damaged)
        with contextlib.suppress(BundleError):
            assert Recognizer.load(tmp_path / "bad.hwr").recognize(draw("ring")) == expected


@pytest.mark.parametrize(("name", "value"), [("gain", -1), ("dm", np.inf), ("box.mean", np.nan)])
def test_a_class_whose_values_would_spoil_the_scores_is_refused(bundle, tmp_path, name, value):
    part, data = next(each for each in parts_of(bundle).items() if each[0].startswith("classes/"))
    tensors = unpack_tensors(data)
    changes = {part: pack_tensors(tensors | {name: np.full_like(tensors[name], value)})}
    with pytest.raises(BundleError, match=f"{name} must be from"):
        Recognizer.load(rewrite(bundle, tmp_path / "bad.hwr", changes, rehash=True))
