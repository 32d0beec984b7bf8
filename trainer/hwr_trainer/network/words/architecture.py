"""The word network in torch."""

import torch
from torch import Tensor, nn

from hwr_runtime.text.alphabet import SYMBOLS
from hwr_trainer.network import layout
from hwr_trainer.network.layers import convolutions, convolved, zone_logits
from hwr_trainer.network.words.targets import ATTRIBUTES, leniency

OUTPUTS = ("embedding", "letters", "spoilt")
"""The names of what `Network.forward` returns."""


class Network(nn.Module):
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
        self.leniency: Tensor
        self.register_buffer("leniency", torch.from_numpy(leniency()), persistent=False)

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Read one image (height, width), as the exported graph does.

        Returns its embedding, of length 1; the lenient log probabilities (columns, symbols) with
        the columns from right to left; and the logit (1,) that it is crossed out or noise.
        """
        frames = convolved(self.image, self.line, image.flip(1), None)
        steps = torch.arange(frames.shape[0], device=image.device)
        nearness = zone_logits((steps + 0.5) / frames.shape[0])
        embedding, spoilt = self._whole(frames[None], nearness[None])
        letters = (self.letters(frames).softmax(dim=1) @ self.leniency).clamp(min=1e-12).log()
        return (embedding / embedding.norm()).flatten(), letters, spoilt

    def read_strip(
        self, strip: Tensor, starts: Tensor, lengths: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Read images that lie side by side, so that no work goes on padding short words.

        strip: (height, width). starts, lengths: (images,), in columns of `layout.FRAME` pixels.

        Returns letter logits (images, columns, symbols), embeddings (images, size), and the logit
        that each image is crossed out or noise.
        """
        steps = torch.arange(int(lengths.max()), device=strip.device)
        valid = steps < lengths[:, None]
        columns = torch.where(valid, starts[:, None] + steps, -1)  # the strip ends with a gap
        inside = strip.new_zeros(strip.shape[1] // layout.FRAME)
        inside[columns[valid]] = 1
        line = convolved(self.image, self.line, strip, inside)
        nearness = zone_logits((steps + 0.5) / lengths[:, None, None])
        whole = self._whole(line[columns], nearness.masked_fill(~valid[:, None], -torch.inf))
        return self.letters(line).float()[columns], *whole

    def _whole(self, frames: Tensor, nearness: Tensor) -> tuple[Tensor, Tensor]:
        """Pool frames (images, columns, channels) into embeddings and logits of being spoilt."""
        zones = nearness.softmax(dim=2) @ frames
        pooled = torch.cat([zones.flatten(1), frames.amax(dim=1)], dim=1)
        embeddings = self.embedding_norm(self.embedding(pooled).float())
        return embeddings, self.spoilt(pooled).reshape(-1).float()
