"""The classifiers that a recipe's members can use."""

from hwr_runtime.schema import register
from hwr_trainer.classifiers.base import OneClassModel
from hwr_trainer.classifiers.pca import OneClassPCA
from hwr_trainer.classifiers.prototypes import OneClassKMeans, OneClassNearestNeighbour

CLASSIFIERS = register(
    OneClassModel,
    {"pca": OneClassPCA, "kmeans": OneClassKMeans, "nearest": OneClassNearestNeighbour},
)
