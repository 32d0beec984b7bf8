"""The word network's training task: its losses, and its error on real scans."""

from collections.abc import Mapping, Sequence
from functools import partial

import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn
from torch.nn import functional

from hwr_runtime.fields.ctc import collapsed
from hwr_runtime.preprocess.resampling import Line
from hwr_runtime.text.alphabet import SYMBOLS
from hwr_runtime.text.lines import comparable_words
from hwr_trainer.network import layout
from hwr_trainer.network.loop import Task
from hwr_trainer.network.words.architecture import Network
from hwr_trainer.network.words.batches import Batches, Item

# The weights of the other losses, relative to the CTC loss.
_ATTRIBUTE_WEIGHT = 0.12
_ILLEGIBLE_WEIGHT = 3.0
_CATEGORY_WEIGHT = 4.0
_CATEGORY_SHARPNESS = 16.0  # the factor that turns cosine similarities into logits


def word_task(network: Network, batches: Batches, watched: Mapping[str, Sequence[Item]]) -> Task:
    """`watched` are real scans to measure the error on, by the name of their set.

    Adapting also trains a centre for each class of the real scans, which is then thrown away.
    """
    categories = 1 + max((example.category for example in batches.real), default=0)
    centres = nn.Linear(layout.EMBEDDING, categories, bias=False)
    hidden: list[Tensor] = [w for w in network.parameters() if w.ndim == 4]
    model = nn.ModuleList([network, centres])
    loss = partial(_loss, network, centres.weight)
    errors = partial(_errors, watched) if watched else None
    return Task(model, [*hidden, network.embedding.weight], batches, loss, errors)


def _loss(network: Network, centres: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """Sum the CTC, attribute (PHOC) and illegibility losses, and a class loss for real scans."""
    letters, embedding, spoilt = network.read_strip(
        batch["strip"], batch["starts"], batch["lengths"]
    )
    spelling = functional.ctc_loss(
        letters.log_softmax(dim=2).transpose(0, 1),
        batch["symbols"],
        batch["lengths"],
        batch["counts"],
        reduction="none",
        zero_infinity=True,
    )
    attributes = functional.binary_cross_entropy_with_logits(
        network.attributes(embedding), batch["attributes"], reduction="none"
    )
    spelt = batch["counts"] > 0
    loss = ((spelling + _ATTRIBUTE_WEIGHT * attributes.sum(dim=1)) * spelt).mean()
    loss += _ILLEGIBLE_WEIGHT * functional.binary_cross_entropy_with_logits(spoilt, batch["spoilt"])
    if (batch["categories"] >= 0).any():
        # A real label may be a code with no spelling to learn from, so also pull each class's
        # embeddings together. Cosines are used because class models compare unit vectors.
        cosines = functional.normalize(embedding) @ functional.normalize(centres).T
        loss += _CATEGORY_WEIGHT * functional.cross_entropy(
            _CATEGORY_SHARPNESS * cosines, batch["categories"], ignore_index=-1, label_smoothing=0.1
        )
    return loss


@torch.no_grad()
def _errors(watched: Mapping[str, Sequence[Item]], model: nn.ModuleList) -> dict[str, float]:
    """Return each set's share of wrong letters, read with no lexicon."""
    found, device = {}, next(model.parameters()).device
    for name, items in watched.items():
        wrong = letters = 0
        for item in items:
            image = torch.from_numpy(Line(layout.HEIGHT)(item.ink))
            path = model[0](image.to(device))[1].argmax(dim=1).cpu().numpy()
            spelt = _text(item.symbols or [])
            wrong += Levenshtein.distance(spelt, _text(collapsed(path).tolist()))
            letters += len(spelt)
        found[f"{name}: letters wrong"] = 100 * wrong / max(letters, 1)
    return found


def _text(symbols: list[int]) -> str:
    return "".join(comparable_words("".join(SYMBOLS[each][0] for each in symbols)))
