"""The training loop that both networks share: optimisers, averaged weights and checkpoints."""

import logging
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import joblib
import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel
from torch.utils.data import DataLoader, Dataset

from hwr_runtime._internal.files import replacing
from hwr_runtime.errors import reason
from hwr_trainer.errors import ModelError
from hwr_trainer.network.optimiser import HAS_BFLOAT16, Muon
from hwr_trainer.network.progress import History, plot_history
from hwr_trainer.network.settings import Settings
from hwr_trainer.parallel.workers import with_progress

Batch: TypeAlias = dict[str, Tensor]

_WARM_UP = 100  # steps
_CHECKPOINT_EVERY = 250  # steps, in a short run
_MOVING_AVERAGE = 0.03  # the least share of the steps that the weights are averaged over
_CORES_FOR_A_WORKER = 4  # with fewer, distorting the images is not worth a core of its own
_PREFETCHED = 12  # batches for each worker

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Task:
    """What is trained, on what, and how it is judged."""

    model: nn.Module
    """Everything that has weights to train."""
    hidden: list[Tensor]
    """The matrices and kernels that Muon trains. AdamW takes the other weights."""
    batches: Dataset
    """By the step's number, so that a resumed run sees what an unbroken one would."""
    loss: Callable[[Batch], Tensor]
    errors: Callable[[Any], dict[str, float]] | None = None
    """Measures a copy of `model` on real scans that it is not trained on, in percent by name."""


@dataclass(frozen=True)
class Schedule:
    """The length and learning rate of a training run, and where it keeps its progress."""

    steps: int
    rate: float
    """The factor on each optimiser's base learning rate."""
    output: Path
    """The network's file. The checkpoint and the plot are named after it."""
    identity: str
    """Tells this run's checkpoint from that of a run with other arguments."""
    averaging: float = 0.0
    """The last share of the steps whose weights count equally in the result."""
    decay: float = Settings.decay

    @classmethod
    def of(cls, plan: Settings, steps: int, output: Path, identity: str) -> "Schedule":
        return cls(steps, plan.rate, output, identity, plan.averaging, plan.decay)

    @property
    def checkpoint(self) -> Path:
        return self.output.with_name(f"{self.output.name}.checkpoint")

    @property
    def interval(self) -> int:
        """The steps between two checkpoints. Measuring takes time, so a long run has fewer."""
        return _CHECKPOINT_EVERY * min(1 + self.steps // (16 * _CHECKPOINT_EVERY), 4)

    def averaged(self, mean: Tensor, newest: Tensor, count: Tensor | int) -> Tensor:
        """Add the weights after `count` earlier steps to their running average."""
        if not mean.is_floating_point():
            return newest
        span = max(
            _MOVING_AVERAGE * self.steps, int(count) + 1 - (1 - self.averaging) * self.steps, 1
        )
        return mean.lerp(newest, 1 / span)

    def factor(self, step: int) -> float:
        """Return the share of the full learning rate at a step: warm-up, plateau, then decay."""
        return min((step + 1) / _WARM_UP, 1, (self.steps - step) / (self.decay * self.steps))


def optimise(task: Task, schedule: Schedule, jobs: int) -> None:
    """Train the model in place, on a GPU if there is one, resuming from any checkpoint.

    It ends on the CPU, in evaluation mode, with the averaged weights.
    """
    device = "cuda" if torch.cuda.is_available() else "cpu"
    cores = joblib.effective_n_jobs(jobs)
    workers = int(cores >= _CORES_FOR_A_WORKER or device == "cuda")
    torch.set_num_threads(max(1, cores - workers))
    model = task.model.to(device).train()
    others = [w for w in model.parameters() if not any(w is each for each in task.hidden)]
    optimisers = {
        "muon": Muon(task.hidden, lr=0.012, weight_decay=0.03),
        "adam": torch.optim.AdamW(others, lr=0.003, weight_decay=0.01),
    }
    average = AveragedModel(model, avg_fn=schedule.averaged, use_buffers=True)
    state: dict[str, Any] = {"model": model, "average": average, **optimisers}
    done, history = _resume(schedule, state)
    steps, ahead = range(done, schedule.steps), _PREFETCHED if workers else None
    loader = DataLoader(
        task.batches, None, sampler=steps, num_workers=workers, prefetch_factor=ahead
    )
    losses, seed = [], torch.initial_seed()
    with _without_denormals():
        for batch, step in zip(with_progress(loader, len(steps), "Training"), steps, strict=True):
            torch.manual_seed((seed + step) % 2**63)  # a resumed run must drop the same channels
            with torch.autocast(device, torch.bfloat16, enabled=device == "cpu" and HAS_BFLOAT16):
                loss = task.loss({name: array.to(device) for name, array in batch.items()})
            if not loss.isfinite():
                raise ModelError(
                    f"{schedule.output}: training diverged at step {step + 1}; "
                    "try a lower rate, as with --set rate=0.3"
                )
            loss.backward()
            for optimiser in optimisers.values():
                rate = optimiser.defaults["lr"] * schedule.rate * schedule.factor(step)
                optimiser.param_groups[0]["lr"] = rate
                optimiser.step()
                optimiser.zero_grad()
            average.update_parameters(model)
            losses.append(loss.item())
            if (step + 1) % schedule.interval == 0 or step + 1 == schedule.steps:
                errors = task.errors(average.module.eval()) if task.errors else {}
                history.append({"step": step + 1, "loss": sum(losses) / len(losses)} | errors)
                _record(schedule, state, history)
                losses.clear()
    model.load_state_dict(average.module.state_dict())
    model.cpu().eval()


@contextmanager
def _without_denormals() -> Iterator[None]:
    """They are very slow. The setting holds for all arithmetic on this thread, so it is undone."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


def _record(schedule: Schedule, state: dict[str, Any], history: History) -> None:
    """Log the newest measurements, save a checkpoint, and plot the errors if there are any."""
    (_, step), (_, loss), *errors = history[-1].items()
    measured = "".join(f"{name} {value:.1f} %, " for name, value in errors)
    _log.info("step %d of %d: %sloss %.3f", step, schedule.steps, measured, loss)
    saved = {name: part.state_dict() for name, part in state.items()}
    with replacing(schedule.checkpoint) as file:
        torch.save(saved | {"history": history, "identity": schedule.identity}, file)
    if errors:
        plot_history(history, schedule.output.with_name(f"{schedule.output.name}.png"))


def _resume(schedule: Schedule, state: dict[str, Any]) -> tuple[int, History]:
    """Load the checkpoint into `state`, if there is one. Returns the steps done and their log."""
    path = schedule.checkpoint
    if not path.exists():
        return 0, []
    try:
        saved = torch.load(path, map_location="cpu", weights_only=True)
        if saved["identity"] != schedule.identity:
            raise ModelError(
                f"{path}: is from a run with other arguments; use the same ones to resume, "
                "or delete this checkpoint to start again"
            )
        for name, part in state.items():
            part.load_state_dict(saved[name])
        done = int(saved["history"][-1]["step"])
    except (OSError, EOFError, RuntimeError, KeyError, pickle.UnpicklingError) as error:
        raise ModelError(f"{path}: checkpoint is damaged: {reason(error)[:80]}") from error
    _log.info("%s: resuming after step %d", path, done)
    return done, saved["history"]
