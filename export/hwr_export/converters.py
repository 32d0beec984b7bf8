"""One ONNX graph for each kind of classifier.

A graph takes one image's `features` and the stacked class tensors, and gives a `distance` for each
row of the stack. It holds nothing of any class, so it stays the same as the lexicon changes.
"""

import onnx
import onnx.parser

from hwr_trainer.classifiers import (
    OneClassKMeans,
    OneClassModel,
    OneClassNearestNeighbour,
    OneClassPCA,
)

# Pinned, since the newest onnx writes versions that the runtimes on older devices refuse.
_VERSIONS = '<ir_version: 8, opset_import: ["" : 18], producer_name: "hwr">'

_SUBSPACE = """
subspace (float[size] features, float[rows, size] mean, float[rows, rank, size] basis)
    => (float[rows] distance)
    <int64[1] axis1 = {1}, int64[1] axis2 = {2}, int64[2] inner = {1, 2}>
{
    offset = Sub(features, mean)
    total = ReduceSumSquare <keepdims = 0> (offset, axis1)
    column = Unsqueeze(offset, axis2)
    along = MatMul(basis, column)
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

GRAPHS: dict[type[OneClassModel], str] = {
    OneClassPCA: _SUBSPACE,
    OneClassKMeans: _PROTOTYPES,
    OneClassNearestNeighbour: _PROTOTYPES,
}


def convert(classifier: OneClassModel) -> onnx.ModelProto:
    return onnx.parser.parse_model(_VERSIONS + GRAPHS[type(classifier)])
