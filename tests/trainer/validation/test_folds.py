import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hwr_trainer.validation.folds import assign_folds


@given(st.lists(st.tuples(st.integers(0, 3), st.sampled_from("abcdef")), min_size=2))
def test_a_writer_stays_in_one_fold(samples):
    truth, writers = zip(*samples, (0, "y"), (0, "z"), strict=True)
    folds = assign_folds(np.array(truth), writers, 3, 0)
    assert len(set(zip(writers, folds, strict=True))) == len(set(writers))


def test_without_writers_each_fold_gets_its_share_of_each_class():
    truth = np.arange(4).repeat(6)
    assert (np.bincount(3 * truth + assign_folds(truth, [""] * 24, 3, 0)) == 2).all()
