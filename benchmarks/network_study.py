"""Compares designs of the line network in short runs of equal cost, on the training splits.

HWR_DATA=/path/to/data python benchmarks/network_study.py FOLDER --fonts DIR [NAME...]
"""

import argparse
import os
import time
from pathlib import Path

import torch

from cases import Corpus
from fields import form_bundle
from hwr_runtime.text.lines import LINE_SYMBOLS
from hwr_trainer import evaluate
from hwr_trainer.network import SHIPPED
from hwr_trainer.network.lines.architecture import LineNetwork
from hwr_trainer.network.lines.batches import LineBatches
from hwr_trainer.network.lines.examples import LineDrawer
from hwr_trainer.network.lines.plan import Mix, Plan, Shape
from hwr_trainer.network.lines.task import line_task
from hwr_trainer.network.lines.training import train_line_network
from hwr_trainer.network.optimiser import Muon
from hwr_trainer.network.shards import drawn_examples

STEPS = 600
"""Of the baseline. Another shape gets as many as take the same time."""
BASELINE = {"mix.images": 4000, "mix.scribe": 0.65, "distortion": 1.0, "rate": 0.7}
"""Each image is shown three or four times, about as often as in a long run."""
VARIANTS: dict[str, dict[str, object]] = {
    "baseline": {},
    "no-lstm": {"shape.context": "none"},
    "two-lstms": {"shape.layers": 2},
    "wider": {"shape.channels": 1.33, "shape.width": 256},
    "scribe-alone": {"mix.scribe": 1.0},
    "mostly-fonts": {"mix.scribe": 0.3},
    "more-nonsense": {"mix.nonsense": 0.6},
    "weak-distortion": {"distortion": 0.4},
    "strong-distortion": {"distortion": 1.7},
}
FIELDS = {"lines": "line", "words": "line", "figures": "figures", "postcodes": "postcode"}


def steps_for(shape: Shape, folder: Path) -> int:
    """Return how many steps of a shape cost as much as STEPS of the baseline's."""
    if shape == Shape():
        return STEPS
    torch.set_num_threads(1)
    examples = drawn_examples(LineDrawer(Mix(images=100), seed=0), folder, jobs=1)
    batches, seconds = LineBatches(examples, [], LINE_SYMBOLS, 1, seed=0), []
    for each in (Shape(), shape):
        task = line_task(LineNetwork(each, len(LINE_SYMBOLS)), LINE_SYMBOLS, batches, {})
        optimiser, times = Muon(task.hidden, lr=0.01, weight_decay=0), []
        for _ in range(5):
            started = time.process_time()
            task.loss(batches[0]).backward()
            optimiser.step()
            times.append(time.process_time() - started)
        seconds.append(min(times))
    return round(STEPS * seconds[0] / seconds[1])


def errors(network: Path, corpus: Corpus) -> dict[str, float]:
    """Return the share of wrong letters in each set of text, and of wrong numbers in the others."""
    bundle, shares = form_bundle(corpus.scratch / network.stem, network), {}
    for name, field in FIELDS.items():
        found = evaluate(bundle, corpus.split(name, "train"), field=field)
        shares[name] = 1 - found.top[1] if found.letter_error is None else found.letter_error
    return shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the images and the networks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(VARIANTS)}")
    parser.add_argument("--fonts", type=Path, required=True, help="from trainer/fetch-fonts.sh")
    parser.add_argument("--seed", type=int, default=0)
    a = parser.parse_intermixed_args()
    data = Path(os.environ["HWR_DATA"])
    for name in a.names or VARIANTS:
        settings, scratch = BASELINE | VARIANTS[name], a.folder / f"{name}-{a.seed}"
        scratch.mkdir(parents=True, exist_ok=True)
        steps = steps_for(Plan().with_settings(settings).shape, a.folder / "images")
        train_line_network(
            scratch / "network.onnx",
            start=str(SHIPPED),
            steps=steps,
            settings=settings,
            images=a.folder / "images",
            fonts=a.fonts,
            exclude=data / "words/lexicon.txt",
            seed=a.seed,
            jobs=1,
        )
        shares = errors(scratch / "network.onnx", Corpus(data, scratch, jobs=1))
        figures = (f"{key} {100 * share:.1f}" for key, share in shares.items())
        print(name, f"{steps} steps", *figures, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
