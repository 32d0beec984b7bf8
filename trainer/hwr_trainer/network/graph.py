"""Builds the network's ONNX graph from its torch weights.

The file keeps every weight under its torch name (see `onnx_name`), with batch normalisation not
folded in, so adaptation can start from the same file.
"""

import numpy as np
import onnx
import onnx.parser
from onnx import numpy_helper

from hwr_runtime._internal.arrays import Tensors
from hwr_runtime.text.alphabet import SYMBOLS
from hwr_trainer.network import layout
from hwr_trainer.network.targets import leniency

ONNX_VERSIONS = '<ir_version: 8, opset_import: ["" : 18], producer_name: "hwr">'
"""Pinned, since the newest onnx writes versions that the runtimes on older devices refuse."""

_TRAINING_ONLY = "attributes_"  # the prefix of the weights that recognition does not use

_SIGNATURE = """
network (float[{height}, width] image)
    => (float[{size}] embedding, float[columns, {symbols}] letters, float[1] spoilt)
    <int64[1] first = {{0}}, int64[1] last = {{-1}}, int64[1] before_first = {{-1000000}},
     int64[2] first_two = {{0, 1}}, int64[2] sequence = {{{width}, -1}}, int64[2] row = {{1, -1}},
     float one = {{1}}, float half = {{0.5}}, float tiny = {{1e-12}},
     float sharpness = {{-{sharpness}}}>
"""
_START = """
    from_right = Slice(image, last, before_first, last, last)
    x0 = Unsqueeze(from_right, first_two)
"""
_HEADS = """
    channels = Reshape({x}, sequence)
    frames = Transpose(channels)
    logits = Gemm <transB = 1> (frames, letters_weight, letters_bias)
    seen = Softmax(logits)
    lenient = MatMul(seen, leniency)
    possible = Max(lenient, tiny)
    letters = Log(possible)

    shape = Shape <end = 1> (frames)
    whole_count = Squeeze(shape)
    count = Cast <to = 1> (whole_count)
    steps = Range(half, count, one)
    places = Div(steps, count)
    offsets = Sub(places, zone_centres)
    squares = Mul(offsets, offsets)
    nearness = Mul(squares, sharpness)
    weights = Softmax(nearness)
    zones = MatMul(weights, frames)
    peaks = ReduceMax(frames, first)
    table = Concat <axis = 0> (zones, peaks)
    pooled = Reshape(table, row)

    linear = Gemm <transB = 1> (pooled, embedding_weight)
    normal = BatchNormalization(linear, {norm})
    unit = LpNormalization(normal)
    embedding = Squeeze(unit, first)
    spoilt_logit = Gemm <transB = 1> (pooled, spoilt_weight, spoilt_bias)
    spoilt = Squeeze(spoilt_logit, first)
"""


def build_graph(weights: Tensors, notes: dict[str, str]) -> onnx.ModelProto:
    """Build the ONNX model from the torch model's state, with `notes` as its metadata."""
    text = _START
    for i, (_, kernel, down, across) in enumerate(layout.CONVOLUTIONS):
        options = f"<strides = [{down}, {across}], pads = {[kernel // 2] * 4}>"
        text += _layer(f"image_{i}", f"x{i}", f"x{i + 1}", options)
    count = len(layout.CONVOLUTIONS)
    text += _layer(f"image_{count}", f"x{count}", "y0", "")
    for i, d in enumerate(layout.DILATIONS):
        text += _layer(
            f"line_{i}", f"y{i}", f"z{i}", f"<dilations = [1, {d}], pads = [0, {d}, 0, {d}]>"
        )
        text += f"y{i + 1} = Add(y{i}, z{i})\n"
    text += _HEADS.format(x=f"y{len(layout.DILATIONS)}", norm=_norm_inputs("embedding_norm"))
    signature = _SIGNATURE.format(
        height=layout.HEIGHT,
        size=layout.EMBEDDING,
        symbols=len(SYMBOLS),
        width=layout.WIDTH,
        sharpness=layout.ZONE_SHARPNESS,
    )
    model = onnx.parser.parse_model(f"{ONNX_VERSIONS}{signature}{{{text}}}")
    centres = (np.arange(layout.ZONES)[:, None] + 0.5) / layout.ZONES
    for key, array in (weights | {"leniency": leniency(), "zone_centres": centres}).items():
        name = onnx_name(key)
        dtype = np.float16 if name.startswith(_TRAINING_ONLY) else np.float32
        model.graph.initializer.append(numpy_helper.from_array(array.astype(dtype), name))
    onnx.helper.set_model_props(model, notes)
    return model


def onnx_name(torch_name: str) -> str:
    return torch_name.replace(".", "_")


def for_devices(model: onnx.ModelProto) -> bytes:
    """Serialise the model without the weights that only training uses."""
    kept = [each for each in model.graph.initializer if not each.name.startswith(_TRAINING_ONLY)]
    slim = onnx.ModelProto()
    slim.CopyFrom(model)
    del slim.graph.initializer[:]
    slim.graph.initializer.extend(kept)
    return slim.SerializeToString()


def _layer(name: str, source: str, target: str, options: str) -> str:
    return f"""
        {name}_sum = Conv {options} ({source}, {name}_convolution_weight)
        {name}_normal = BatchNormalization({name}_sum, {_norm_inputs(f"{name}_norm")})
        {target} = Relu({name}_normal)
    """


def _norm_inputs(name: str) -> str:
    return ", ".join(f"{name}_{part}" for part in ("weight", "bias", "running_mean", "running_var"))
