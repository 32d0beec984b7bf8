"""Trains the line network on synthetic images, or adapts it to real lines or numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import onnx
import torch

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.text.lines import LINE_SYMBOLS
from hwr_trainer.datasets import Data, PathLike
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import Lexicon, all_spellings
from hwr_trainer.errors import DataError
from hwr_trainer.network.files import is_line_network, read_network
from hwr_trainer.network.layers import CONVOLUTION_PREFIXES
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.network.lines.architecture import LineNetwork
from hwr_trainer.network.lines.batches import LineBatches
from hwr_trainer.network.lines.examples import LineDrawer
from hwr_trainer.network.lines.export import description_of, exported
from hwr_trainer.network.lines.plan import Mix, Plan, Shape
from hwr_trainer.network.lines.scans import Content, real_examples
from hwr_trainer.network.lines.task import line_task
from hwr_trainer.network.loop import Schedule, optimise
from hwr_trainer.network.progress import set_name
from hwr_trainer.network.shards import discard_examples, drawn_examples
from hwr_trainer.network.weights import borrow_weights, load_weights
from hwr_trainer.synthesis.fonts import read_fonts

_STEPS, _ADAPTING_STEPS = 40_000, 800
_ADAPTING = {
    "text": Plan(mix=Mix(figures=0.3), rate=0.3),
    "number": Plan(mix=Mix(figures=0.75), rate=0.3),
}
_IMAGES_A_STEP = 6  # a batch holds about 22, so each is shown three or four times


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
) -> None:
    """Train a line network, or adapt one to `data` that holds `content`, and write it as ONNX.

    `start` is "shipped" or a network's file. One of another shape lends its convolutions. The error
    on each set in `watch` is plotted to OUTPUT.png as the run goes. Synthetic images are kept in
    the folder `images` for other runs to share; without it they go when the run ends. An
    interrupted run resumes from OUTPUT.checkpoint.
    """
    path, is_adapting = Path(output), bool(data)
    start = start or ("shipped" if is_adapting else None)
    stored = read_network(start, SHIPPED_LINES) if start else None
    steps, symbols = steps or (_ADAPTING_STEPS if is_adapting else _STEPS), LINE_SYMBOLS
    plan = _ADAPTING[content] if is_adapting else Plan(mix=Mix(images=_IMAGES_A_STEP * steps))
    if stored and is_line_network(stored):
        shape, symbols = description_of(stored, str(start))
        plan = replace(plan, shape=shape)
    plan = plan.with_settings(settings or {})
    torch.manual_seed(seed % 2**63)
    network = LineNetwork(plan.shape, len(symbols), plan.dropout)
    seen = _load(network, plan.shape, stored, str(start)) if stored else set()

    with gathering(skip=skip_bad) as faults:
        real = real_examples(data, content, symbols, faults)
        watched = {
            set_name(each): [*real_examples(each, None, symbols, faults).values()] for each in watch
        }
    if is_adapting and not real:
        raise DataError(f"{path}: there is no usable sample to adapt to")
    faces = tuple(font.data for font in read_fonts(fonts))
    drawer = LineDrawer(plan.mix, seed, faces, tuple(all_spellings(exclude)))
    folder = Path(images or path.with_name(f"{path.name}.images"))
    synthetic = drawn_examples(drawer, folder, jobs)
    batches = LineBatches(synthetic, [*real.values()], symbols, plan.distortion, seed, plan.damage)

    labelled = [(key, example.text) for key, example in real.items()]
    identity = digest(repr((start, steps, plan, drawer.names()[0], content, labelled)).encode())
    schedule = Schedule(steps, plan.rate, path, identity, plan.averaging)
    task = line_task(network, symbols, batches, {k: own for k, own in watched.items() if own})
    optimise(task, schedule, jobs)

    graph = exported(network, plan.shape, symbols, seen | real.keys())
    write_atomically(path, graph.SerializeToString())
    schedule.checkpoint.unlink(missing_ok=True)
    if not images:
        discard_examples(drawer, folder)


def _load(network: LineNetwork, shape: Shape, stored: onnx.ModelProto, name: str) -> set[str]:
    if is_line_network(stored) and description_of(stored, name)[0] == shape:
        return load_weights(network, stored, name)
    return borrow_weights(network, stored, name, CONVOLUTION_PREFIXES)
