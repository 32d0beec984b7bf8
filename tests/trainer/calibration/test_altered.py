"""Thresholds for a stream in which a few pages are altered, on made-up answers."""

from types import SimpleNamespace

import numpy as np
import pytest

from columns import ScriptedNetwork, seen, written
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.ctc.grammars.codes import Codes
from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.decision.calibration import Calibration, log_odds
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.address import AddressReader
from hwr_runtime.documents.cheque import ChequeReader
from hwr_runtime.documents.spec import Address, Cheque
from hwr_runtime.fields.ensemble import Ensemble
from hwr_runtime.fields.kinds import NumberField, Ranking
from hwr_runtime.fields.line import Line
from hwr_runtime.fields.members import CtcMember
from hwr_runtime.fields.reader import Ranked, ValueReader
from hwr_runtime.fields.sightings import Postcodes, Towns
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.altered import altered_cheques, altered_envelopes, threshold_against
from hwr_trainer.calibration.answers import Answers
from hwr_trainer.calibration.fields import calibrated_form

PLAIN = Calibration({"odds": 1})


def cheque_reader(**keys):
    field = ValueReader(Ensemble(CtcMember(NumberField(), None, ScriptedNetwork(""))), 3)
    return ChequeReader(Cheque(figures="f", words="w", **keys), dict.fromkeys("fw", field), None, 3)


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
    found = altered_cheques(
        cheque_reader(), [figures, ranked({"710.00": 0.999, "110.00": 0.001})], "710.00"
    )
    ((verdict, chance),) = found
    assert (verdict.label, chance) == ("110.00", 1 / (8 + 9 + 9))
    assert verdict.features["figures"] == pytest.approx(np.log(0.7 / 0.3))
    assert verdict.features["odds"] == pytest.approx(np.log(0.3 * 0.999 / (0.6 * 0.001)))
    assert not list(altered_cheques(cheque_reader(), [figures, None], "710.00"))


def test_an_envelope_can_be_altered_unnoticed_only_to_a_town_whose_code_it_half_reads():
    codes = {"قابس": "6000", "مارث": "6080", "غنوش": "6020", "توزر": "6081", "صفاقس": "3000"}
    names = Names([ClassEntry(x, "", "spelling", 0, code) for x, code in codes.items()])
    lines = [Line(written(), seen(*"قابس 0", {"0": 0.6, "8": 0.3, "9": 0.1}, *"06"))]
    fields = dict.fromkeys(
        "tp", SimpleNamespace(field=SimpleNamespace(zone=None), calibrated=lambda verdict: verdict)
    )
    reader = AddressReader(Address(town="t", postcode="p"), fields, None, 3)
    pair = Towns.on(lines, names), Postcodes.on(lines, Codes([4]))
    ((verdict, chance),) = altered_envelopes(reader, pair, "6000")
    # 6080 is one digit from 6000, 6020 and 6081.
    assert (verdict.label, verdict.objection, chance) == ("مارث", None, 1 / 3)
    assert verdict.features["postcode"] == pytest.approx(np.log(0.7 / 0.3), abs=0.01)
