"""One ONNX graph for each kind of one-class classifier.

A graph takes one image's `features` and the stacked class tensors, and gives a `distance` for each
row of the stack. It holds nothing of any class, so it stays the same as the lexicon changes.
"""

from string import Template
from typing import Any

import numpy as np
import onnx
import onnx.parser
from onnx import helper, numpy_helper

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.text.alphabet import SYMBOLS
from hwr_runtime.words.stack import Stack
from hwr_trainer.classifiers import (
    Classifier,
    OneClassKMeans,
    OneClassNearestNeighbour,
    OneClassPCA,
    TextDirection,
)
from hwr_trainer.classifiers.pca import STEPS
from hwr_trainer.classifiers.spelling import IMPOSSIBLE, Spelling
from hwr_trainer.network.files import ONNX_VERSIONS

_SUBSPACE = """
subspace (float[size] features, $mean[rows, size] mean, $basis[rows, rank, size] basis)
    => (float[rows] distance)
    <int64[1] axis1 = {1}, int64[1] axis2 = {2}, int64[2] inner = {1, 2}, float steps = {$steps}>
{
    centre = Cast <to = 1> (mean)
    axes = Cast <to = 1> (basis)
    offset = Sub(features, centre)
    total = ReduceSumSquare <keepdims = 0> (offset, axis1)
    scaled = Div(offset, steps)
    column = Unsqueeze(scaled, axis2)
    along = MatMul(axes, column)
    explained = ReduceSumSquare <keepdims = 0> (along, inner)
    rest = Sub(total, explained)
    squared = Relu(rest)
    distance = Sqrt(squared)
}
"""

_PROTOTYPES = """
prototypes (float[size] features, float[rows, size] prototypes) => (float[rows] distance)
    <int64[1] axis1 = {1}>
{
    offset = Sub(features, prototypes)
    squared = ReduceSumSquare <keepdims = 0> (offset, axis1)
    distance = Sqrt(squared)
}
"""

_DIRECTIONS = """
directions (float[size] features, int8[rows, size] direction) => (float[rows] distance)
    <int64[1] axis1 = {1}, float one = {1}>
{
    wide = Cast <to = 1> (direction)
    length = ReduceL2(wide, axis1)
    divisor = Max(length, one)
    points = Div(wide, divisor)
    offset = Sub(features, points)
    distance = ReduceL2 <keepdims = 0> (offset, axis1)
}
"""

# CTC's forward algorithm. In double precision the probabilities need no logarithms or rescaling:
# a path underflows only far beyond the cost at which a spelling counts as impossible. Rows are
# padded to the lexicon's longest name, and cut here to the longest among them.
_SPELLING = """
spelling (float[columns, symbols] features, $states[rows, padded] states) => (float[rows] distance)
    <int64[1] axis0 = {0}, int64[1] axis1 = {1}, int64[4] by_two = {0, 2, 0, -2},
     float zero = {0}, float half = {0.5}, float one = {1}, float two = {2},
     float impossible = {$impossible}, float offset = {$offset},
     float[1] blank_penalty = {$blank_penalty}, int64[2] after_blank = {0, $letters}>
{
    penalties = Pad(blank_penalty, after_blank)
    penalised = Sub(features, penalties)
    best = ReduceMax(penalised, axis1)
    relative = Sub(penalised, best)
    by_symbol = Transpose(relative)
    precise = Cast <to = 11> (by_symbol)
    odds = Exp(precise)

    all_codes = Cast <to = 1> (states)
    is_letter = Min(all_codes, one)
    letters = ReduceSum(is_letter, axis1)
    last = Mul(letters, two)
    furthest = ReduceMax <keepdims = 0> (last, axis0)
    needed = Add(furthest, one)
    end = Cast <to = 7> (needed)
    $widening
    used = Slice($indices, axis0, end, axis1)
    emitted = Gather(odds, used)

    codes = Cast <to = 1> (used)
    earlier = Pad(codes, by_two)
    repeated = Equal(codes, earlier)
    differs = Not(repeated)
    may_skip = Cast <to = 11> (differs)
    shape = Shape(used)
    ones = Expand(one, shape)
    axis = Squeeze(axis1)
    counted = CumSum <exclusive = 1> (ones, axis)
    is_first = Equal(counted, zero)
    start = Cast <to = 11> (is_first)

    paths = Scan <num_scan_inputs = 1, scan_input_axes = [2],
                  body = column (double[rows, length] old, double[rows, length] emission)
                             => (double[rows, length] new) {
        by_one = Constant <value_ints = [0, 1, 0, -1]> ()
        advanced = Pad(old, by_one)
        jumped = Pad(advanced, by_one)
        skipped = Mul(jumped, may_skip)
        stayed_or_advanced = Add(old, advanced)
        arrived = Add(stayed_or_advanced, skipped)
        new = Mul(arrived, emission)
    }> (start, emitted)

    between = Sub(last, half)
    apart = Sub(counted, between)
    gap = Abs(apart)
    is_end = Less(gap, one)
    ends = Cast <to = 11> (is_end)
    finished = Mul(paths, ends)
    total = ReduceSum <keepdims = 0> (finished, axis1)
    log_total = Log(total)
    likelihood = Cast <to = 1> (log_total)
    raw_cost = Neg(likelihood)
    cost = Min(raw_cost, impossible)
    shifted = Add(cost, offset)
    squared = Relu(shifted)
    distance = Sqrt(squared)
}
"""

_FULL: dict[str, Any] = {"mean": "float", "basis": "float", "steps": 1}
_FULL |= {"states": "int32", "widening": "", "indices": "states"}
_COMPACT: dict[str, Any] = {"mean": "float16", "basis": "int8", "steps": STEPS}
_COMPACT |= {"states": "uint8", "widening": "wide = Cast <to = 6> (states)", "indices": "wide"}

GRAPHS: dict[type[Classifier], str] = {
    OneClassPCA: _SUBSPACE,
    OneClassKMeans: _PROTOTYPES,
    OneClassNearestNeighbour: _PROTOTYPES,
    Spelling: _SPELLING,
    TextDirection: _DIRECTIONS,
}
"""Each classifier's ONNX text. `$name` stands for its parameter, or a constant, of that name."""


def convert(classifier: Classifier) -> onnx.ModelProto:
    """Build the graph of a one-class or spelling classifier from its text in GRAPHS."""
    constants = {"impossible": IMPOSSIBLE, "letters": len(SYMBOLS) - 1}
    constants |= _COMPACT if getattr(classifier, "compact", False) else _FULL
    text = Template(GRAPHS[type(classifier)]).substitute(vars(classifier), **constants)
    return onnx.parser.parse_model(ONNX_VERSIONS + text)


def embed_classes(graph: onnx.GraphProto, stack: Stack, gains: Array) -> None:
    """Store the class tensors in the graph as constants, so that it needs no class files.

    Its `distance` is then for each class, with the gain applied, and not for each row.
    """
    del graph.input[1:]
    graph.node[-1].output[0] = "row_distance"
    constants: Tensors = stack.tensors | {
        "owner": np.arange(len(gains), dtype=np.int64).repeat(stack.counts),
        "far": np.where(stack.counts > 0, np.inf, np.nan).astype(np.float32),
        "gain": gains,
    }
    graph.initializer.extend(numpy_helper.from_array(v, name) for name, v in constants.items())
    nearest = helper.make_node(
        "ScatterElements", ["far", "owner", "row_distance"], ["nearest"], reduction="min"
    )
    graph.node.extend([nearest, helper.make_node("Mul", ["nearest", "gain"], ["distance"])])
