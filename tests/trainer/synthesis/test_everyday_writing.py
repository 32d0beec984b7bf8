import cv2
import numpy as np
import pytest
from pytest import approx

from hwr_runtime.cleaning.fields import clean_field
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis import paper
from hwr_trainer.synthesis.drawing import Drawing, kerned
from hwr_trainer.synthesis.figures import FigureWriter
from hwr_trainer.synthesis.motion import hurried


def stroke(*points):
    return Drawing.of([np.array(points, float)])


def test_haste_flattens_a_tooth_and_leaves_the_ends_and_a_straight_line():
    tooth = np.column_stack([np.arange(9.0), [0, 0, 0, 1.5, 3, 1.5, 0, 0, 0]])
    calm, quick = (hurried(tooth, haste, seeded(0)) for haste in (0.1, 1))
    assert 1 < quick[4, 1] < calm[4, 1] < 3
    assert quick[[0, -1]].tolist() == [[0, 0], [8, 0]]
    assert hurried(tooth * (1, 0), 1, seeded(0))[:, 1] == approx(0)


@pytest.mark.parametrize(("height", "place"), [(-4, -4), (6, -7)])
def test_a_piece_stands_over_a_tail_but_clear_of_what_is_at_its_own_height(height, place):
    # The first piece is 5 wide, of which its tail may lend three fifths. The gap is 2.
    with_tail, next_piece = stroke((0, -4), (0, 0), (-5, 6)), stroke((0, height), (-6, height))
    placed = kerned([with_tail, next_piece], np.array([0, 2]), np.zeros(2))
    assert placed.segments[-1, 0, 0] == approx(place)


def test_an_eastern_zero_outlasts_a_failing_pen_and_cleaning(monkeypatch):
    monkeypatch.setattr(paper, "_BROKEN_PEN", 1)
    for share in ("_RULED", "_DIRTY"):
        monkeypatch.setattr(paper, share, 0)
    posts = [stroke(*[(x, -y) for y in range(10)]) for x in (0, 24)]
    number = Drawing.together([*posts, stroke((12, -4), (12, -4.1))])
    for seed in range(40):
        ink = clean_field(paper.put_in_field(number, seeded(seed), patterned=0)).ink
        centres = cv2.connectedComponentsWithStats((ink > 0.5).view(np.uint8))[3][1:]
        assert (np.abs(centres[:, 0] / ink.shape[1] - 0.5) < 0.2).any(), seed


@pytest.mark.parametrize(("text", "side"), [("88.", 1), (".88", -1), ("٨٨٠", 1), ("٠٨٨", -1)])
def test_figures_run_from_left_to_right(text, side):
    def reach(seed):
        """How much further it reaches to the right of the middle of its ink than to the left."""
        segments = FigureWriter().draw(text, seeded(seed)).segments
        x, lengths = segments[:, 0, 0], np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
        return x.max() + x.min() - 2 * np.average(x, weights=lengths)

    assert side * np.median([reach(seed) for seed in range(25)]) > 1
