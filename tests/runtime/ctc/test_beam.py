"""The compiled search, against the one in numpy."""

import numpy as np
import pytest

from columns import SYMBOLS, seen
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.grammars import beam
from hwr_runtime.ctc.grammars.automaton import Grammar
from hwr_runtime.fields.kinds import AmountInWords
from hwr_trainer.forms.grammars import compiled

pytestmark = pytest.mark.skipif(not beam.compiled(), reason="hwr was installed with no C compiler")


def test_both_searches_give_the_same_amounts_and_scores_even_where_the_beam_is_full(monkeypatch):
    field, data = compiled(AmountInWords(currency="DZD"), {}, "form")
    grammar, clean = Grammar.unpacked(data), np.exp(seen(*"ثلاثة الاف وستون دينار").logs)
    noises = np.random.default_rng(0).dirichlet(np.full(len(SYMBOLS), 0.3), (4, len(clean)))
    tables = [
        (1 - x) * clean + x * own for x, own in zip((0.1, 0.5, 0.8, 0.9), noises, strict=True)
    ]

    def scores():
        lines = (Emissions(SYMBOLS, np.log(x).astype(np.float32), 0) for x in tables)
        return [field.ranking(x, grammar).logs for x in lines]

    fast = scores()
    monkeypatch.setattr(beam, "compiled", lambda: None)
    assert "3060.00" in fast[0]
    assert scores() == [pytest.approx(x, rel=1e-9) for x in fast]
