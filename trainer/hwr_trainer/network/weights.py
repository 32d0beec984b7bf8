"""Moves weights between a torch module and the ONNX file that holds them by name."""

import onnx
import torch
from torch import nn

from hwr_trainer.errors import RecipeError
from hwr_trainer.network import adapted_on
from hwr_trainer.network.files import notes_of
from hwr_trainer.network.graph import onnx_name


def weights_of(network: nn.Module) -> dict[str, torch.Tensor]:
    """Return the network's floating-point tensors by name. They share the network's memory."""
    return {
        name: array for name, array in network.state_dict().items() if array.is_floating_point()
    }


def load_weights(
    network: nn.Module, model: onnx.ModelProto, name: str, prefixes: tuple[str, ...] = ("",)
) -> set[str]:
    """Copy those weights whose names have one of the `prefixes` from a stored network.

    Returns the digests of the scans that the stored network was adapted on.
    """
    stored = {onnx_name(each.name): each for each in model.graph.initializer}
    for key, weight in weights_of(network).items():
        if not key.startswith(prefixes):
            continue
        found = stored.get(onnx_name(key))
        if found is None or tuple(found.dims) != weight.shape:
            raise RecipeError(
                f"{name}: does not fit the network that is being trained: "
                f"{key} is missing or has another shape"
            )
        weight.copy_(torch.tensor(onnx.numpy_helper.to_array(found)))
    return adapted_on(notes_of(model))
