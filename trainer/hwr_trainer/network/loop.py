"""The network's training loop and loss, with checkpoints to resume from."""

import logging
import pickle
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.utils.data import DataLoader

from hwr_runtime._internal.files import replacing
from hwr_runtime.errors import reason
from hwr_trainer.errors import ModelError
from hwr_trainer.network import layout
from hwr_trainer.network.architecture import Network
from hwr_trainer.network.batches import Batches
from hwr_trainer.network.optimiser import HAS_BFLOAT16, Muon
from hwr_trainer.parallel.workers import with_progress

_WARM_UP = 100  # steps
_DECAY = 0.6  # the last share of the steps, over which the learning rate falls to 0
# The weights of the other losses, relative to the CTC loss.
_ATTRIBUTE_WEIGHT = 0.12
_ILLEGIBLE_WEIGHT = 3.0
_CATEGORY_WEIGHT = 4.0
_CATEGORY_SHARPNESS = 16.0  # the factor that turns cosine similarities into logits
_CHECKPOINT_EVERY = 250  # steps
_PREFETCHED = 12  # batches for each worker

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Schedule:
    """The length and learning rate of a training run, and where it keeps its checkpoint."""

    steps: int
    rate: float
    """The factor on each optimiser's base learning rate."""
    checkpoint: Path
    identity: str
    """Tells this run's checkpoint from that of a run with other arguments."""

    def factor(self, step: int) -> float:
        """Return the share of the full learning rate at a step: warm-up, plateau, then decay."""
        return min((step + 1) / _WARM_UP, 1, (self.steps - step) / (_DECAY * self.steps))


def optimise(network: Network, batches: Batches, schedule: Schedule, workers: int) -> None:
    """Train the network in place, resuming from the checkpoint if there is one."""
    network.train()
    categories = 1 + max((example.category for example in batches.real), default=0)
    centres = nn.Linear(layout.EMBEDDING, categories, bias=False)
    hidden = [w for w in network.parameters() if w.ndim == 4] + [network.embedding.weight]
    others = [w for w in network.parameters() if not any(w is each for each in hidden)]
    optimisers = {
        "muon": Muon(hidden, lr=0.012, weight_decay=0.03),
        "adam": torch.optim.AdamW([*others, centres.weight], lr=0.003, weight_decay=0.01),
    }
    state = {"network": network, "centres": centres, **optimisers}
    steps = range(_resume(schedule, state), schedule.steps)
    ahead = _PREFETCHED if workers else None
    loader = DataLoader(batches, None, sampler=steps, num_workers=workers, prefetch_factor=ahead)
    total = 0.0
    for batch, step in zip(with_progress(loader, len(steps), "Training"), steps, strict=True):
        with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
            loss = _loss(network, centres.weight, batch)
        loss.backward()
        for optimiser in optimisers.values():
            rate = optimiser.defaults["lr"] * schedule.rate * schedule.factor(step)
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
            optimiser.zero_grad()
        total += loss.item()
        if (step + 1) % _CHECKPOINT_EVERY == 0:
            _log.info(
                "step %d of %d: loss %.3f", step + 1, schedule.steps, total / _CHECKPOINT_EVERY
            )
            total = 0.0
            saved = {name: part.state_dict() for name, part in state.items()}  # type: ignore[attr-defined]
            with replacing(schedule.checkpoint) as file:
                torch.save(saved | {"step": step + 1, "identity": schedule.identity}, file)
    network.eval()


def _resume(schedule: Schedule, state: dict) -> int:
    """Load the checkpoint into `state`, if there is one. Returns the number of steps done."""
    path = schedule.checkpoint
    if not path.exists():
        return 0
    try:
        saved = torch.load(path, weights_only=True)
        if saved["identity"] != schedule.identity:
            raise ModelError(
                f"{path}: is from a run with other arguments; use the same ones to resume, "
                "or delete this checkpoint to start again"
            )
        for name, part in state.items():
            part.load_state_dict(saved[name])
    except (OSError, EOFError, RuntimeError, KeyError, pickle.UnpicklingError) as error:
        raise ModelError(f"{path}: checkpoint is damaged: {reason(error)[:80]}") from error
    _log.info("%s: resuming after step %d", path, saved["step"])
    return int(saved["step"])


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
