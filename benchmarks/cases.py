"""What each benchmark trains on and is tested on."""

import csv
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning import clean
from hwr_runtime.cleaning.ink import pen_width
from hwr_runtime.text.script import LETTERS
from hwr_trainer import Sample
from hwr_trainer.datasets import read_samples
from hwr_trainer.datasets.formats.ahcd import Split
from hwr_trainer.network.rebuilding.recipe import SHIPPED_RECIPE, read_recipe

# Ways to cross out a word: polylines of (x, y), as shares of the word's width and height.
STRIKES: dict[str, list[list[tuple[float, float]]]] = {
    "one line": [[(-0.05, 0.55), (1.05, 0.45)]],
    "a cross": [[(0, 0.05), (1, 0.95)], [(0, 0.95), (1, 0.05)]],
    "a zigzag": [[(step / 9, 0.15 + 0.7 * (step % 2)) for step in range(10)]],
}
# The data sets that each paper's recipe is measured on.
PUBLISHED = {
    "curvelet-ensemble": ("words", "phrases"),
    "dct-hog": ("words", "phrases"),
    "selected-ensemble": ("words", "ahcd", "phrases"),
    "three-hmm": ("words", "phrases"),
    "three-mlp": ("words", "phrases"),
    "character-fusion": ("words", "ahcd", "phrases"),
}


@dataclass(frozen=True)
class Case:
    """One benchmark: its data and recipe, and what to report."""

    train: list[Sample]
    test: list[Sample]
    lexicon: Sequence[str] = ()
    recipe: str = "default"
    network: Path | None = None
    members: bool = False
    """Whether to report the average rule and each member too."""
    rest: Sequence[Sample] = ()
    """More test images, reported apart."""
    crossed_out: dict[str, list[Array]] = field(default_factory=dict)
    """Images that should be rejected, by how they were crossed out."""


@dataclass(frozen=True)
class Corpus:
    """The data sets under `data`, with a `scratch` folder for what is made from them."""

    data: Path
    scratch: Path
    jobs: int

    def case(self, name: str) -> Case:
        return Case(self.split(name, "train"), self.split(name, "test"))

    def split(self, name: str, split: Split) -> list[Sample]:
        if name == "phrases":
            return self.compose(split, self.split("words", split), 10 if split == "train" else 2)
        if name == "postcodes":
            return self._postcodes(split)
        if name.startswith("hands/"):
            with zipfile.ZipFile(self.data / f"{name}.zip") as archive:
                archive.extractall(self.scratch / "hands")
            return read_samples(self.scratch / name / f"{split}.csv")
        if name == "paragraph":  # the one that the shipped networks' recipe holds out
            return self._held_out("arabic-lines", split)
        if name == "french" and split == "train":  # the modern hands have no training split
            return self._held_out("french-wills", split)
        path = "letters/ahcd-csv.zip" if name == "ahcd" else f"{name}/{split}.csv"
        return read_samples(self.data / path, split)

    def words(self, count: int = 38) -> list[str]:
        """Return `count` words: the benchmark's 10,000 first, then more from wordfreq."""
        words = (self.data / "words/lexicon-10000.txt").read_text(encoding="utf-8").split()
        if count > len(words):
            from wordfreq import top_n_list

            more = top_n_list("ar", 2 * count)
            words += [word for word in more if len(word) > 1 and set(word) <= set(LETTERS)]
        return list(dict.fromkeys(words))[:count]

    def compose(
        self, name: str, words: list[Sample], samples: int, classes: int = 946
    ) -> list[Sample]:
        """Return samples of two-word phrases, put together from images of single words."""
        folder, manifest = self.scratch / f"composed-{name}", self.scratch / f"composed-{name}.csv"
        if not (folder / "phrases.csv").exists():
            rows = [(Path(str(sample.image)).absolute(), sample.label) for sample in words]
            with manifest.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([("image", "label"), *rows])
            tool = self.data.parent / "tools/compose_phrases.py"
            options = [f"--samples={samples}", f"--classes={classes}"]
            subprocess.run([sys.executable, tool, manifest, folder, *options], check=True)
        return read_samples(folder / "phrases.csv")

    def _held_out(self, name: str, split: Split) -> list[Sample]:
        pattern = str(read_recipe(SHIPPED_RECIPE).data[name].held_out)
        samples = self.split(f"hands/{name}", split)
        return [each for each in samples if re.search(pattern, Path(str(each.image)).name)]

    def _postcodes(self, split: Split) -> list[Sample]:
        """Return strings of Eastern digits, each put together from one writer's shapes."""
        tool, folder = self.data.parent / "tools/compose_fields.py", self.scratch / f"codes-{split}"
        shapes = self.data / f"shapes/{split}.csv"
        subprocess.run([sys.executable, tool, "postcodes", shapes, folder], check=True)
        return read_samples(folder / "postcodes.csv")


def first_sample(corpus: Corpus) -> Case:
    """Train on only the first sample of each word."""
    case = corpus.case("words")
    return replace(case, train=list({s.label: s for s in reversed(case.train)}.values()))


def spelt_phrases(corpus: Corpus) -> Case:
    """Enrol every phrase from its spelling alone."""
    test = corpus.split("phrases", "test")
    return Case([], test, sorted({sample.label for sample in test}), members=True)


def mixed(corpus: Corpus, count: int = 38) -> Case:
    """Enrol every second written word from samples, and the rest of `count` from spelling."""
    case, spelt = corpus.case("words"), corpus.words()[1::2]
    return Case(
        train=[sample for sample in case.train if sample.label not in spelt],
        test=[sample for sample in case.test if sample.label in spelt],
        rest=[sample for sample in case.test if sample.label not in spelt],
        lexicon=[*spelt, *corpus.words(count)[38:]],
    )


def rejection(corpus: Corpus) -> Case:
    """Leave every fourth word out of the lexicon, and cross out some images of the others."""
    case, unknown = corpus.case("words"), corpus.words()[::4]
    known = [sample for sample in case.test if sample.label not in unknown][::3]
    return replace(
        case,
        train=[sample for sample in case.train if sample.label not in unknown],
        crossed_out={
            name: [struck(s, strokes) for s in known] for name, strokes in STRIKES.items()
        },
    )


def struck(sample: Sample, strokes: Sequence[Sequence[tuple[float, float]]]) -> Array:
    """Return a real word, crossed out with strokes as thick as its own."""
    ink = clean(sample.load())
    assert ink is not None
    page = np.pad(255 - 255 * ink, 30, constant_values=255).astype(np.uint8)
    lines = [(np.array(stroke) * ink.shape[::-1] + 30).astype(np.int32) for stroke in strokes]
    return cv2.polylines(page, lines, False, (0,), max(1, round(pen_width(ink) - 1)), cv2.LINE_AA)


def spelt(corpus: Corpus, count: int) -> Case:
    """Enrol `count` words from their spelling alone."""
    return Case([], corpus.split("words", "test"), corpus.words(count), members=True)


def spelt_rejection(corpus: Corpus, count: int = 38) -> Case:
    """Enrol from spelling alone, and leave every fourth of the written words out of the lexicon."""
    unknown = corpus.words()[::4]
    known = [word for word in corpus.words(count) if word not in unknown]
    return Case([], corpus.split("words", "test"), known)


def adapted(corpus: Corpus, name: str) -> Case:
    """Adapt the network to a data set's training split, and use it for that set."""
    from hwr_trainer.network.training import train_network  # only these cases need torch

    case, network = corpus.case(name), corpus.scratch / f"{name}.onnx"
    train_network(network, case.train, jobs=corpus.jobs)
    return replace(case, network=network)


def published(corpus: Corpus, recipe: str, name: str) -> Case:
    """Use one of the papers' recipes on a data set."""
    return replace(corpus.case(name), recipe=recipe, members=name != "phrases")


CASES: dict[str, Callable[[Corpus], Case]] = {
    "words": lambda c: replace(c.case("words"), members=True),
    "words-first-sample": first_sample,
    "phrases": lambda c: replace(c.case("phrases"), members=True),
    "shapes": lambda c: replace(c.case("shapes"), members=True),
    "shapes-adapted": lambda c: adapted(c, "shapes"),
    "ahcd": lambda c: c.case("ahcd"),
    "ahcd-adapted": lambda c: adapted(c, "ahcd"),
    **{f"spelt-{count}": partial(spelt, count=count) for count in (38, 1000, 10000, 100000)},
    "spelt-phrases": spelt_phrases,
    "mixed": mixed,
    "mixed-1000": partial(mixed, count=1000),
    "rejection": rejection,
    "spelt-rejection": spelt_rejection,
    "spelt-rejection-1000": partial(spelt_rejection, count=1000),
    "synthetic-words": lambda c: replace(c.case("words"), recipe="synthetic"),
    "synthetic-1000": lambda c: replace(spelt(c, 1000), recipe="synthetic", members=False),
    "gradients-words": lambda c: replace(c.case("words"), recipe="gradients", members=True),
    "gradients-shapes": lambda c: replace(c.case("shapes"), recipe="gradients", members=True),
}
CASES |= {
    f"{recipe}-{name}": partial(published, recipe=recipe, name=name)
    for recipe, names in PUBLISHED.items()
    for name in names
}
