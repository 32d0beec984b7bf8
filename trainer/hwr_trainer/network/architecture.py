"""The network in torch. `graph.py` writes the same computation in ONNX."""

import torch
from torch import Tensor, nn

from hwr_runtime.text.alphabet import SYMBOLS
from hwr_trainer.network import layout
from hwr_trainer.network.targets import ATTRIBUTES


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


def convolutions(width: int) -> tuple[nn.ModuleList, nn.ModuleList]:
    """Return the layers that reduce an image to columns of `width` channels, and the residual
    layers that then run along the line."""
    layers, channels, height = [], 1, layout.HEIGHT
    for count, kernel, down, across in layout.CONVOLUTIONS:
        layers.append(nn.Conv2d(channels, count, kernel, (down, across), kernel // 2, bias=False))
        channels, height = count, height // down
    layers.append(nn.Conv2d(channels, width, (height, 1), bias=False))
    along = (
        nn.Conv2d(width, width, (1, 3), 1, (0, d), (1, d), bias=False) for d in layout.DILATIONS
    )
    return nn.ModuleList(map(Layer, layers)), nn.ModuleList(map(Layer, along))


class Network(nn.Module):
    """Reads a batch of images of different widths as one long strip.

    The gaps between them are zeroed after every layer, so each image is read exactly as if alone,
    and no work is spent on padding short words to the longest.
    """

    def __init__(self) -> None:
        super().__init__()
        self.image, self.line = convolutions(layout.WIDTH)
        self.letters = nn.Linear(layout.WIDTH, len(SYMBOLS))
        self.embedding = nn.Linear((layout.ZONES + 1) * layout.WIDTH, layout.EMBEDDING, bias=False)
        self.embedding_norm = nn.BatchNorm1d(layout.EMBEDDING)
        self.spoilt = nn.Linear((layout.ZONES + 1) * layout.WIDTH, 1)
        self.attributes = nn.Linear(layout.EMBEDDING, ATTRIBUTES)
        nn.init.constant_(self.attributes.bias, -4)  # most attributes are absent
        nn.init.zeros_(self.spoilt.weight)

    def forward(
        self, strip: Tensor, starts: Tensor, lengths: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Run the network on a strip of images.

        strip: (height, width). starts, lengths: (images,), in columns of `layout.FRAME` pixels.

        Returns letter logits (images, columns, symbols), embeddings (images, size), and the logit
        that each image is crossed out or noise.
        """
        steps = torch.arange(int(lengths.max()), device=strip.device)
        valid = steps < lengths[:, None]
        columns = torch.where(valid, starts[:, None] + steps, -1)  # the strip ends with a gap
        inside = strip.new_zeros(strip.shape[1] // layout.FRAME)
        inside[columns[valid]] = 1

        x = strip[None, None]
        for layer in self.image:
            x = layer(x, inside)
        for layer in self.line:
            x = x + layer(x, inside)
        line = x.permute(0, 2, 3, 1)[0, 0].float()
        frames = line[columns]

        centres = (torch.arange(layout.ZONES, device=strip.device)[:, None] + 0.5) / layout.ZONES
        nearness = -layout.ZONE_SHARPNESS * ((steps + 0.5) / lengths[:, None, None] - centres) ** 2
        weights = nearness.masked_fill(~valid[:, None], -torch.inf).softmax(dim=2)
        pooled = torch.cat([(weights @ frames).flatten(1), frames.max(dim=1).values], dim=1)
        embedding = self.embedding_norm(self.embedding(pooled).float())
        return self.letters(line).float()[columns], embedding, self.spoilt(pooled)[:, 0].float()
