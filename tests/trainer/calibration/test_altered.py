"""Thresholds for a stream in which a few pages are altered, on made-up answers."""

from types import SimpleNamespace

import numpy as np
import pytest

from columns import written
from hwr_runtime.decision.calibration import Calibration, log_odds
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.cheque import ChequeReader
from hwr_runtime.documents.spec import Cheque
from hwr_runtime.fields.kinds import Ranking
from hwr_runtime.fields.line import Line
from hwr_runtime.fields.reader import Ranked
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.altered import simulated_alterations, threshold_against
from hwr_trainer.calibration.answers import Answers
from hwr_trainer.calibration.fields import calibrated_form

PLAIN = Calibration({"odds": 1})


def cheque_reader(**keys):
    return ChequeReader(Cheque(figures="f", words="w", **keys), {}, None, 3)


def answers(sound, altered, altered_pages):
    """Each answer is given as its odds. The sound ones are right."""
    found = Answers(["bias", "odds"], pages={"sound": len(sound), "altered": altered_pages})
    for origin, own in (("sound", sound), ("altered", altered)):
        for odds in own:
            found.add(Verdict(features={"bias": 1, "odds": odds}), origin == "sound", 1, origin)
    return found


@pytest.mark.parametrize("share", [0, 0.01, 0.5])
def test_altered_pages_weigh_their_share_of_the_stream_however_many_were_scanned(share):
    weight = answers([1] * 99, [1] * 10, altered_pages=40).in_a_stream(share).weight
    assert weight[:99].tolist() == [1] * 99
    assert 4 * weight[99:].sum() / (99 + 4 * weight[99:].sum()) == pytest.approx(share)


def test_the_threshold_passes_one_altered_page_in_a_hundred_with_one_to_spare():
    confidence, ones = np.array([0.5, 0.9, 0.7, 0.8, 0.6]), np.ones(5)
    assert threshold_against(confidence, ones, 300, 0.01) == pytest.approx(0.700001, abs=1e-7)
    assert threshold_against(confidence, ones, 1000, 0.01) == 0
    assert threshold_against(confidence, ones, 50, 0.01) > 0.9


def shares_accepted(share, max_error, altered_pages):
    rng = np.random.default_rng(0)
    sound, altered = rng.normal(6, 2, 4000), rng.normal(3, 2, 200)
    reader = cheque_reader(altered_share=share, confidence=PLAIN)
    found = calibrated_form(reader, answers(sound, altered, altered_pages), Aim(max_error), "")
    least = (log_odds(found.threshold) - found.weights["bias"]) / found.weights["odds"]
    return np.mean(sound >= least), np.sum(altered >= least) / altered_pages


def test_fewer_altered_pages_in_the_stream_let_more_sound_ones_through():
    (usual, _), (wary, passing) = (shares_accepted(x, 0.001, 10_000) for x in (0.01, 0.5))
    assert usual > wary + 0.2
    assert passing / (passing + wary) <= 0.001


def test_a_lax_error_rate_still_keeps_the_altered_pages_out():
    accepted, passing = shares_accepted(0.01, 0.05, 2000)
    assert 0.008 < passing <= 0.01
    assert accepted > 0.5


def ranked(chances):
    logs = {label: float(np.log(chance)) for label, chance in chances.items()}
    return Ranked(Line(written(), SimpleNamespace(legibility=1)), Ranking(logs))


def test_a_cheque_can_be_altered_unnoticed_only_to_what_a_field_half_reads():
    figures = ranked({"710.00": 0.6, "110.00": 0.3, "7100.00": 0.099, "770.00": 0.001})
    found = simulated_alterations(cheque_reader(), [figures, ranked({"710.00": 1})], "710.00")
    ((verdict, chance),) = found
    assert (verdict.label, chance) == ("110.00", 1 / (8 + 9 + 9))
    assert verdict.features["figures"] == pytest.approx(np.log(0.7 / 0.3))
    assert not list(simulated_alterations(cheque_reader(), [figures, None], "710.00"))
