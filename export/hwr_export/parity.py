"""Checks that the graphs are valid, and that they compute what the trainer does."""

from dataclasses import dataclass, replace

import numpy as np
import onnx

from hwr_export.errors import ExportError
from hwr_export.graphs import graph_for
from hwr_runtime._internal.arrays import Array, Ink, Tensors
from hwr_runtime.errors import reason
from hwr_runtime.words.scoring import Scorer
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.fitting.spellings import spellings_of
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import scan_inks, unpack_scans
from hwr_trainer.synthesis.words import synthesise, synthesiser_with

_IMAGES, _CLASSES = 16, 64  # about how many of each are compared
_DRAWABLE = "مثال"


def check_graph(graph: onnx.ModelProto, name: str) -> None:
    """Raise ExportError, which starts with `name`, unless ONNX's checker accepts the graph."""
    try:
        onnx.checker.check_model(graph, full_check=True)
    except (onnx.checker.ValidationError, onnx.shape_inference.InferenceError) as error:
        raise ExportError(f"{name}: the ONNX graph is invalid: {reason(error)}") from error


@dataclass(frozen=True)
class Reference:
    """The features of a few images, and the trainer's distances from them to some classes."""

    scorer: Scorer
    """The bundle's own, which was checked."""
    features: list[Tensors]
    classes: Array
    distances: Array
    """(members, images, classes)"""


def check_parity(folder: ModelFolder, model: Model, scorer: Scorer) -> Reference:
    """Raise ExportError unless every member's graph gives the trainer's distances.

    The images are the model's own samples, or synthetic ones. A one-class member has one graph for
    all classes, so an open recipe is checked on an even spread of its classes and on the newest.
    """
    features = scorer.model.extractor.each(_sample_inks(folder, model))
    classes = scorer.all_classes
    if not model.recipe.is_closed:
        classes = np.union1d(classes[:: -(-len(classes) // _CLASSES)], classes[-_IMAGES:])
    twin = stored_scorer(folder, replace(model, classes=tuple(model.classes[i] for i in classes)))
    expected = []
    for row, member in enumerate(model.recipe.members):
        inputs = [each[member.source] for each in features]
        expected.append(twin.members[row](inputs, twin.all_classes))
        actual = scorer.members[row](inputs, classes)
        compare(actual, expected[row], f"{folder.path}: member {member.name!r}", member)
    return Reference(scorer, features, classes, np.array(expected))


def compare(actual: Array, expected: Array, name: str, member: RecipeMember) -> None:
    """Raise ExportError unless a graph's distances are those of the member's numpy twin."""
    if not graph_for(member).agrees(actual, expected):
        worst = np.abs(np.nan_to_num(actual) - np.nan_to_num(expected)).max()
        raise ExportError(
            f"{name}: ONNX and the trainer disagree, by up to {worst:.3g}; nothing was written"
        )


def _sample_inks(folder: ModelFolder, model: Model) -> list[Ink]:
    """Return a few cleaned images from across the lexicon, synthetic where there is no sample."""
    chosen = model.classes[:: max(1, len(model.classes) // _IMAGES)][:_IMAGES]
    fonts = tuple(map(folder.read, model.fonts))
    inks: list[Ink] = []
    for entry in chosen:
        if not entry.samples:
            text = spellings_of(Word(entry.label, spellings=entry.spellings))[0]
            synthesiser = synthesiser_with(fonts)
            text = _DRAWABLE if synthesiser.fault(text) else text  # it was encoded, and not drawn
            inks += synthesise(synthesiser, text, 1, seeded("parity", text))
        scans = sorted(unpack_scans(folder.read_scans(entry)).items())
        inks += scan_inks(dict(scans[: _IMAGES // len(chosen)]), model.recipe.cleaning).values()
    return inks
