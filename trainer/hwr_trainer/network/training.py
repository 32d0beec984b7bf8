"""Trains the network on synthetic images, or adapts it to real scans."""

import logging
from collections.abc import Mapping
from pathlib import Path

import joblib
import onnx
import torch

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.text.alphabet import encode
from hwr_runtime.text.script import is_arabic
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import Lexicon, all_spellings
from hwr_trainer.errors import DataError, RecipeError
from hwr_trainer.network import adaptation_notes
from hwr_trainer.network.architecture import Network
from hwr_trainer.network.batches import Batches, Example
from hwr_trainer.network.files import is_line_network, read_network
from hwr_trainer.network.graph import build_graph
from hwr_trainer.network.loop import Schedule, optimise
from hwr_trainer.network.task import word_task
from hwr_trainer.network.weights import load_weights, weights_of
from hwr_trainer.store.scans import Scans, collect_scans, scan_inks
from hwr_trainer.synthesis.fonts import read_fonts

_STEPS, _ADAPTING_STEPS = 40_000, 1_000
_ADAPTING_RATE = 0.4  # the factor on the learning rate when adapting

_log = logging.getLogger("hwr")


def train_network(
    output: PathLike,
    data: Data = (),
    *,
    start: str | None = None,
    steps: int | None = None,
    fonts: PathLike | None = None,
    exclude: Lexicon = (),
    seed: int = 0,
    jobs: int = -1,
    skip_bad: bool = False,
) -> None:
    """Train a network, or adapt one to the scans in `data`, and write it as ONNX.

    `start` is "shipped" or an ONNX file to start from, and `exclude` lists words to keep out of the
    synthetic images. An interrupted run resumes from OUTPUT.checkpoint.
    """
    path = Path(output)
    with gathering(skip=skip_bad) as faults:
        samples = read_samples(data, "train", faults)
        scans = collect_scans(samples, NEWEST_CLEANING, jobs, faults)
    if (samples or faults.lines) and not scans:
        raise DataError(f"{path}: there is no usable sample to adapt to")
    start = start or ("shipped" if scans else None)
    steps = steps or (_ADAPTING_STEPS if scans else _STEPS)
    excluded = all_spellings(exclude)
    batches = Batches(seed, read_fonts(fonts), excluded, _examples(scans))

    # One core draws the images, and the others train on them.
    cores = joblib.effective_n_jobs(jobs)
    torch.set_num_threads(max(1, cores - 1))
    torch.manual_seed(seed % 2**63)
    network = Network()
    seen: set[str] = set()
    if start:
        if is_line_network(stored := read_network(start)):
            raise RecipeError(f"{start}: is a line network; use --as text or --as number")
        seen = load_weights(network, stored, start)
    seen |= {key for own in scans.values() for key in own}
    arguments = (
        start,
        steps,
        seed,
        excluded,
        sorted(seen),
        [digest(font.data) for font in batches.fonts],
    )
    schedule = Schedule(
        steps,
        rate=_ADAPTING_RATE if scans else 1,
        output=path,
        identity=digest(repr(arguments).encode()),
    )
    optimise(word_task(network, batches), schedule, workers=min(1, cores - 1))

    weights = {name: array.numpy() for name, array in weights_of(network).items()}
    notes = adaptation_notes(seen)
    graph = build_graph(weights, notes)
    onnx.checker.check_model(graph, full_check=True)
    write_atomically(path, graph.SerializeToString())
    schedule.checkpoint.unlink(missing_ok=True)
    _log.info("%s: written; use it with hwr-train fit --network", path)


def _examples(scans: Mapping[str, Scans]) -> list[Example]:
    return [
        Example(ink, encode(label) if is_arabic(label) else None, category=category)
        for category, label in enumerate(sorted(scans))
        for ink in scan_inks(scans[label], NEWEST_CLEANING).values()
    ]
