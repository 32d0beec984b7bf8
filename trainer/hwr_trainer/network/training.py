"""Trains the word network on synthetic images, or adapts it to real scans."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import torch

from hwr_runtime._internal.files import write_atomically
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.text.alphabet import encode
from hwr_runtime.text.script import is_arabic
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.faults import Faults, gathering
from hwr_trainer.datasets.lexicon import Lexicon, all_spellings
from hwr_trainer.errors import DataError
from hwr_trainer.network.files import is_line_network, read_network
from hwr_trainer.network.layers import CONVOLUTION_PREFIXES
from hwr_trainer.network.loop import Schedule, optimise
from hwr_trainer.network.progress import set_name
from hwr_trainer.network.shards import discard_examples, drawn_examples
from hwr_trainer.network.weights import borrow_weights, load_weights
from hwr_trainer.network.words.architecture import Network
from hwr_trainer.network.words.batches import Batches, Item
from hwr_trainer.network.words.encoder import TextEncoder
from hwr_trainer.network.words.examples import WordDrawer
from hwr_trainer.network.words.export import exported, stored_encoder
from hwr_trainer.network.words.plan import Mix, Plan
from hwr_trainer.network.words.task import word_task
from hwr_trainer.store.scans import Scans, collect_scans, scan_inks
from hwr_trainer.synthesis.fonts import read_fonts

_STEPS, _ADAPTING_STEPS = 40_000, 2_000
_ADAPTING = {"rate": 0.4, "averaging": 0.3}
_IMAGES_A_STEP, _ADAPTING_IMAGES_A_STEP = 10, 4  # so that each is shown three to five times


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
) -> None:
    """Train a word network, or adapt one to the scans in `data`, and write it as ONNX.

    `start` is "shipped" or a network's file; a line network lends its convolutions. `exclude` lists
    words to keep out of the synthetic images. The other arguments are as for `train_line_network`.
    """
    path = Path(output)
    with gathering(skip=skip_bad) as faults:
        samples = read_samples(data, "train", faults)
        scans = collect_scans(samples, NEWEST_CLEANING, jobs, faults)
        watched = {set_name(each): _watched(each, jobs, faults) for each in watch}
    if (samples or faults.lines) and data and not scans:
        raise DataError(f"{path}: there is no usable sample to adapt to")
    start = start or ("shipped" if scans else None)
    steps = steps or (_ADAPTING_STEPS if scans else _STEPS)
    mix = Mix(images=steps * (_ADAPTING_IMAGES_A_STEP if scans else _IMAGES_A_STEP))
    plan = Plan(mix=mix, **_ADAPTING if scans else {}).with_settings(settings or {})
    torch.manual_seed(seed % 2**63)
    network, encoder, seen = _started(start)
    seen |= {key for own in scans.values() for key in own}

    faces = tuple(font.data for font in read_fonts(fonts))
    drawer = WordDrawer(plan.mix, seed, faces, tuple(all_spellings(exclude)))
    labelled = sorted((label, sorted(own)) for label, own in scans.items())
    identity = digest(repr((start, steps, plan, drawer.names()[0], labelled)).encode())
    schedule = Schedule(steps, plan.rate, path, identity, plan.averaging)
    folder = Path(images or path.with_name(f"{path.name}.images"))
    batches = Batches(drawn_examples(drawer, folder, jobs), _items(scans), plan.distortion, seed)
    optimise(word_task(network, encoder, batches, watched), schedule, jobs)

    graph = exported(network, encoder, seen)
    write_atomically(path, graph.SerializeToString())
    schedule.checkpoint.unlink(missing_ok=True)
    if not images:
        discard_examples(drawer, folder)


def _started(start: str | None) -> tuple[Network, TextEncoder | None, set[str]]:
    """Return the network to train, its text encoder, and the digests of the scans that it has seen.

    A word network that has no encoder gets none, since a short run could not train one.
    """
    network = Network()
    if not start:
        return network, TextEncoder(), set()
    if is_line_network(stored := read_network(start)):
        return network, TextEncoder(), borrow_weights(network, stored, start, CONVOLUTION_PREFIXES)
    seen = load_weights(network, stored, start)
    return network, stored_encoder(stored, start), seen


def _watched(data: PathLike, jobs: int, faults: Faults) -> list[Item]:
    scans = collect_scans(read_samples(data, "train", faults), NEWEST_CLEANING, jobs, faults)
    if not (spelt := [item for item in _items(scans) if item.symbols]):
        faults.add(f"{data}: has no Arabic label, so its letter error cannot be watched")
    return spelt


def _items(scans: Mapping[str, Scans]) -> list[Item]:
    return [
        Item(ink, encode(label) if is_arabic(label) else None, category=category)
        for category, label in enumerate(sorted(scans))
        for ink in scan_inks(scans[label], NEWEST_CLEANING).values()
    ]
