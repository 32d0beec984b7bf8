"""Writes a torch network as ONNX, in a form that can be trained further."""

import io
import warnings
from collections.abc import Mapping, Sequence

import onnx
import torch
from torch import Tensor, nn

from hwr_trainer.network import layout
from hwr_trainer.network.files import IR_VERSION, OPSET
from hwr_trainer.network.weights import weights_of


def traced(network: nn.Module, outputs: Sequence[str], notes: Mapping[str, str]) -> onnx.ModelProto:
    """Trace a network that takes an `image` of any width. `notes` become its metadata.

    Weights that only training uses are kept too, in half precision.
    """
    axes = {"image": {1: "width"}, "letters": {0: "columns"}}
    model = graph_of(network, "image", torch.zeros(layout.HEIGHT, 64), outputs, axes)
    used = {each.name for each in model.graph.initializer}
    model.graph.initializer.extend(
        onnx.numpy_helper.from_array(weight.half().numpy(), name)
        for name, weight in weights_of(network).items()
        if name not in used
    )
    onnx.helper.set_model_props(model, dict(notes))
    return model


def graph_of(
    module: nn.Module,
    name: str,
    example: Tensor,
    outputs: Sequence[str],
    free_axes: Mapping[str, Mapping[int, str]],
) -> onnx.ModelProto:
    """Trace a module on an example of its one input, which is called `name`.

    Nothing is folded, so every weight keeps its name; onnxruntime folds them as it loads the graph.
    """
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of tracing, and of this exporter's age
        torch.onnx.export(
            module.eval(),
            (example,),
            file,  # type: ignore[arg-type]
            input_names=[name],
            output_names=list(outputs),
            dynamic_axes=free_axes,
            opset_version=OPSET,
            do_constant_folding=False,
            keep_initializers_as_inputs=True,  # or equal weights would be merged under one name
            dynamo=False,  # the newer exporter fixes an LSTM's length
        )
    model = onnx.load_from_string(file.getvalue())
    del model.graph.input[1:]
    model.ir_version = IR_VERSION
    onnx.checker.check_model(model, full_check=True)
    return model
