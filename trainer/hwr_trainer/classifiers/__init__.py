"""The classifiers that a recipe's members can use."""

from hwr_runtime._internal.schema import register
from hwr_trainer.classifiers.base import Classifier, ClosedSetModel, OneClassModel, OpenClassifier
from hwr_trainer.classifiers.forest import Forest
from hwr_trainer.classifiers.hmm import ContinuousHmm, DiscreteHmm
from hwr_trainer.classifiers.mqdf import Mqdf
from hwr_trainer.classifiers.neighbours import FuzzyNeighbours, NearestNeighbours
from hwr_trainer.classifiers.pca import OneClassPCA
from hwr_trainer.classifiers.perceptron import Perceptron
from hwr_trainer.classifiers.prototypes import OneClassKMeans, OneClassNearestNeighbour
from hwr_trainer.classifiers.spelling import Spelling
from hwr_trainer.classifiers.svm import OneAgainstAll, OneAgainstOne
from hwr_trainer.classifiers.text import TextDirection

__all__ = [
    "CLASSIFIERS",
    "Classifier",
    "ClosedSetModel",
    "OneClassKMeans",
    "OneClassModel",
    "OneClassNearestNeighbour",
    "OneClassPCA",
    "OpenClassifier",
    "Spelling",
    "TextDirection",
]

_CLOSED_SET = register(
    ClosedSetModel,
    {
        "svm": OneAgainstOne,
        "svm-all": OneAgainstAll,
        "knn": NearestNeighbours,
        "fuzzy-knn": FuzzyNeighbours,
        "mlp": Perceptron,
        "mqdf": Mqdf,
        "forest": Forest,
        "hmm": ContinuousHmm,
        "discrete-hmm": DiscreteHmm,
    },
)
CLASSIFIERS = register(
    Classifier,
    {
        "pca": OneClassPCA,
        "kmeans": OneClassKMeans,
        "nearest": OneClassNearestNeighbour,
        "spelling": Spelling,
        "text": TextDirection,
        **_CLOSED_SET,
    },
)
