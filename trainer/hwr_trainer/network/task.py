"""The word network's training task: its losses, and which optimiser takes which weights."""

from functools import partial

from torch import Tensor, nn
from torch.nn import functional

from hwr_trainer.network import layout
from hwr_trainer.network.architecture import Network
from hwr_trainer.network.batches import Batches
from hwr_trainer.network.loop import Task

# The weights of the other losses, relative to the CTC loss.
_ATTRIBUTE_WEIGHT = 0.12
_ILLEGIBLE_WEIGHT = 3.0
_CATEGORY_WEIGHT = 4.0
_CATEGORY_SHARPNESS = 16.0  # the factor that turns cosine similarities into logits


def word_task(network: Network, batches: Batches) -> Task:
    """Adapting also trains a centre for each class of the real scans, which is then thrown away."""
    categories = 1 + max((example.category for example in batches.real), default=0)
    centres = nn.Linear(layout.EMBEDDING, categories, bias=False)
    hidden: list[Tensor] = [w for w in network.parameters() if w.ndim == 4]
    model = nn.ModuleList([network, centres])
    loss = partial(_loss, network, centres.weight)
    return Task(model, [*hidden, network.embedding.weight], batches, loss)


def _loss(network: Network, centres: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """Sum the CTC, attribute (PHOC) and illegibility losses, and a class loss for real scans."""
    letters, embedding, spoilt = network(batch["strip"], batch["starts"], batch["lengths"])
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
