import numpy as np
import pytest
from pytest import approx
from sklearn.decomposition import PCA
from sklearn.utils.estimator_checks import parametrize_with_checks

from hwr_export.graphs.one_class import convert
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.words.stack import Stack
from hwr_trainer import OneClassKMeans, OneClassNearestNeighbour, OneClassPCA

ESTIMATORS = [OneClassPCA(1), OneClassKMeans(2), OneClassNearestNeighbour()]


@parametrize_with_checks(ESTIMATORS, xfail_strict=True)
def test_follows_scikit_learns_conventions(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")
    check(estimator)


@pytest.mark.parametrize("estimator", [*ESTIMATORS, OneClassPCA(3, compact=True)], ids=repr)
def test_the_graph_gives_the_estimators_distances_for_classes_of_any_size(estimator):
    rng = np.random.default_rng(0)
    classes = [estimator.learn(rng.normal(size=(count, 6))) for count in (1, 2, 30)]
    stack, graph = Stack.of(classes), Graph(convert(estimator).SerializeToString())
    query = rng.normal(size=6).astype(np.float32)
    rows = graph({"features": query, **stack.tensors})["distance"]
    expected = [estimator.distances(tensors, query[None])[0] for tensors in classes]
    assert stack.nearest_rows(rows) == approx(expected, rel=1e-5)


@pytest.mark.parametrize("shape", [(40, 10), (10, 40)])
def test_pca_distance_is_scikit_learns_reconstruction_error(shape):
    rng = np.random.default_rng(0)
    train, test = rng.normal(size=shape), rng.normal(size=(5, shape[1]))
    oracle = PCA(4, svd_solver="full").fit(train)
    expected = np.linalg.norm(test - oracle.inverse_transform(oracle.transform(test)), axis=1)
    assert -OneClassPCA(4).fit(train).score_samples(test) == approx(expected, rel=1e-5)


def test_shrinkage_charges_for_movement_along_a_component():
    # All the variance is along x, so a shrinkage of 1 forgives half of x²: 16 / 2 + 1 = 3².
    model = OneClassPCA(1, shrinkage=1).fit([[-1, 0], [1, 0]])
    assert model.score_samples([[4, 1]]) == approx([-3])


def test_kmeans_measures_to_a_centre_and_nearest_neighbour_to_a_sample():
    train = [[0, 0], [0, 2], [20, 0], [20, 2]]
    assert OneClassKMeans(2).fit(train).score_samples([[3, 5]]) == approx([-5])
    assert OneClassNearestNeighbour().fit(train).score_samples([[3, 6]]) == approx([-5])


def test_compact_pca_takes_a_quarter_of_the_room_for_nearly_the_same_distances():
    rng = np.random.default_rng(0)
    train, test = rng.normal(size=(2, 40, 128)) * np.geomspace(1, 0.05, 128)
    full, compact = (OneClassPCA(16, compact=choice).fit(train) for choice in (False, True))
    assert compact.score_samples(test) == approx(full.score_samples(test), rel=0.02)
    sizes = [sum(each.nbytes for each in model.tensors_.values()) for model in (full, compact)]
    assert sizes == [17 * 128 * 4, 16 * 128 + 128 * 2]
