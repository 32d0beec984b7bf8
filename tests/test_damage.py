"""Whatever is done to a file, it is read or it raises one of our own errors."""

import json
import tomllib
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from bundles import parts_of, rewrite
from drawing import draw
from forms import LOSSLESS
from hwr_runtime import FieldError, HwrError, Recognizer
from hwr_runtime._internal.schema import SchemaError, parse
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.cli.output import as_json
from hwr_trainer.datasets import read_samples
from hwr_trainer.datasets.lexicon import read_lexicon
from hwr_trainer.extraction.assets import resolve_assets
from hwr_trainer.recipes import Recipe, built_in_recipes, load_recipe

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

STORED = Path(__file__).with_name("stored")
RECIPES = Path(__file__).parents[1] / "trainer/hwr_trainer/recipes/built_in"
BUNDLES = ["bundle-1.hwr", "closed-bundle-1.hwr", "compact-bundle-1.hwr"]
BUNDLES += [
    "packed-bundle-2.hwr",
    "form-bundle-2.hwr",
    "documents-2/cheque.hwr",
    "members-bundle-3.hwr",
]
WAVE = draw("wave")
ODD_VALUES = st.sampled_from(
    [None, True, -1, 0, 1, 2**70, 1e300, 1e-320, float("nan"), "", "box", "\ud800", [], [[]], {}]
)
PIECES = st.sampled_from([b"", b"\0", b"\xff\xff\xff\x7f", b'"', b"\n", b",", b"\r"]) | st.binary(
    max_size=4
)


@st.composite
def damaged(draw, data):
    for _ in range(draw(st.integers(1, 3))):
        place, piece = draw(st.integers(0, 10**6)) * 7919 % (len(data) + 1), draw(PIECES)
        gone = draw(st.sampled_from([len(piece), len(piece), 0, 7, len(data)]))
        data = data[:place] + piece + data[place + gone :]
    return data


def with_an_odd_value(tree, data):
    node = tree
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if node[key] and isinstance(node[key], dict | list) and data.draw(st.integers(0, 7)):
            node = node[key]
        else:
            node[key] = data.draw(ODD_VALUES)
            return tree


def read_with(path):
    with suppress(HwrError):
        recognizer = Recognizer.load(path)
        asks = [*({"field": name} for name in recognizer.fields), {}, {"document": True}]
        for options in asks:
            with suppress(FieldError):
                (result,) = recognizer.recognize_batch([WAVE], **options)
                json.loads(as_json("a", result).encode(), parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@pytest.mark.parametrize("name", BUNDLES)
@given(st.data())
def test_a_damaged_bundle(scratch, name, data):
    (scratch / "a.hwr").write_bytes(data.draw(damaged((STORED / name).read_bytes())))
    read_with(scratch / "a.hwr")


@pytest.mark.parametrize("name", BUNDLES)
@settings(max_examples=250)
@given(st.data())
def test_a_damaged_part_with_the_right_hash(scratch, name, data):
    parts = parts_of(STORED / name)
    part = data.draw(
        st.sampled_from([p for p in parts if not p.startswith(("probes", "manifest"))])
    )
    if part.endswith(".json"):
        changed = json.dumps(with_an_odd_value(json.loads(parts[part]), data)).encode()
    elif part.endswith("tensors") and data.draw(st.booleans()):
        tensors = unpack_tensors(parts[part])
        key = data.draw(st.sampled_from(sorted(tensors)))
        shapes = st.just(tensors[key].shape) | array_shapes(
            min_dims=0, max_dims=5, min_side=0, max_side=3
        )
        kinds = st.sampled_from([np.float32, np.float32, np.int32])
        changed = pack_tensors(tensors | {key: data.draw(arrays(kinds, shapes))})
    else:
        changed = data.draw(damaged(parts[part]))
    read_with(rewrite(STORED / name, scratch / "a.hwr", {part: changed}, rehash=True))


@settings(max_examples=150)
@given(st.data())
def test_an_odd_value_in_a_bundles_manifest(scratch, data):
    manifest = with_an_odd_value(json.loads(parts_of(STORED / BUNDLES[0])["manifest.json"]), data)
    read_with(rewrite(STORED / BUNDLES[0], scratch / "a.hwr", **manifest))


@settings(max_examples=200)
@given(st.sampled_from(built_in_recipes()), st.data())
def test_a_damaged_recipe(scratch, name, data):
    whole = (RECIPES / f"{name}.toml").read_bytes()
    (scratch / "a.toml").write_bytes(data.draw(damaged(whole)))
    with suppress(HwrError):
        load_recipe(scratch / "a.toml")
    with suppress(SchemaError, HwrError):
        resolve_assets(parse(Recipe, with_an_odd_value(tomllib.loads(whole.decode()), data)), name)


@settings(max_examples=200)
@given(st.sampled_from(["utf-8", "utf-16", "cp1256"]), st.sampled_from(["csv", "txt"]), st.data())
def test_a_damaged_list(scratch, encoding, suffix, data):
    text = 'Scans\nimage,label,code,page\n"a\\ب.png",تونس|Tunis,0100,1\nc.png,قابس,,\n'
    (path := scratch / f"a.{suffix}").write_bytes(data.draw(damaged(text.encode(encoding))))
    for read in (read_samples, read_lexicon):
        with suppress(HwrError):
            read(path)


@given(st.data())
def test_a_damaged_workbook(scratch, data):
    book = openpyxl.Workbook()
    book.active.append(["تونس", 1000])
    book.save(path := scratch / "a.xlsx")
    path.write_bytes(data.draw(damaged(path.read_bytes()[:4000])) + path.read_bytes()[4000:])
    with suppress(HwrError):
        read_lexicon(path)


@given(damaged("COM: x\r\nLBL: ZIP:1000;AW1:باب.بحر;AW2:baB|;\r\nCHA: 6\r\n".encode("cp1256")))
def test_a_damaged_truth_file(scratch, content):
    (scratch / "set_a/tru").mkdir(parents=True, exist_ok=True)
    (scratch / "set_a/tru/ae07_001.tru").write_bytes(content)
    with suppress(HwrError):
        assert read_samples(scratch / "set_a")[0].label


FILES = [
    file
    for form in LOSSLESS.values()
    if isinstance(file := form(draw("ring")[::3, ::3], None), bytes)
]


@settings(max_examples=200)
@given(st.sampled_from(range(len(FILES))).flatmap(lambda index: damaged(FILES[index])))
def test_a_damaged_image(recognizer, content):
    assert recognizer.recognize_pages(content)


@settings(max_examples=150)
@given(arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, max_side=9)), st.data())
def test_any_page_gets_an_answer(recognizer, page, data):
    for axis in (0, 1):
        page = page.repeat(data.draw(st.sampled_from([1, 2, 7, 60])), axis)
    assert 0 <= recognizer.recognize(page).confidence <= 1
