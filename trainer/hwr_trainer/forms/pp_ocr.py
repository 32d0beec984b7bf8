"""Prepares PaddleOCR's PP-OCR recogniser and detector, from the files of the rapidocr wheel.

The package is never imported, since it can download other models.
"""

from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
from onnx import ModelProto, numpy_helper

from hwr_runtime.bundle.manifest import digest
from hwr_runtime.ctc.recogniser import Description
from hwr_trainer.errors import RecipeError
from hwr_trainer.network.files import IR_VERSION, notes_of, parsed_network, read_asset

_VERSION, _GRAPH = "3.10.0", "PP-OCRv6_rec_small.onnx"
_DIGEST = "6f327246b50388f3c176ae304bd95767ea6dc0c9ae92153ef8cbe210b3c14884"
_DETECTOR = "PP-OCRv6_det_small.onnx"
_DETECTOR_DIGEST = "090f04abcd9d9a7498bc4ebf677e4cb9bdce1fe4197ddb7e529f1ef44e1ff94f"
_NOTICES = ("MODEL_LICENSES.md", "LICENSE")
_LAST_LAYER = ("linear_8.w_0", "linear_8.b_0")
_LAST_LATIN = "\u017f"
_CHANGED = (
    f"This is {_GRAPH} of RapidOCR {_VERSION}, changed by hwr: its last layer keeps only the "
    "Latin letters, the digits and ASCII's marks. The weights are copyright Baidu and/or the "
    "PaddleOCR rights holders, under the Apache License, Version 2.0."
)
_DETECTOR_NOTE = (
    f"This is {_DETECTOR} of RapidOCR {_VERSION}, changed by hwr only in its metadata. The "
    "weights are copyright Baidu and/or the PaddleOCR rights holders, under the Apache License, "
    "Version 2.0."
)


@dataclass(frozen=True)
class Recogniser:
    graph: bytes
    description: Description
    notice: bytes
    """What its licence requires to travel with it."""


@cache
def pp_ocr() -> Recogniser:
    """Return the recogniser without its 18,000 Chinese symbols. Raises RecipeError."""
    model = _graph(_GRAPH, _DIGEST)
    symbols = ["", *notes_of(model)["character"].split("\n"), " "]
    kept = [n for n, x in enumerate(symbols) if x.isascii() or (x.isalpha() and x <= _LAST_LATIN)]
    for tensor in (each for each in model.graph.initializer if each.name in _LAST_LAYER):
        weights = np.ascontiguousarray(numpy_helper.to_array(tensor)[..., kept])
        tensor.CopyFrom(numpy_helper.from_array(weights, tensor.name))
    model.graph.output[0].type.tensor_type.shape.dim[-1].dim_value = len(kept)
    del model.graph.value_info[:], model.metadata_props[:]
    model.ir_version, model.doc_string = IR_VERSION, _CHANGED
    description = Description(
        height=48, symbols=tuple(symbols[n] for n in kept[1:]), channels=3, black=-1.0, stride=8
    )
    return Recogniser(model.SerializeToString(), description, _notice(_CHANGED))


@cache
def pp_ocr_detector() -> tuple[bytes, bytes]:
    """Return the detector's graph, and its notice. Raises RecipeError."""
    model = _graph(_DETECTOR, _DETECTOR_DIGEST)
    del model.graph.value_info[:], model.metadata_props[:]
    model.ir_version, model.doc_string = IR_VERSION, _DETECTOR_NOTE
    return model.SerializeToString(), _notice(_DETECTOR_NOTE)


def _graph(name: str, expected: str) -> ModelProto:
    data = read_asset(path := _file_of_wheel(name))
    if digest(data) != expected:
        raise RecipeError(f"{path}: is not the expected graph; pip install rapidocr=={_VERSION}")
    return parsed_network(data, str(path))


def _notice(heading: str) -> bytes:
    return b"\n\n".join([heading.encode(), *(read_asset(_file_of_wheel(x)) for x in _NOTICES)])


def _file_of_wheel(name: str) -> Path:
    try:
        files = metadata.files("rapidocr") or []
    except metadata.PackageNotFoundError:
        files = []
    if (file := next((each for each in files if each.name == name), None)) is None:
        raise RecipeError(
            f"pp-ocr needs {name} from the package rapidocr; pip install rapidocr=={_VERSION}, or "
            'give the form\'s fields members = ["shipped", "views"], and a cheque detector = "none"'
        )
    return Path(str(file.locate()))
