"""Moves weights between a torch module and the ONNX file that holds them by name."""

from collections.abc import Iterator, Mapping

import onnx
import torch
from torch import nn

from hwr_trainer.errors import RecipeError
from hwr_trainer.network import adapted_on
from hwr_trainer.network.files import notes_of


def weights_of(network: nn.Module) -> dict[str, torch.Tensor]:
    """Return the network's floating-point tensors by name. They share the network's memory."""
    return {
        name: array for name, array in network.state_dict().items() if array.is_floating_point()
    }


def copy_of_weights(network: nn.Module) -> dict[str, torch.Tensor]:
    return {name: weight.clone() for name, weight in weights_of(network).items()}


def blend(network: nn.Module, other: Mapping[str, torch.Tensor], own_share: float) -> None:
    """Replace a network's weights with a weighted mean of them and some others."""
    for name, weight in weights_of(network).items():
        weight.lerp_(other[name], 1 - own_share)


def load_weights(network: nn.Module, model: onnx.ModelProto, name: str) -> set[str]:
    """Copy all the weights of a stored network of the same shape. Raises RecipeError.

    Returns the digests of the scans that the stored network was adapted on.
    """
    for key, weight, stored in _pairs(network, model, name, ("",)):
        if stored.shape != weight.shape:
            raise _misfit(name, key)
        weight.copy_(stored)
    return adapted_on(notes_of(model))


def borrow_weights(
    network: nn.Module, model: onnx.ModelProto, name: str, prefixes: tuple[str, ...]
) -> set[str]:
    """Like `load_weights`, for the layers with these prefixes, which may be of other widths.

    The first channels of each are copied. They pay no heed to any further ones at first.
    """
    for key, weight, stored in _pairs(network, model, name, prefixes):
        if stored.shape[2:] != weight.shape[2:]:
            raise _misfit(name, key)
        shared = tuple(slice(min(pair)) for pair in zip(stored.shape, weight.shape, strict=True))
        weight[shared[0]] = 0
        weight[shared] = stored[shared]
    return adapted_on(notes_of(model))


def _pairs(
    network: nn.Module, model: onnx.ModelProto, name: str, prefixes: tuple[str, ...]
) -> Iterator[tuple[str, torch.Tensor, torch.Tensor]]:
    """Yield the name of each weight that has one of the prefixes, it, and its stored value."""
    stored = {_plain(each.name): each for each in model.graph.initializer}
    for key, weight in weights_of(network).items():
        if key.startswith(prefixes):
            found = stored.get(_plain(key))
            if found is None or len(found.dims) != weight.ndim:
                raise _misfit(name, key)
            yield key, weight, torch.tensor(onnx.numpy_helper.to_array(found))


def _plain(name: str) -> str:
    return name.replace(".", "_")  # as release 0.1.0 named the weights


def _misfit(name: str, key: str) -> RecipeError:
    return RecipeError(
        f"{name}: does not fit the network that is being trained: "
        f"{key} is missing or has another shape"
    )
