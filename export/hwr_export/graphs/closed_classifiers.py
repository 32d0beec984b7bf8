"""One ONNX graph for each kind of closed-set classifier, from its transformed `x` to `logits`.

Each function gives the graph's body and its constants. Where a nearest neighbour or a tree could
flip on a rounding error, the graph computes in double precision, as the trainer does. In a
`Cast`, ONNX's type 1 is float, 6 is int32 and 11 is double.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
import onnx.parser
from onnx import numpy_helper
from onnx.shape_inference import infer_shapes
from onnx.utils import Extractor
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import LabelBinarizer

from hwr_runtime._internal.arrays import Tensors
from hwr_trainer.classifiers import ClosedSetModel, forest, hmm, mqdf, neighbours, perceptron, svm
from hwr_trainer.network.files import ONNX_VERSIONS

_AXES = {
    "axis0": np.array([0]),
    "axis1": np.array([1]),
    "axis2": np.array([2]),
    "flat": np.array([-1]),
}


def graph_of(body: str, constants: Tensors, output: str = "logits") -> onnx.GraphProto:
    """Parse ONNX text into a graph whose input is `x`. Unused constants are dropped."""
    header = f"{ONNX_VERSIONS} part (float[] x) => (float[] {output})"
    graph = onnx.parser.parse_model(f"{header} {{ {body} }}").graph
    used = {name for node in graph.node for name in node.input}
    graph.initializer.extend(
        numpy_helper.from_array(np.asarray(value), name)
        for name, value in (_AXES | constants).items()
        if name in used
    )
    return graph


def _floats(**values: float) -> Tensors:
    return {name: np.array(value, np.float32) for name, value in values.items()}


# onnxruntime multiplies a row by a matrix several times faster than a matrix by a column.
_PRODUCTS = """
    precise = Cast <to = 11> (x)
    points = Cast <to = 11> (supports)
    x_row = Unsqueeze(precise, axis0)
    products_row = Gemm <transB = 1> (x_row, points)
    products = Squeeze(products_row, axis0)
"""
_SQUARES = f"""{_PRODUCTS}
    lengths = ReduceSumSquare <keepdims = 0> (points, axis1)
    length = ReduceSumSquare(precise)
    both = Add(lengths, length)
    twice = Add(products, products)
    squares = Sub(both, twice)
"""
_SCALED = f"{_PRODUCTS} scaled = Mul(products, gamma) shifted = Add(scaled, coef0)"
_KERNELS = {
    "rbf": f"{_SQUARES} scaled = Mul(squares, gamma) minus = Neg(scaled) exact = Exp(minus)",
    "linear": f"{_PRODUCTS} exact = Mul(products, gamma)",
    "poly": f"{_SCALED} exact = Pow(shifted, degree)",
    "sigmoid": f"{_SCALED} exact = Tanh(shifted)",
}


def _machine(model: Any, tensors: Tensors, rest: str) -> onnx.GraphProto:
    """Build an SVM's graph: the nodes that compute `kernels`, followed by the text `rest`."""
    doubles = {"gamma": tensors["gamma"], "coef0": model.coef0, "degree": model.degree}
    body = f"{_KERNELS[model.kernel]} kernels = Cast <to = 1> (exact) {rest}"
    return graph_of(body, tensors | {k: np.array(v, np.float64) for k, v in doubles.items()})


def _one_against_one(model: svm.OneAgainstOne, tensors: Tensors) -> onnx.GraphProto:
    """Build a graph that makes all the pairwise decisions at once.

    skl2onnx would build nodes for each pair of classes.
    """
    constants = tensors | _floats(
        zero=0, slope=-svm.SLOPE, margin=svm.MARGIN, low=-60, high=60, none=-np.inf
    )
    constants |= {
        "weights": tensors["weights"].reshape(-1, svm.BLOCK, len(tensors["biases"])),
        "owners": tensors["owners"].astype(np.int64)[:, None, None],
        "in_blocks": np.array([-1, 1, svm.BLOCK]),
    }
    body = """
        blocks = Reshape(kernels, in_blocks)
        sums = MatMul(blocks, weights)
        for_row = ScatterND <reduction = "add"> (biases, owners, sums)
        for_column = Transpose(for_row)
        decisions = Sub(for_row, for_column)
        won = Greater(decisions, zero)
        points_won = Cast <to = 1> (won)
        wins = ReduceSum <keepdims = 0> (points_won, axis1)
        against = Mul(decisions, slope)
        bounded = Clip(against, low, high)
        odds = Exp(bounded)
        log_odds = ReduceLogSum <keepdims = 0> (odds, axis1)
        coupled = Neg(log_odds)
        most = ReduceMax(wins)
        first = Equal(wins, most)
        winners = Where(first, coupled, none)
        best = ReduceMax(winners)
        ceiling = Sub(best, margin)
        capped = Min(coupled, ceiling)
        logits = Where(first, coupled, capped)
    """
    return _machine(model, constants, body)


def _one_against_all(model: svm.OneAgainstAll, tensors: Tensors) -> onnx.GraphProto:
    return _machine(model, tensors, "sums = MatMul(kernels, weights) logits = Add(sums, biases)")


def _neighbours(model: neighbours.NearestNeighbours, tensors: Tensors) -> onnx.GraphProto:
    k = min(model.k, len(tensors["samples"]))
    constants = {
        "supports": tensors["samples"],
        "truth": tensors["truth"],
        "nearest": tensors["nearest"].astype(np.float64),
        "k": np.array([k]),
        "nothing": np.zeros(len(tensors["classes"]), np.float32),
    }
    weighing = ""
    if isinstance(model, neighbours.FuzzyNeighbours):
        constants |= _floats(power=1 / (model.fuzzifier - 1))
        weighing = "least = ReduceMin(near) ratios = Div(least, near) weights = Pow(ratios, power)"
    else:
        constants["weights"] = (1 - neighbours.TIE_BREAK * np.arange(k)).astype(np.float32)
    body = f"""{_SQUARES}
        raised = Add(squares, nearest)
        rounded = Cast <to = 1> (raised)
        near, found = TopK <largest = 0> (rounded, k)
        {weighing}
        voted = Gather(truth, found)
        votes = ScatterElements <reduction = "add"> (nothing, voted, weights)
        logits = Log(votes)
    """
    return graph_of(body, constants)


def _perceptron(model: perceptron.Perceptron, tensors: Tensors) -> onnx.GraphProto:
    from skl2onnx import to_onnx  # it imports all of scikit-learn, and nothing else needs it
    from skl2onnx.common.data_types import FloatTensorType

    mlp = MLPClassifier((model.hidden,))
    mlp.coefs_ = [tensors["hidden_weights"], tensors["output_weights"]]
    mlp.intercepts_ = [tensors["hidden_biases"], tensors["output_biases"]]
    mlp.n_layers_ = 3
    mlp.classes_ = np.arange(len(tensors["classes"]))
    mlp.out_activation_ = "softmax" if len(mlp.classes_) > 2 else "logistic"
    mlp._label_binarizer = LabelBinarizer().fit(mlp.classes_)
    row = [("row", FloatTensorType([1, len(mlp.coefs_[0])]))]
    converted = to_onnx(
        mlp, name="mlp", initial_types=row, target_opset=18, options={"zipmap": False}
    )
    scores = Extractor(infer_shapes(converted)).extract_model(["row"], ["probabilities"]).graph
    graph = graph_of(
        "row = Unsqueeze(x, axis0) shares = Reshape(probabilities, flat) logits = Log(shares)", {}
    )
    first, *last = graph.node
    nodes = [first, *scores.node, *last]
    initializers = [*graph.initializer, *scores.initializer]
    return onnx.helper.make_graph(nodes, "part", graph.input, graph.output, initializers)


def _mqdf(model: mqdf.Mqdf, tensors: Tensors) -> onnx.GraphProto:
    body = """
        precise = Cast <to = 11> (x)
        centres = Cast <to = 11> (means)
        axes = Cast <to = 11> (basis)
        offsets = Sub(precise, centres)
        total = ReduceSumSquare <keepdims = 0> (offsets, axis1)
        columns = Unsqueeze(offsets, axis2)
        along = MatMul(axes, columns)
        explained = ReduceSumSquare <keepdims = 0> (along, inner)
        exact = Sub(total, explained)
        rest = Cast <to = 1> (exact)
        scaled = Div(rest, minor)
        discriminants = Add(scaled, volumes)
        logits = Mul(discriminants, minus_half)
    """
    return graph_of(body, tensors | _floats(minus_half=-0.5) | {"inner": np.array([1, 2])})


def _forest(model: forest.Forest, tensors: Tensors) -> onnx.GraphProto:
    """Build a graph that descends all the trees together, one level at a time.

    skl2onnx would list every class at every leaf.
    """
    depth, classes = tensors["sizes"]
    steps = "".join(
        f"""
        feature{i} = Gather(tested, node{i})
        value{i} = Gather(x, feature{i})
        threshold{i} = Gather(thresholds, node{i})
        above{i} = Greater(value{i}, threshold{i})
        side{i} = Cast <to = 6> (above{i})
        left{i} = Add(node{i}, node{i})
        child{i} = Add(left{i}, side{i})
        node{i + 1} = Gather(children, child{i})
        """
        for i in range(depth)
    )
    body = f"""{steps}
        voted = Gather(answers, node{depth})
        votes = ScatterElements <reduction = "add"> (nothing, voted, ones)
        logits = Log(votes)
    """
    counters = {"nothing": np.zeros(classes, np.float32), "ones": np.ones(model.trees, np.float32)}
    return graph_of(body, tensors | counters | {"node0": tensors["roots"]})


def _viterbi(
    model: hmm.ContinuousHmm | hmm.DiscreteHmm, emitting: str, tensors: Tensors
) -> onnx.GraphProto:
    """Build an HMM's Viterbi graph, unrolled over the frames, which are few.

    `emitting` is the ONNX text that computes `emissions` (frames, classes, states).
    """
    frames = int(tensors["frames"][0])
    start = np.where(np.arange(tensors["moves"].shape[2]) == 0, 0, -np.inf).astype(np.float32)
    constants = tensors | _floats(never=-np.inf) | {"arrived0": start}
    for far, moves in enumerate(tensors["moves"]):
        constants |= {f"move{far}": moves, f"by{far}": np.array([0, far, 0, -far])}
    body = emitting
    for t in range(frames):
        constants[f"frame{t}"] = np.array(t)
        if t:
            for far in range(hmm.MOVES):
                body += f" left{t}_{far} = Add(paths{t - 1}, move{far})"
                body += f" way{t}_{far} = Pad(left{t}_{far}, by{far}, never)"
            body += f" arrived{t} = Max({', '.join(f'way{t}_{far}' for far in range(hmm.MOVES))})"
        body += (
            f" emission{t} = Gather(emissions, frame{t}) paths{t} = Add(arrived{t}, emission{t})"
        )
    constants["finals"] = np.arange(model.first_final_state(frames), model.states)
    body += f" ended = Gather <axis = 1> (paths{frames - 1}, finals)"
    return graph_of(f"{body} logits = ReduceMax <keepdims = 0> (ended, axis1)", constants)


def _continuous_hmm(model: hmm.ContinuousHmm, tensors: Tensors) -> onnx.GraphProto:
    weights, biases = hmm.gaussian_terms(tensors)
    body = """
        precise = Cast <to = 11> (x)
        squared = Mul(precise, precise)
        powers = Concat <axis = 1> (squared, precise)
        terms = MatMul(powers, weights)
        exact = Add(terms, biases)
        densities = Cast <to = 1> (exact)
        emissions = Reshape(densities, by_state)
    """
    shape = np.array([-1, *tensors["means"].shape[:2]])
    constants = tensors | {"weights": weights, "biases": biases, "by_state": shape}
    return _viterbi(model, body, constants)


def _discrete_hmm(model: hmm.DiscreteHmm, tensors: Tensors) -> onnx.GraphProto:
    body = """
        precise = Cast <to = 11> (x)
        centres = Cast <to = 11> (codebook)
        each = Unsqueeze(precise, axis1)
        offsets = Sub(each, centres)
        exact = ReduceSumSquare <keepdims = 0> (offsets, axis2)
        squares = Cast <to = 1> (exact)
        symbols = ArgMin <axis = 1, keepdims = 0> (squares)
        emissions = Gather(emitted, symbols)
    """
    return _viterbi(model, body, tensors)


CLOSED_GRAPHS: dict[type[ClosedSetModel], Callable[[Any, Tensors], onnx.GraphProto]] = {
    svm.OneAgainstOne: _one_against_one,
    svm.OneAgainstAll: _one_against_all,
    neighbours.NearestNeighbours: _neighbours,
    neighbours.FuzzyNeighbours: _neighbours,
    perceptron.Perceptron: _perceptron,
    mqdf.Mqdf: _mqdf,
    forest.Forest: _forest,
    hmm.ContinuousHmm: _continuous_hmm,
    hmm.DiscreteHmm: _discrete_hmm,
}
