import numpy as np

from hwr_runtime.words.shortlist import Centres
from hwr_runtime.words.stack import Stack


def test_classes_with_any_number_of_rows_are_stacked():
    stack = Stack.of([{"p": np.array([[1], [2]])}, {}, {"p": np.array([[3, 4]])}])
    assert stack.tensors["p"].tolist() == [[1, 0], [2, 0], [3, 4]]
    np.testing.assert_equal(stack.nearest_rows(np.array([5.0, 4, 7])), [4, np.nan, 7])


def test_the_shortlist_measures_to_each_classs_nearest_mean_times_its_gain():
    means = [np.array([[3, 4], [6, 8]], np.float16), np.array([[1, 0]], np.float16)]
    centres = Centres(Stack.of([{"mean": each} for each in means]), np.array([0.5, 1]))
    assert centres.distances(np.array([0, 0], np.float32)).tolist() == [2.5**2, 1]
    assert centres.distances(np.array([1, 2], np.float32)).tolist() == [8 / 4, 4]
