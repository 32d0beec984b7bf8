"""Trains models on a workstation. The names below are the public API.

They are imported on first use, so that `hwr-train` can start without its extra, and name it.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hwr_trainer.calibration import calibrate
    from hwr_trainer.classifiers import OneClassKMeans, OneClassNearestNeighbour, OneClassPCA
    from hwr_trainer.datasets import Sample
    from hwr_trainer.datasets.lexicon import Word
    from hwr_trainer.errors import DataError, ModelError, RecipeError
    from hwr_trainer.evaluation import Evaluation, evaluate
    from hwr_trainer.studies import study
    from hwr_trainer.training import add, fit, remove

__all__ = [
    "DataError",
    "Evaluation",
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
    "remove",
    "study",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in (
            "errors",
            "datasets",
            "datasets.lexicon",
            "classifiers",
            "evaluation",
            "training",
            "calibration",
            "studies",
        ):
            module = importlib.import_module(f"{__name__}.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
