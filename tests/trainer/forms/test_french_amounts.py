"""French amounts in words, on a network's output that is sure of every letter."""

from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st
from num2words import num2words

from columns import read_as, seen
from hwr_runtime.ctc.grammars.automaton import Grammar
from hwr_runtime.fields.kinds import AmountInWords
from hwr_runtime.text.lines import as_symbols, reordered
from hwr_trainer.forms.grammars import compiled

GROUPS = st.sampled_from([0, 0, 1, 21, 71, 80, 81, 91, 100, 200]) | st.integers(0, 999)
WHOLE = st.tuples(GROUPS, GROUPS, GROUPS).map(lambda g: g[0] * 10**6 + g[1] * 1000 + g[2])


@cache
def field_for(currency):
    field, data = compiled(AmountInWords(currency=currency, languages=("ar", "fr")), {}, "form")
    return field, Grammar.unpacked(data)


def meanings(text, currency="DZD"):
    field, grammar = field_for(currency)
    return read_as(field.decode(seen(*reordered(as_symbols(text))), 5, grammar))


@given(WHOLE.filter(bool), st.integers(0, 99), st.booleans())
def test_every_text_of_num2words_has_its_one_value(number, cents, has_hyphens):
    text = f"{num2words(number, lang='fr')} dinars"
    text += f" et {num2words(cents, lang='fr')} centimes" * bool(cents)
    assert meanings(text if has_hyphens else text.replace("-", " ")) == {f"{number}.{cents:02}"}


@pytest.mark.parametrize(
    ("currency", "text", "amount"),
    [
        ("DZD", "DEUX CENT QUATRE VINGT DINARS ALGERIENS", "280.00"),
        ("DZD", "Vingt un milles DA et 50 cts", "21000.50"),
        ("DZD", "la somme de deux millions de dinars", "2000000.00"),
        ("DZD", "cent dinars 25/100", "100.25"),
        ("DZD", "soixante-et-onze dinars", "71.00"),
        ("TND", "cent vingt dinars et cinq cents millimes", "120.500"),
        ("TND", "cent vingt dinars 050 millimes", "120.050"),
        ("MAD", "mille dirhams", "1000.00"),
        ("DZD", "ألف ومائتان دينار", "1200.00"),
    ],
)
def test_an_amount_is_read_as_people_write_it(currency, text, amount):
    assert meanings(text, currency) == {amount}


@pytest.mark.parametrize(
    "text",
    ["Société des Mille Oliviers", "payez contre ce chèque", "cinq cents dollars américains"],
)
def test_other_writing_is_not_an_amount(text):
    assert meanings(text) == set()
