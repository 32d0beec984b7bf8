"""The word network's training task: its losses, and its error on real scans."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn
from torch.nn import functional

from hwr_runtime.ctc.emissions import collapsed
from hwr_runtime.preprocess.resampling import Line
from hwr_runtime.text.alphabet import SYMBOLS
from hwr_runtime.text.lines import comparable_words
from hwr_trainer.network import layout
from hwr_trainer.network.loop import Batch, Task
from hwr_trainer.network.words.architecture import Network
from hwr_trainer.network.words.batches import Batches, Item
from hwr_trainer.network.words.encoder import TextEncoder

# The weights of the other losses, relative to the CTC loss.
_ATTRIBUTE_WEIGHT = 0.12
_ILLEGIBLE_WEIGHT = 3.0
_CATEGORY_WEIGHT = 4.0
_TEXT_WEIGHT, _TEXT_SHARPNESS = 4.0, 16.0
_CATEGORY_SHARPNESS = 16.0  # the factor that turns cosine similarities into logits
# By which a scan must be nearer to its own centre. It was chosen on held-out writers' shapes.
_MARGIN = 0.15
_FOR_A_MEAN = 20  # scans of a class


def word_task(
    network: Network,
    encoder: TextEncoder | None,
    batches: Batches,
    watched: Mapping[str, Sequence[Item]],
) -> Task:
    """`watched` are real scans to measure the error on, by the name of their set.

    Adapting also trains a centre for each class of the real scans, which is then thrown away.
    """
    categories = 1 + max((example.category for example in batches.real), default=0)
    centres = nn.Linear(layout.EMBEDDING, categories, bias=False)
    if batches.real:
        centres.weight.data = _class_means(network, batches.real, categories)
    hidden: list[Tensor] = [w for w in network.parameters() if w.ndim == 4]
    model = nn.ModuleList([network, centres, *filter(None, [encoder])])
    loss = partial(_loss, network, encoder, centres.weight)
    errors = partial(word_errors, watched) if watched else None
    return Task(model, [*hidden, network.embedding.weight], batches, loss, errors)


@torch.no_grad()
def _class_means(network: Network, items: Sequence[Item], categories: int) -> Tensor:
    """Return the direction of each class's embeddings, as (categories, size).

    Centres that start at random would first pull the embeddings away from what they have learnt.
    """
    sums, counts = torch.zeros(categories, layout.EMBEDDING), Counter[int]()
    network.eval()
    for item in items:
        if counts[item.category] < _FOR_A_MEAN:
            counts[item.category] += 1
            sums[item.category] += network(torch.from_numpy(Line(layout.HEIGHT)(item.ink)))[0]
    return functional.normalize(sums)


def _loss(network: Network, encoder: TextEncoder | None, centres: Tensor, batch: Batch) -> Tensor:
    """Sum the CTC, attribute (PHOC), illegibility and text losses, and real scans' class loss."""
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
    if encoder:
        losses = _text_losses(encoder, batch["texts"], functional.normalize(embedding))
        loss += (losses * spelt).mean()
    if (batch["categories"] >= 0).any():
        # A real label may be a code with no spelling to learn from, so also pull each class's
        # embeddings together. Cosines are used because class models compare unit vectors.
        cosines = functional.normalize(embedding) @ functional.normalize(centres).T
        is_own = functional.one_hot(batch["categories"].clamp(0), len(centres))
        loss += _CATEGORY_WEIGHT * functional.cross_entropy(
            _CATEGORY_SHARPNESS * (cosines - _MARGIN * is_own),
            batch["categories"],
            ignore_index=-1,
            label_smoothing=0.1,
        )
    return loss


def _text_losses(encoder: TextEncoder, texts: Tensor, images: Tensor) -> Tensor:
    """Teach the encoder to predict the images' embeddings, and the network to put each image nearer
    to its own text than to any other. The images' own texts come first.

    Each learns from its own term alone, so a text's vector stays the middle of its images.
    """
    predicted = encoder(texts)
    imitation = (predicted[: len(images)] - images.detach()).square().sum(dim=1)
    logits = _TEXT_SHARPNESS * (images @ predicted.detach().T).float()
    is_own = (texts[: len(images), None] == texts).all(dim=2)
    contrast = logits.logsumexp(dim=1) - logits.masked_fill(~is_own, -torch.inf).logsumexp(dim=1)
    return imitation + _TEXT_WEIGHT * contrast


@torch.no_grad()
def word_errors(watched: Mapping[str, Sequence[Item]], model: nn.ModuleList) -> dict[str, float]:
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
