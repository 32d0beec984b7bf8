"""The classifiers that a recipe's members can use."""

from hwr_runtime.schema import register
from hwr_trainer.classifiers.base import Classifier, OneClassModel
from hwr_trainer.classifiers.pca import OneClassPCA
from hwr_trainer.classifiers.prototypes import OneClassKMeans, OneClassNearestNeighbour
from hwr_trainer.classifiers.spelling import Spelling

__all__ = [
    "CLASSIFIERS",
    "Classifier",
    "OneClassKMeans",
    "OneClassModel",
    "OneClassNearestNeighbour",
    "OneClassPCA",
    "Spelling",
]

CLASSIFIERS = register(
    Classifier,
    {
        "pca": OneClassPCA,
        "kmeans": OneClassKMeans,
        "nearest": OneClassNearestNeighbour,
        "spelling": Spelling,
    },
)
