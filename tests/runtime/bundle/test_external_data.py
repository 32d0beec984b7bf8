"""A graph must not read weights from the working directory."""

import numpy as np
import pytest
from onnx import TensorProto, external_data_helper, helper, numpy_helper

from hwr_runtime.bundle.engine import Graph, GraphError

OUT = [helper.make_tensor_value_info("y", TensorProto.FLOAT, [2])]


def weights(is_external):
    tensor = numpy_helper.from_array(np.ones(2, np.float32), "location")
    if is_external:
        external_data_helper.set_external_data(tensor, "secret.bin")
        tensor.ClearField("raw_data")
    return tensor


def in_an_initializer(tensor):
    return helper.make_graph(
        [helper.make_node("Identity", ["location"], ["y"])], "g", [], OUT, [tensor]
    )


def in_a_constant(tensor):
    return helper.make_graph([helper.make_node("Constant", [], ["y"], value=tensor)], "g", [], OUT)


def in_a_branch(tensor):
    branches = dict.fromkeys(("then_branch", "else_branch"), in_a_constant(tensor))
    node, out = (
        helper.make_node("If", ["c"], ["z"], **branches),
        helper.make_tensor_value_info("z", TensorProto.FLOAT, [2]),
    )
    return helper.make_graph([node], "g", [], [out], [numpy_helper.from_array(np.array(True), "c")])


@pytest.mark.parametrize("graph", [in_an_initializer, in_a_constant, in_a_branch])
def test_a_graph_with_external_data_is_refused(graph, tmp_path, monkeypatch):
    def model(is_external):
        opsets = [helper.make_opsetid("", 18)]
        return helper.make_model(
            graph(weights(is_external)), ir_version=8, opset_imports=opsets
        ).SerializeToString()

    monkeypatch.chdir(tmp_path)
    (tmp_path / "secret.bin").write_bytes(bytes(8))
    assert [x.tolist() for x in Graph(model(False))({}).values()] == [[1, 1]]
    with pytest.raises(GraphError, match="from another file"):
        Graph(model(True))
