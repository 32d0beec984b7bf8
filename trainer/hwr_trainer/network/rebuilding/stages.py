"""Trains one stage of a recipe, for the line network or for the word network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch

from hwr_runtime.bundle.manifest import digest
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.text.script import is_arabic
from hwr_trainer.datasets import PathLike, Sample
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.lexicon import all_spellings
from hwr_trainer.errors import DataError
from hwr_trainer.network.files import is_line_network
from hwr_trainer.network.lines.aligning import cut_lines
from hwr_trainer.network.lines.batches import LineBatches, Part
from hwr_trainer.network.lines.examples import LineDrawer
from hwr_trainer.network.lines.export import description_of
from hwr_trainer.network.lines.export import exported as exported_lines
from hwr_trainer.network.lines.growing import started_lines
from hwr_trainer.network.lines.plan import NEW_SYMBOLS, Shape
from hwr_trainer.network.lines.scans import real_examples
from hwr_trainer.network.lines.task import line_task
from hwr_trainer.network.loop import Schedule, Task, optimise
from hwr_trainer.network.materials import Materials
from hwr_trainer.network.rebuilding.recipe import Lines, Network
from hwr_trainer.network.rebuilding.sources import Sources
from hwr_trainer.network.shards import Drawer, Example, drawn_examples
from hwr_trainer.network.vocabulary import Vocabulary
from hwr_trainer.network.weights import blend, copy_of_weights
from hwr_trainer.network.words.batches import Batches
from hwr_trainer.network.words.examples import WordDrawer
from hwr_trainer.network.words.export import exported as exported_words
from hwr_trainer.network.words.export import started_words
from hwr_trainer.network.words.scans import watched_items
from hwr_trainer.network.words.task import word_task
from hwr_trainer.store.scans import collect_scans, scan_inks
from hwr_trainer.synthesis.fonts import read_fonts
from hwr_trainer.synthesis.splicing.hands import RealHands

_PRINT = "print"  # the folder, among the fonts, of those that are not traced


@dataclass(frozen=True)
class Run:
    """What the stages of either network share."""

    wanted: Network
    data: Sources
    fonts: tuple[bytes, ...]
    excluded: tuple[str, ...]
    materials: Materials
    jobs: int

    @classmethod
    def of(
        cls,
        wanted: Network,
        data: Sources,
        cutter: onnx.ModelProto,
        fonts: PathLike | None,
        jobs: int,
        faults: Faults,
    ) -> "Run":
        data.read([*wanted.trained_on, *wanted.watch], faults)
        has_print = fonts is not None and Path(fonts, _PRINT).is_dir()
        typefaces = read_fonts(Path(fonts, _PRINT) if fonts and has_print else None)
        printed = [font.data for font in typefaces]
        traced = tuple(font.data for font in read_fonts(fonts) if font.data not in printed)
        excluded = tuple(all_spellings(data.folder / wanted.exclude if wanted.exclude else ()))
        lines = [sample for name in wanted.pieces for sample in data.training(name)]
        graph = cutter.SerializeToString()
        cut = cut_lines(lines, LineGraph(graph), Vocabulary(excluded).allows) if lines else {}
        if wanted.pieces and not cut:
            raise DataError(f"{data.path(wanted.pieces[0])}: has no line of Arabic words to cut")
        digits = wanted.digits if isinstance(wanted, Lines) else ()
        key = [data.key([*wanted.pieces, *digits]), *map(digest, [graph, *printed])]
        hands = RealHands(cut) if cut else None
        materials = Materials(
            digest(repr(key).encode()), typefaces, [*map(data.digits, digits)], hands
        )
        return cls(wanted, data, traced, excluded, materials, jobs)

    def key(self, start: onnx.ModelProto | None) -> str:
        """Return a digest of all that the result depends on, but for the stages."""
        files = [*self.fonts, start.SerializeToString() if start else b""]
        table = vars(self.wanted) | {"stages": None, "watch": None}
        parts = table, [*map(digest, files)], self.excluded, self.materials.key
        return digest(repr((parts, self.data.key(self.wanted.trained_on))).encode())

    def real(self) -> dict[str, list[Sample]]:
        """Return the training samples of each set that a stage shows as it is."""
        return {x: self.data.training(x) for stage in self.wanted.stages for x in stage.real}

    def watched(self) -> dict[str, list[Sample]]:
        held_out = {f"{x}, held out": self.data.held_out(x) for x in self.real()}
        watched = {x: self.data.training(x) for x in self.wanted.watch} | held_out
        return {name: own for name, own in watched.items() if own}

    def drawn(self, drawer: type[Drawer], mix: object, seed: int, output: Path) -> list[Example]:
        own = drawer(mix, seed, self.fonts, self.excluded, self.materials)
        return drawn_examples(own, output.with_name("images"), self.jobs)

    def train(self, task: Task, stage: Any, output: Path) -> None:
        before = copy_of_weights(task.model)
        optimise(task, Schedule.of(stage, stage.steps, output, output.name), self.jobs)
        blend(task.model, before, stage.kept)


class LineStages:
    def __init__(self, run: Run, start: onnx.ModelProto | None, faults: Faults) -> None:
        wanted = run.wanted
        assert isinstance(wanted, Lines)
        shape, known = Shape(), NEW_SYMBOLS
        if start and is_line_network(start):
            shape, known = description_of(start, str(wanted.start))
        self._run, self._shape, self.key = run, wanted.shape or shape, run.key(start)
        self._symbols = tuple(dict.fromkeys([*known, *NEW_SYMBOLS, *wanted.symbols]))
        self._real = {
            name: [*real_examples(own, run.data.sets[name].holds, self._symbols, faults).values()]
            for name, own in run.real().items()
        }
        self._watched = {
            name: [*real_examples(own, None, self._symbols, faults).values()]
            for name, own in run.watched().items()
        }

    def trained(
        self, start: onnx.ModelProto | None, stage: Any, seed: int, output: Path
    ) -> onnx.ModelProto:
        run, symbols = self._run, self._symbols
        torch.manual_seed(seed)
        network = started_lines(
            start, str(run.wanted.start), replace(stage, shape=self._shape), symbols
        )[0]
        parts = [Part(run.drawn(LineDrawer, stage.mix, seed, output), 1 - sum(stage.real.values()))]
        parts += [Part(self._real[name], share, stage.damage) for name, share in stage.real.items()]
        batches = LineBatches(parts, symbols, stage.distortion, seed, stage.columns)
        run.train(line_task(network, symbols, batches, self._watched), stage, output)
        return exported_lines(network, self._shape, symbols, ())


class WordStages:
    def __init__(self, run: Run, start: onnx.ModelProto | None, faults: Faults) -> None:
        self._run, self.key, allows = run, run.key(start), Vocabulary(run.excluded).allows
        self._real = {
            name: _words([x for x in own if allows(x.label)], run.jobs, faults)
            for name, own in run.real().items()
        }
        self._watched = {
            name: watched_items(own, name, run.jobs, faults) for name, own in run.watched().items()
        }

    def trained(
        self, start: onnx.ModelProto | None, stage: Any, seed: int, output: Path
    ) -> onnx.ModelProto:
        run = self._run
        torch.manual_seed(seed)
        network, encoder, _ = started_words(start, str(run.wanted.start))
        examples = run.drawn(WordDrawer, stage.mix, seed, output)
        total = len(examples) / (1 - sum(stage.real.values()))
        for name, share in stage.real.items():
            own = self._real[name]
            examples += [own[i % len(own)] for i in range(round(share * total) * bool(own))]
        batches = Batches(examples, [], stage.distortion, seed)
        run.train(word_task(network, encoder, batches, self._watched), stage, output)
        return exported_words(network, encoder, ())


def _words(samples: Sequence[Sample], jobs: int, faults: Faults) -> list[Example]:
    """Return real scans as examples that are learnt by their spelling alone."""
    scans = collect_scans([x for x in samples if is_arabic(x.label)], NEWEST_CLEANING, jobs, faults)
    return [
        Example(np.rint(255 * ink).astype(np.uint8), label)
        for label, own in scans.items()
        for ink in scan_inks(own, NEWEST_CLEANING).values()
    ]
