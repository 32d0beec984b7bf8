"""Builds the runtime's scorer from a model folder, with numpy twins in place of ONNX graphs."""

from hwr_runtime.words.class_files import ClassTensors
from hwr_runtime.words.lookalikes import joining_for
from hwr_runtime.words.scoring import Scorer, WordModel
from hwr_trainer.extraction import Extraction
from hwr_trainer.members import trainer_for
from hwr_trainer.store.model import Model, ModelFolder


def stored_scorer(folder: ModelFolder, model: Model) -> Scorer:
    """Return a scorer that reads as the model's bundle will, without exporting it."""
    recipe = model.recipe
    return Scorer(
        WordModel(
            spec=recipe,
            classes=[entry.entry() for entry in model.classes],
            tensors=ClassTensors.of(folder.class_tensors(model.classes), recipe.member_names),
            extractor=Extraction.of(folder, recipe).extractor(recipe.needed_features().values()),
            members=[trainer_for(member).twin(folder, model) for member in recipe.members],
            tables=folder.read_tensors(model.tables) if model.tables else {},
            joining=joining_for(model.min_runtime),
        )
    )
