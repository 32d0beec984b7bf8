"""The line network's training task: its loss, and its error on real scans."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.fields.kinds import NumberField
from hwr_runtime.text.lines import TO_ASCII_DIGITS, reordered
from hwr_trainer.datasets.transcriptions import edit_counts
from hwr_trainer.network.lines.architecture import LineNetwork
from hwr_trainer.network.lines.batches import LineBatches, group_columns
from hwr_trainer.network.loop import Batch, Task
from hwr_trainer.network.shards import Example

_ILLEGIBLE_WEIGHT = 3.0  # relative to an image's CTC loss
_REHEARSAL_WEIGHT = 3.0  # likewise
_LETTERS_AN_IMAGE = 10  # keeps the loss near the word network's, for the same learning rates


def line_task(
    network: LineNetwork,
    symbols: Sequence[str],
    batches: LineBatches,
    watched: Mapping[str, Sequence[Example]],
) -> Task:
    """`watched` are real examples to measure the error on, by the name of their set."""
    hidden: list[Tensor] = [
        weight
        for name, weight in network.named_parameters()
        if weight.ndim == 4 or name.startswith("lstm.weight")
    ]
    loss = partial(_loss, network, deepcopy(network).eval(), _digits_alone(symbols))
    return Task(
        network, hidden, batches, loss, partial(line_errors, symbols, watched) if watched else None
    )


def _digits_alone(symbols: Sequence[str]) -> Tensor:
    """Return the matrix that counts marks and spaces as blank, and both sets of digits as ASCII."""
    targets = [symbols.index(s.translate(TO_ASCII_DIGITS)) if s.isalnum() else 0 for s in symbols]
    return torch.eye(len(symbols))[targets]


def _loss(network: LineNetwork, teacher: LineNetwork, digits_alone: Tensor, batch: Batch) -> Tensor:
    """Return the CTC and illegibility losses, for each ten symbols of the batch.

    A rehearsed image has instead the divergence from what the `teacher` reads, which is the network
    before training. Its labels would teach only the synthesis, and undo what real ink had taught.
    """
    taught = None
    if batch["is_rehearsed"].any():
        with torch.no_grad():
            taught = teacher.to(batch["strip"].device).columns(batch["strip"], batch["inside"])
    columns, losses, first = network.columns(batch["strip"], batch["inside"]), [], 0
    for start, images, length in batch["groups"].tolist():
        letters, illegible = network.heads(group_columns(columns, start, images, length))
        own, first = slice(first, first + images), first + images
        counts, is_complete = batch["counts"][own], batch["is_complete"][own]
        divergence = torch.zeros_like(illegible)
        if taught is not None:
            with torch.no_grad():
                wanted = teacher.heads(group_columns(taught, start, images, length))[0]
            divergence = _REHEARSAL_WEIGHT * (wanted.exp() * (wanted - letters)).sum(dim=(0, 2))
        if not is_complete.all():
            merged = (letters.exp() @ digits_alone.to(letters.device)).float().clamp(1e-20).log()
            letters = torch.where(is_complete[None, :, None], letters, merged)
        lengths = torch.full_like(counts, length)
        spelling = functional.ctc_loss(
            letters, batch["symbols"][own], lengths, counts, reduction="none", zero_infinity=True
        )
        legibility = functional.binary_cross_entropy_with_logits(
            illegible, (counts == 0).float(), reduction="none"
        )
        spelling = torch.where(batch["is_rehearsed"][own], divergence, spelling * (counts > 0))
        losses.append(spelling + _ILLEGIBLE_WEIGHT * legibility)
    return torch.cat(losses).sum() * _LETTERS_AN_IMAGE / batch["counts"].sum().clamp(1)


@torch.no_grad()
def line_errors(
    symbols: Sequence[str], watched: Mapping[str, Sequence[Example]], network: LineNetwork
) -> dict[str, float]:
    """Return each set's share of wrong letters or, if it holds numbers, of wrong numbers."""
    found, device = {}, network.letters.weight.device
    for name, examples in watched.items():
        images = (torch.from_numpy(each.image / np.float32(255)).to(device) for each in examples)
        outputs = [Emissions(tuple(symbols), network(x)[0].cpu().numpy(), 0) for x in images]
        pairs = list(zip(outputs, (reordered(each.text) for each in examples), strict=True))
        if examples[0].is_complete:
            counts = [edit_counts(x.transcription(), text) for x, text in pairs]
            wrong, letters = np.sum([(c.letter_errors, c.letters) for c in counts], axis=0)
            found[f"{name}: letters wrong"] = float(100 * wrong / max(letters, 1))
        else:
            misses = [NumberField().decode(x, 1).label != text for x, text in pairs]
            found[f"{name}: numbers wrong"] = float(100 * np.mean(misses))
    return found
