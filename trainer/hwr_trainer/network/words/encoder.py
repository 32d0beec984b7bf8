"""The text encoder in torch: it predicts the embedding of a word's images from its spelling."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from hwr_runtime.text.alphabet import BLANK, SYMBOLS
from hwr_trainer.network import layout
from hwr_trainer.network.layers import zone_logits

_CHANNELS, _LAYERS = 160, 2


class TextEncoder(nn.Module):
    """Convolves a text's symbols, and pools them by zone as the network pools an image's columns.

    Each symbol is given a width, so that it falls into the zone where it would be written.
    """

    def __init__(self) -> None:
        super().__init__()
        self.symbols = nn.Embedding(len(SYMBOLS), _CHANNELS)
        self.context = nn.ModuleList(
            nn.Conv1d(_CHANNELS, _CHANNELS, 3, padding=1) for _ in range(_LAYERS)
        )
        self.widths = nn.Conv1d(_CHANNELS, 1, 1)
        nn.init.zeros_(self.widths.weight)
        self.embedding = nn.Linear((layout.ZONES + 1) * _CHANNELS, layout.EMBEDDING)

    def forward(self, symbols: Tensor) -> Tensor:
        """From (texts, symbols), padded with blanks, to embeddings (texts, size) of length 1."""
        inside = (symbols != BLANK)[:, None].float()
        x = self.symbols(symbols).transpose(1, 2) * inside
        for layer in self.context:
            x = (x + layer(x).relu()) * inside
        widths = (0.1 + self.widths(x).float().sigmoid()) * inside
        places = (widths.cumsum(dim=2) - widths / 2) / widths.sum(dim=2, keepdim=True).clamp(0.1)
        weights = (zone_logits(places) - 1e4 * (1 - inside)).softmax(dim=2)
        zones = weights @ x.transpose(1, 2)
        pooled = torch.cat([zones.flatten(1), x.relu().amax(dim=2)], dim=1)
        return functional.normalize(self.embedding(pooled).float())
