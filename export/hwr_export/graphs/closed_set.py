"""A closed-set member's whole graph, from `features` to a `distance` for each class."""

import numpy as np
import onnx
from onnx import TensorProto, compose, helper

from hwr_export.graphs.closed_classifiers import CLOSED_GRAPHS, graph_of
from hwr_runtime._internal.arrays import Tensors
from hwr_runtime.words.stack import member_tensors
from hwr_trainer.classifiers import ClosedSetModel
from hwr_trainer.members.closed_set import FLOOR, closed_classifier
from hwr_trainer.network.files import ONNX_VERSIONS
from hwr_trainer.recipes import RecipeMember

_TRANSFORMS = """
    precise = Cast <to = 11> (features)
    factors = Cast <to = 11> (factor)
    shifts = Cast <to = 11> (shift)
    scaled = {}(precise, factors)
    shifted = Add(scaled, shifts)
    x = Cast <to = 1> (shifted)
"""
_SCORES = """
    sharpened = Mul(logits, sharpness)
    shares = Softmax(sharpened)
    raised = Add(shares, floor)
    scores = Div(raised, whole)
    logarithms = Log(scores)
    distance = Neg(logarithms)
"""


def convert_closed(member: RecipeMember, tensors: Tensors, classes: int) -> onnx.ModelProto:
    """Build a closed-set member's graph: its transforms, its classifier and a softmax.

    A member with a style stage has one classifier, or expert, for each script style, and the style
    classifier picks whose logits are used. A class that an expert was not trained on gets -inf.
    """
    gate = member_tensors(tensors, "style")
    names = [f"expert{index}" for index in range(len(gate["classes"]) if gate else 1)]
    parts = [
        graph_of(_TRANSFORMS.format("MatMul" if tensors["factor"].ndim == 2 else "Mul"), tensors)
    ]
    constants = {
        "sharpness": tensors["sharpness"],
        "floor": np.array(FLOOR, np.float32),
        "whole": np.array(1 + FLOOR, np.float32),
        "untrained": np.full(classes, -np.inf, np.float32),
    }
    body = ""
    for name in names:
        expert = member_tensors(tensors, name)
        parts.append(_part(name, closed_classifier(member), expert))
        constants[f"{name}_trained_on"] = expert["classes"]
        body += f" {name} = ScatterElements(untrained, {name}_trained_on, {name}_logits)"
    if member.style and gate:
        parts.append(_part("style", member.style, gate))
        constants["by_style"] = np.array([len(names), classes])
        body += f"""
            joined = Concat <axis = 0> ({", ".join(names)})
            table = Reshape(joined, by_style)
            style = ArgMax <keepdims = 0> (style_logits)
            logits = Gather(table, style)
        """
    else:
        body += " logits = Identity(expert0)"
    parts.append(graph_of(body + _SCORES, constants))

    shape = ["frames"] * closed_classifier(member).reads_frames + [len(tensors["factor"])]
    model = onnx.parser.parse_model(f"{ONNX_VERSIONS} member () => () {{}}")
    model.graph.input.append(helper.make_tensor_value_info("features", TensorProto.FLOAT, shape))
    model.graph.output.append(
        helper.make_tensor_value_info("distance", TensorProto.FLOAT, [classes])
    )
    for part in parts:
        model.graph.node.extend(part.node)
        model.graph.initializer.extend(part.initializer)
    return model


def _part(name: str, classifier: ClosedSetModel, tensors: Tensors) -> onnx.GraphProto:
    """Build one classifier's graph, which reads `x`. All its own names begin with `name`."""
    if len(tensors["classes"]) == 1:
        graph = graph_of("logits = Identity(zero)", {"zero": np.zeros(1, np.float32)})
    else:
        graph = CLOSED_GRAPHS[type(classifier)](classifier, tensors)
    graph = compose.add_prefix_graph(graph, f"{name}_", inplace=True)
    graph.node.insert(0, helper.make_node("Identity", ["x"], [f"{name}_x"]))
    return graph
