"""Trains models on a workstation. The names below are the public API.

They are imported on first use, so that `hwr-train` can start without its extra, and name it.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hwr_trainer.api.calibrating import calibrate
    from hwr_trainer.api.learning import Learnt, learn
    from hwr_trainer.api.models import add, fit, remove
    from hwr_trainer.api.upgrading import upgrade
    from hwr_trainer.classifiers import OneClassKMeans, OneClassNearestNeighbour, OneClassPCA
    from hwr_trainer.datasets import Sample
    from hwr_trainer.datasets.formats.wordlists import LexiconTable
    from hwr_trainer.datasets.lexicon import Word
    from hwr_trainer.errors import DataError, ModelError, RecipeError
    from hwr_trainer.evaluation import Evaluation, evaluate
    from hwr_trainer.studies import study

__all__ = [
    "DataError",
    "Evaluation",
    "Learnt",
    "LexiconTable",
    "ModelError",
    "OneClassKMeans",
    "OneClassNearestNeighbour",
    "OneClassPCA",
    "RecipeError",
    "Sample",
    "Word",
    "add",
    "calibrate",
    "evaluate",
    "fit",
    "learn",
    "remove",
    "study",
    "upgrade",
]


_HOMES = {
    "classifiers": ("OneClassKMeans", "OneClassNearestNeighbour", "OneClassPCA"),
    "datasets": ("Sample",),
    "datasets.formats.wordlists": ("LexiconTable",),
    "datasets.lexicon": ("Word",),
    "errors": ("DataError", "ModelError", "RecipeError"),
    "evaluation": ("Evaluation", "evaluate"),
    "studies": ("study",),
    "api.calibrating": ("calibrate",),
    "api.learning": ("Learnt", "learn"),
    "api.models": ("add", "fit", "remove"),
    "api.upgrading": ("upgrade",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
