import numpy as np
from pytest import approx

from hwr_trainer import OneClassNearestNeighbour
from hwr_trainer.members.one_class import held_out_distances


def test_a_sample_is_held_out_together_with_its_copies():
    vectors = np.array([[0], [0.1], [10], [9], [30], [30.1]])
    owners = np.array([0, 0, 1, 1, 2, 2])
    assert held_out_distances(OneClassNearestNeighbour(), vectors, owners) == approx([9, 9.9, 20])
