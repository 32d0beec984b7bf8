"""Trains the line network on synthetic images, or adapts it to real lines or numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import torch

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.bundle.manifest import digest
from hwr_trainer.datasets import Data, PathLike
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import Lexicon, all_spellings
from hwr_trainer.errors import DataError
from hwr_trainer.network.adapting import Adaptation, Change
from hwr_trainer.network.files import credited_like, is_line_network, read_network
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.network.lines.batches import LineBatches, Part
from hwr_trainer.network.lines.examples import LineDrawer
from hwr_trainer.network.lines.export import description_of, exported
from hwr_trainer.network.lines.growing import started_lines
from hwr_trainer.network.lines.plan import NEW_SYMBOLS, Mix, Plan
from hwr_trainer.network.lines.scans import Content, real_examples
from hwr_trainer.network.lines.task import line_errors, line_task
from hwr_trainer.network.loop import Schedule, optimise
from hwr_trainer.network.progress import set_name
from hwr_trainer.network.shards import Example, discard_examples, drawn_examples
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.fonts import read_fonts

_STEPS, _ADAPTING_STEPS = 40_000, 800
_ADAPTING = Plan(mix=Mix(figures=0.65), rate=0.15, averaging=0.6, kept=0.7)
_IMAGES_A_STEP = 6  # a batch holds about 22, so each is shown three or four times
# Damage needs no label to hold, and takes rehearsed images nearer to the doubts of real ink.
_REHEARSAL_DAMAGE = 0.7
_TASKS = {
    "Arabic lines": Mix(figures=0, french=0, illegible=0),
    "French lines": Mix(figures=0, french=1, illegible=0),
    "Western figures": Mix(figures=1, eastern=0, illegible=0),
    "Eastern figures": Mix(figures=1, eastern=1, illegible=0),
}
_CHECKED_SYMBOLS = 0.7  # of each task, for each synthetic image that is trained on
_OWN_CHECKED = 200  # scans


def train_line_network(
    output: PathLike,
    data: Data = (),
    *,
    content: Content = "text",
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
    """Train a line network, or adapt one to `data` that holds `content`, and write it as ONNX.

    `start` is "shipped", "0.2.0" or a network's file. The error on each set in `watch` is plotted
    to OUTPUT.png as the run goes. Synthetic images are kept in the folder `images` for other runs
    to share; without it they go when the run ends. An interrupted run resumes from
    OUTPUT.checkpoint. Adapting returns each task's error before and after.
    """
    path, is_adapting = Path(output), bool(data)
    start = start or ("shipped" if is_adapting else None)
    stored = read_network(start, SHIPPED_LINES) if start else None
    steps, symbols = steps or (_ADAPTING_STEPS if is_adapting else _STEPS), NEW_SYMBOLS
    plan = _ADAPTING if is_adapting else Plan(mix=Mix(images=_IMAGES_A_STEP * steps))
    if stored and is_line_network(stored):
        shape, symbols = description_of(stored, str(start))
        plan = replace(plan, shape=shape)
    knows_tasks = is_adapting and stored is not None and is_line_network(stored)
    plan = (plan if knows_tasks else replace(plan, kept=1)).with_settings(settings or {})
    torch.manual_seed(seed % 2**63)
    network, seen = started_lines(stored, str(start), plan, symbols)
    network.keeps_statistics = knows_tasks

    with gathering(skip=skip_bad) as faults:
        real = real_examples(data, content, symbols, faults)
        watched = {
            set_name(each): [*real_examples(each, None, symbols, faults).values()] for each in watch
        }
    if is_adapting and not real:
        raise DataError(f"{path}: there is no usable sample to adapt to")
    watched = {name: own for name, own in watched.items() if own}
    faces = tuple(font.data for font in read_fonts(fonts))
    drawer = LineDrawer(plan.mix, seed, faces, tuple(all_spellings(exclude)))
    folder = Path(images or path.with_name(f"{path.name}.images"))
    synthetic = Part(
        drawn_examples(drawer, folder, jobs), 1, _REHEARSAL_DAMAGE * knows_tasks, knows_tasks
    )
    parts = [synthetic, Part([*real.values()], damage=plan.damage)]
    batches = LineBatches(parts, symbols, plan.distortion, seed, plan.columns)

    labelled = [(key, example.text) for key, example in real.items()]
    identity = digest(repr((start, steps, plan, drawer.names()[0], content, labelled)).encode())
    schedule = Schedule.of(plan, steps, path, identity)
    checked = {"your scans, which it has trained on": [*real.values()][:_OWN_CHECKED], **watched}
    checked = checked | _tasks(plan.mix) if is_adapting else {}
    adaptation = Adaptation(network, partial(line_errors, symbols, checked))
    optimise(line_task(network, symbols, batches, watched), schedule, jobs)
    changes = adaptation.finish(plan.kept)

    graph = credited_like(exported(network, plan.shape, symbols, seen | real.keys()), stored)
    write_atomically(path, graph.SerializeToString())
    schedule.checkpoint.unlink(missing_ok=True)
    if not images:
        discard_examples(drawer, folder)
    return changes


def _tasks(mix: Mix) -> dict[str, list[Example]]:
    """Draw images of each task that no run trains on."""
    tasks: dict[str, list[Example]] = {}
    for name, own in _TASKS.items():
        rng, examples = seeded("check", name), tasks.setdefault(f"synthetic {name}", [])
        while sum(len(x.text) for x in examples) < _CHECKED_SYMBOLS * min(mix.images, Mix.images):
            examples += filter(None, [LineDrawer(own, 0).example(rng)])
    return tasks
