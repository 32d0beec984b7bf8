"""Writes the line network as ONNX, and reads back what its file says about it."""

import json
from collections.abc import Collection, Sequence

import onnx
import torch
from torch import Tensor

from hwr_runtime._internal.schema import SchemaError, parse_json, to_json
from hwr_runtime.ctc.network import symbols_of
from hwr_runtime.text.lines import STRUCK, VARIANTS
from hwr_trainer.errors import RecipeError
from hwr_trainer.network import adaptation_notes
from hwr_trainer.network.exporting import traced
from hwr_trainer.network.files import notes_of
from hwr_trainer.network.lines.architecture import LineNetwork
from hwr_trainer.network.lines.plan import Shape

_LEAST = 1e-30


def exported(
    network: LineNetwork, shape: Shape, symbols: Sequence[str], seen: Collection[str]
) -> onnx.ModelProto:
    """Trace the network. `seen` are the digests of the real scans that it was trained on."""
    plain = [symbol for symbol in symbols if symbol not in VARIANTS]
    notes = {"symbols": json.dumps(plain), "shape": to_json(shape, compact=True).decode()}
    notes |= adaptation_notes(seen)
    if len(plain) == len(symbols) and STRUCK not in symbols:
        return traced(network, ["letters", "illegible"], notes)
    folding = _Folding(shape, symbols, plain)
    folding.load_state_dict(network.state_dict())
    notes["spellings"] = json.dumps(list(symbols))
    return traced(folding, ["letters", "illegible", "spellings"], notes)


class _Folding(LineNetwork):
    """A network with variants, as a device runs it. Release 0.2.0 can run it too.

    In its letters, capitals and accents count for the plain symbol, and a further output has them
    apart. Anything that is struck out makes the image illegible.
    """

    def __init__(self, shape: Shape, symbols: Sequence[str], plain: Sequence[str]) -> None:
        super().__init__(shape, len(symbols))
        places = [plain.index(VARIANTS.get(symbol, symbol)) for symbol in symbols]
        self.folding = torch.eye(len(plain))[places]
        self.is_struck = torch.tensor([[symbol == STRUCK] for symbol in symbols]).float()

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor, Tensor]:  # type: ignore[override]
        spellings, illegible = super().forward(image)
        probabilities = spellings.exp()
        struck = (probabilities @ self.is_struck).amax(dim=0).clamp(_LEAST, 1 - 1e-6)
        illegible = torch.maximum(illegible, (struck / (1 - struck)).log())
        return (probabilities @ self.folding).clamp(min=_LEAST).log(), illegible, spellings


def description_of(model: onnx.ModelProto, name: str) -> tuple[Shape, tuple[str, ...]]:
    """Return a stored line network's architecture and all its symbols. Raises RecipeError."""
    notes = notes_of(model)
    try:
        symbols = symbols_of(notes, "spellings" if "spellings" in notes else "symbols")
        return parse_json(Shape, notes["shape"].encode()), symbols
    except (KeyError, SchemaError) as error:
        raise RecipeError(f"{name}: not a line network from hwr-train network") from error
