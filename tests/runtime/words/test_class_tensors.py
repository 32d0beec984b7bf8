import numpy as np

from hwr_runtime.words.stack import Stack


def test_classes_with_any_number_of_rows_are_stacked():
    stack = Stack.of([{"p": np.array([[1], [2]])}, {}, {"p": np.array([[3, 4]])}])
    assert stack.tensors["p"].tolist() == [[1, 0], [2, 0], [3, 4]]
    np.testing.assert_equal(stack.nearest_rows(np.array([5.0, 4, 7])), [4, np.nan, 7])
