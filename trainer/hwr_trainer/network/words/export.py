"""Writes the word network and its text encoder as one ONNX file, and reads their weights back."""

from collections.abc import Collection

import numpy as np
import onnx
import torch

from hwr_trainer.network import adaptation_notes
from hwr_trainer.network.exporting import graph_of, traced
from hwr_trainer.network.files import TEXT_ENCODER, is_line_network, parsed_network, text_encoder_of
from hwr_trainer.network.layers import CONVOLUTION_PREFIXES
from hwr_trainer.network.weights import borrow_weights, load_weights
from hwr_trainer.network.words.architecture import OUTPUTS, Network
from hwr_trainer.network.words.encoder import TextEncoder


def exported(
    network: Network, encoder: TextEncoder | None, seen: Collection[str]
) -> onnx.ModelProto:
    """Trace the network. `seen` are the digests of the real scans that it was trained on."""
    model = traced(network, OUTPUTS, adaptation_notes(seen))
    if encoder:
        axes = {"symbols": {0: "texts", 1: "length"}, "embedding": {0: "texts"}}
        example = torch.ones(2, 3, dtype=torch.int64)
        file = graph_of(encoder, "symbols", example, ["embedding"], axes).SerializeToString()
        model.graph.initializer.append(
            onnx.numpy_helper.from_array(np.frombuffer(file, np.uint8), TEXT_ENCODER)
        )
    return model


def started_words(
    stored: onnx.ModelProto | None, name: str
) -> tuple[Network, TextEncoder | None, set[str]]:
    """Return the network to train, its text encoder, and the digests of the scans that it has seen.

    A word network that has no encoder gets none, since a short run could not train one.
    """
    network = Network()
    if not stored:
        return network, TextEncoder(), set()
    if is_line_network(stored):
        return network, TextEncoder(), borrow_weights(network, stored, name, CONVOLUTION_PREFIXES)
    seen = load_weights(network, stored, name)
    return network, stored_encoder(stored, name), seen


def stored_encoder(model: onnx.ModelProto, name: str) -> TextEncoder | None:
    """Return a stored word network's text encoder, if it has one. Raises RecipeError."""
    if (file := text_encoder_of(model)) is None:
        return None
    encoder, name = TextEncoder(), f"{name}: its text encoder"
    load_weights(encoder, parsed_network(file, name), name)
    return encoder
