"""Trains the word network on synthetic images, or adapts it to real scans."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.text.alphabet import encode
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import Lexicon, all_spellings
from hwr_trainer.errors import DataError
from hwr_trainer.network.adapting import Adaptation, Change
from hwr_trainer.network.files import credited_like, read_network
from hwr_trainer.network.loop import Schedule, optimise
from hwr_trainer.network.progress import set_name
from hwr_trainer.network.shards import discard_examples, drawn_examples
from hwr_trainer.network.words.batches import Batches, Item
from hwr_trainer.network.words.examples import WordDrawer
from hwr_trainer.network.words.export import exported, started_words
from hwr_trainer.network.words.plan import Mix, Plan
from hwr_trainer.network.words.scans import real_items, watched_items
from hwr_trainer.network.words.task import word_errors, word_task
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.scans import collect_scans
from hwr_trainer.synthesis.fonts import read_fonts

_STEPS, _ADAPTING_STEPS = 40_000, 2_000
_ADAPTING = {"rate": 0.4, "averaging": 0.3}
_IMAGES_A_STEP, _ADAPTING_IMAGES_A_STEP = 10, 4  # so that each is shown three to five times
_CHECKED = 300  # synthetic images


def train_network(
    output: PathLike,
    data: Data = (),
    *,
    start: str | None = None,
    steps: int | None = None,
    settings: Mapping[str, object] | None = None,
    watch: Sequence[PathLike] = (),
    images: PathLike | None = None,
    fonts: PathLike | None = None,
    exclude: Lexicon = (),
    seed: int = 0,
    jobs: int = -1,
    skip_bad: bool = False,
) -> list[Change]:
    """Train a word network, or adapt one to the scans in `data`, and write it as ONNX.

    `start` is "shipped" or a network's file; a line network lends its convolutions. `exclude` lists
    words to keep out of the synthetic images. The other arguments are as for `train_line_network`.
    """
    path = Path(output)
    with gathering(skip=skip_bad) as faults:
        samples = read_samples(data, "train", faults)
        scans = collect_scans(samples, NEWEST_CLEANING, jobs, faults)
        watched = {set_name(each): watched_items(each, str(each), jobs, faults) for each in watch}
    if (samples or faults.lines) and data and not scans:
        raise DataError(f"{path}: there is no usable sample to adapt to")
    start = start or ("shipped" if scans else None)
    steps = steps or (_ADAPTING_STEPS if scans else _STEPS)
    mix = Mix(images=steps * (_ADAPTING_IMAGES_A_STEP if scans else _IMAGES_A_STEP))
    plan = Plan(mix=mix, **_ADAPTING if scans else {}).with_settings(settings or {})
    torch.manual_seed(seed % 2**63)
    stored = read_network(start) if start else None
    network, encoder, seen = started_words(stored, str(start))
    seen |= {key for own in scans.values() for key in own}

    faces = tuple(font.data for font in read_fonts(fonts))
    drawer = WordDrawer(plan.mix, seed, faces, tuple(all_spellings(exclude)))
    labelled = sorted((label, sorted(own)) for label, own in scans.items())
    identity = digest(repr((start, steps, plan, drawer.names()[0], labelled)).encode())
    schedule = Schedule.of(plan, steps, path, identity)
    folder = Path(images or path.with_name(f"{path.name}.images"))
    batches = Batches(
        drawn_examples(drawer, folder, jobs), real_items(scans), plan.distortion, seed
    )
    task = word_task(network, encoder, batches, watched)
    checked = watched | {"synthetic words": _unseen_words(plan.mix)} if scans else {}
    adaptation = Adaptation(task.model, partial(word_errors, checked))
    optimise(task, schedule, jobs)
    changes = adaptation.finish(plan.kept)

    graph = credited_like(exported(network, encoder, seen), stored)
    write_atomically(path, graph.SerializeToString())
    schedule.checkpoint.unlink(missing_ok=True)
    if not images:
        discard_examples(drawer, folder)
    return changes


def _unseen_words(mix: Mix) -> list[Item]:
    """Draw images that no run trains on."""
    rng, drawer = seeded("check"), WordDrawer(Mix(1, illegible=0), 0)
    drawn = filter(None, (drawer.example(rng) for _ in range(min(mix.images, _CHECKED))))
    return [Item(each.image / np.float32(255), encode(each.text)) for each in drawn]
