"""The layers that the networks share: their convolutions, and pooling by zone."""

import torch
from torch import Tensor, nn

from hwr_trainer.network import layout

CONVOLUTION_PREFIXES = ("image.", "line.")
"""Of the weights that any network can lend to another."""


class Layer(nn.Module):
    """A convolution, batch normalisation and ReLU that keeps the gaps between images at zero."""

    def __init__(self, convolution: nn.Conv2d) -> None:
        super().__init__()
        self.convolution, self.norm = convolution, nn.BatchNorm2d(convolution.out_channels)

    def forward(self, x: Tensor, inside: Tensor | None) -> Tensor:
        """Apply the layer. inside: (columns,), 1 within an image and 0 in a gap."""
        x = self.convolution(x)
        if inside is None:  # one image, with no gaps
            return torch.relu(self.norm(x))
        mask = inside.to(x.dtype).repeat_interleave(x.shape[3] // len(inside))
        if x.dtype != torch.bfloat16:
            return torch.relu_(self.norm(x) * mask)
        # In bfloat16 the channels go last throughout, gradients too: a mixed layout halves the
        # speed. In float32 that layout is the slower one.
        x = self.norm(x.contiguous(memory_format=torch.channels_last))
        return torch.relu_(x.permute(0, 2, 3, 1) * mask[:, None]).permute(0, 3, 1, 2)


def convolutions(width: int, factor: float = 1) -> tuple[nn.ModuleList, nn.ModuleList]:
    """Return the layers that reduce an image to columns of `width` channels, and the residual
    layers that then run along the line. `factor` scales the channels of the former."""
    layers, channels, height = [], 1, layout.HEIGHT
    for usual, kernel, down, across in layout.CONVOLUTIONS:
        count = 8 * max(1, round(usual * factor / 8))
        layers.append(nn.Conv2d(channels, count, kernel, (down, across), kernel // 2, bias=False))
        channels, height = count, height // down
    layers.append(nn.Conv2d(channels, width, (height, 1), bias=False))
    along = (
        nn.Conv2d(width, width, (1, 3), 1, (0, d), (1, d), bias=False) for d in layout.DILATIONS
    )
    return nn.ModuleList(map(Layer, layers)), nn.ModuleList(map(Layer, along))


def convolved(
    image: nn.ModuleList, line: nn.ModuleList, strip: Tensor, inside: Tensor | None
) -> Tensor:
    """Apply both lists of layers to a strip of images (height, width), giving (columns, channels).

    `inside` is 0 for the columns between two images, so each is read as if it were alone.
    """
    x = strip[None, None]
    for layer in image:
        x = layer(x, inside)
    for layer in line:
        x = x + layer(x, inside)
    return x.flatten(0, 2).transpose(0, 1).float()


def zone_logits(places: Tensor) -> Tensor:
    """Return the logits (..., zones, columns) with which each zone pools places from 0 to 1."""
    centres = (torch.arange(layout.ZONES, device=places.device)[:, None] + 0.5) / layout.ZONES
    return -layout.ZONE_SHARPNESS * (places - centres).square()
