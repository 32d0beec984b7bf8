"""Writes the line network as ONNX, and reads back what its file says about it."""

import json
from collections.abc import Collection, Sequence

import onnx

from hwr_runtime._internal.schema import SchemaError, parse_json, to_json
from hwr_runtime.ctc.network import symbols_of
from hwr_trainer.errors import RecipeError
from hwr_trainer.network import adaptation_notes
from hwr_trainer.network.exporting import traced
from hwr_trainer.network.files import notes_of
from hwr_trainer.network.lines.architecture import LineNetwork
from hwr_trainer.network.lines.plan import Shape


def exported(
    network: LineNetwork, shape: Shape, symbols: Sequence[str], seen: Collection[str]
) -> onnx.ModelProto:
    """Trace the network. `seen` are the digests of the real scans that it was trained on."""
    notes = {"symbols": json.dumps(list(symbols)), "shape": to_json(shape, compact=True).decode()}
    return traced(network, ["letters", "illegible"], notes | adaptation_notes(seen))


def description_of(model: onnx.ModelProto, name: str) -> tuple[Shape, tuple[str, ...]]:
    """Return a stored line network's architecture and symbols. Raises RecipeError."""
    notes = notes_of(model)
    try:
        return parse_json(Shape, notes["shape"].encode()), symbols_of(notes)
    except (KeyError, SchemaError) as error:
        raise RecipeError(f"{name}: not a line network from hwr-train network") from error
