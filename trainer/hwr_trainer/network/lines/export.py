"""Writes the line network as ONNX, and reads back what its file says about it."""

import io
import json
import warnings
from collections.abc import Collection, Sequence

import onnx
import torch

from hwr_runtime._internal.schema import SchemaError, parse_json, to_json
from hwr_runtime.fields.network import symbols_of
from hwr_runtime.fields.normalising import HEIGHT
from hwr_trainer.errors import RecipeError
from hwr_trainer.network import adaptation_notes
from hwr_trainer.network.files import notes_of
from hwr_trainer.network.lines.architecture import LineNetwork
from hwr_trainer.network.lines.plan import Shape

_IR_VERSION, _OPSET = 8, 18  # as for every graph, so that older onnxruntimes load it


def exported(
    network: LineNetwork, shape: Shape, symbols: Sequence[str], seen: Collection[str]
) -> onnx.ModelProto:
    """Trace the network. `seen` are the digests of the real scans that it was trained on.

    Nothing is folded, so every weight keeps its name and the file can be trained further.
    onnxruntime folds them as it loads the graph.
    """
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of tracing, and of this exporter's age
        torch.onnx.export(
            network.eval(),
            (torch.zeros(HEIGHT, 64),),
            file,  # type: ignore[arg-type]
            input_names=["image"],
            output_names=["letters", "illegible"],
            dynamic_axes={"image": {1: "width"}, "letters": {0: "columns"}},
            opset_version=_OPSET,
            do_constant_folding=False,
            keep_initializers_as_inputs=True,  # or equal weights would be merged under one name
            dynamo=False,  # the newer exporter fixes an LSTM's length
        )
    model = onnx.load_from_string(file.getvalue())
    del model.graph.input[1:]
    model.ir_version = _IR_VERSION
    notes = {"symbols": json.dumps(list(symbols)), "shape": to_json(shape, compact=True).decode()}
    onnx.helper.set_model_props(model, notes | adaptation_notes(seen))
    onnx.checker.check_model(model, full_check=True)
    return model


def description_of(model: onnx.ModelProto, name: str) -> tuple[Shape, tuple[str, ...]]:
    """Return a stored line network's architecture and symbols. Raises RecipeError."""
    notes = notes_of(model)
    try:
        return parse_json(Shape, notes["shape"].encode()), symbols_of(notes)
    except (KeyError, SchemaError) as error:
        raise RecipeError(f"{name}: not a line network from hwr-train network") from error
