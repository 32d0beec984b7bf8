import numpy as np
import pytest

from hwr_runtime.words.shortlist import Centres, shortlisted
from hwr_runtime.words.stack import Stack


def centres(name, classes, gains=None, dtype=np.float16):
    stack = Stack.of([{name: np.array(rows, dtype)} if len(rows) else {} for rows in classes])
    return Centres(stack, np.ones(len(classes)) if gains is None else np.array(gains))


def vector(*values):
    return np.array(values, np.float32)


def test_each_row_is_as_far_as_its_mean_times_its_classs_gain():
    search = centres("mean", [[[3, 4], [6, 8]], [[1, 0]]], gains=[0.5, 1])
    classes, distances = search.near(vector(1, 2), 2)
    assert (classes.tolist(), distances.tolist()) == ([0, 0, 1], [8 / 4, 61 / 4, 4])


def test_a_class_is_as_near_as_the_nearer_of_two_members_says():
    means = centres("mean", [[[0.9, 0]], [], [[0, 1]], []])
    directions = centres("direction", [[], [[100, 75]], [[127, 0]], [[-5, 0]]], dtype=np.int8)
    # The squared distances are 0.01, 0.4, 0 and 4.
    found = [shortlisted([means, directions], vector(1, 0), n, None).tolist() for n in (1, 2, 3)]
    assert found == [[2], [0, 2], [0, 1, 2]]
    assert shortlisted([means, directions], vector(1, 0), 1, np.array([1, 3])).tolist() == [1]


def test_a_class_with_many_rows_does_not_crowd_the_others_out():
    search = centres("prototypes", [[[0], [0.1], [0.2]], [[5]], [[9]]])
    assert shortlisted([search], vector(0), 2, None).tolist() == [0, 1]


@pytest.mark.parametrize("among", [None, np.arange(0, 9000, 2), np.arange(40)])
def test_a_large_lexicon_gives_the_nearest_classes_of_a_full_search(among):
    rng = np.random.default_rng(0)
    points = np.rint(rng.normal(0, 30, (9000, 96)) * 0.97 ** np.arange(96)).clip(-127, 127)
    search = centres("direction", points[:, None], dtype=np.int8)
    units = points / np.linalg.norm(points, axis=1, keepdims=True)
    allowed = np.arange(9000) if among is None else among
    for query in units[:20] + rng.normal(0, 0.03, (20, 96)):
        exact = allowed[np.linalg.norm(units[allowed] - query, axis=1).argsort()[:8]]
        assert shortlisted([search], query.astype("f4"), 8, among).tolist() == sorted(exact)
