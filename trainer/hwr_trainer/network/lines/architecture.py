"""The line network in torch: the word network's convolutions, then an LSTM in both directions."""

from typing import Self

import torch
from torch import Tensor, nn

from hwr_trainer.network.layers import convolutions, convolved
from hwr_trainer.network.lines.plan import Shape


class LineNetwork(nn.Module):
    keeps_statistics = False
    """Whether training leaves batch normalisation as it is, which a few scans would skew."""

    def __init__(self, shape: Shape, symbols: int, dropout: float = 0) -> None:
        super().__init__()
        self.dropout = nn.Dropout(dropout)
        self.image, self.line = convolutions(shape.width, shape.channels)
        self.lstm, channels = None, shape.width
        if shape.context == "lstm":
            self.lstm = nn.LSTM(shape.width, shape.memory, shape.layers, bidirectional=True)
            channels += 2 * shape.memory
        self.letters = nn.Linear(channels, symbols)
        nn.init.constant_(self.letters.bias[:1], 4)  # most columns are blank
        self.illegible = nn.Linear(channels, 1)
        nn.init.zeros_(self.illegible.weight)
        nn.init.constant_(self.illegible.bias, -4)  # most images are legible

    def train(self, mode: bool = True) -> Self:
        super().train(mode)
        if self.keeps_statistics:
            self.image.eval()
            self.line.eval()
        return self

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor]:
        """Read one image (height, width), as the exported graph does.

        Returns log probabilities (columns, symbols) with the columns from right to left, and the
        logit (1,) that the image is crossed out or noise.
        """
        letters, illegible = self.heads(self.columns(image.flip(1), None)[:, None])
        return letters[:, 0], illegible

    def columns(self, strip: Tensor, inside: Tensor | None) -> Tensor:
        """Convolve a strip of images (height, width) into (columns, channels)."""
        return convolved(self.image, self.line, strip, inside)

    def heads(self, columns: Tensor) -> tuple[Tensor, Tensor]:
        """From (columns, images, channels) to log probabilities (columns, images, symbols), and
        the logits (images,) of being illegible."""
        columns = self.dropout(columns)
        if self.lstm is not None:
            columns = torch.cat([columns, self.dropout(self.lstm(columns)[0])], dim=2)
        letters = self.letters(columns).float().log_softmax(dim=2)
        return letters, self.illegible(columns.mean(dim=0))[:, 0].float()
