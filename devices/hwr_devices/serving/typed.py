"""Finds what a typed amount, date or number means, by the grammar that reads it on paper.

So whatever a field reads can be typed as it is written, and no second set of rules exists.
"""

import re
import unicodedata
from datetime import date

import numpy as np

from hwr_runtime.ctc.grammars.automaton import FINAL, SILENT, START, Grammar
from hwr_runtime.fields.kinds import AmountField, AmountInFigures, DateField, GrammarField
from hwr_runtime.fields.reader import FieldReader
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.text.lines import LINE_SYMBOLS, TO_ASCII_DIGITS, as_symbols, reordered

_LONGEST = 200  # characters
_MOST_PATHS = 10_000
# A grammar also lets one symbol stand for another that a pen makes alike, at a lower weight.
_MEANT = 0.5
_SEPARATORS = str.maketrans("٬'’", "   ")  # marks that only ever part thousands
_DECIMAL_MARK = "٫"
_ARABIC_SIGN = re.compile(r"[ء-ي](?:[ .]*[ء-ي])*")  # of a currency, such as د.ج


def meanings_of(text: str, reader: FieldReader, model: LoadedModel) -> list[str]:
    """Return the labels that a text may mean in a field, the likeliest first.

    An amount may be typed in figures, whichever way the field has it.
    """
    field, plain = reader.field, reader.field.value_of(text)
    as_stored = [plain] if plain else []
    if not isinstance(field, GrammarField) or _DECIMAL_MARK in text or text.startswith("-"):
        return as_stored  # to a pen, that mark is a comma and a minus sign is a guard mark
    numbers = [x for each in (reader, *_in_figures(field, model)) for x in _values(each, text)]
    labels = [*filter(None, map(field.label_for, numbers))]
    if isinstance(field, DateField):  # `label_for` refuses a Hijri or a mistyped year
        as_stored = [x for x in as_stored if field.label_for(int(x.replace("-", "")))]
        return [*dict.fromkeys(labels)] or as_stored
    return [*dict.fromkeys(labels + as_stored)]  # 95.000 is 95 to a program, and 95,000 to a pen


def example_for(reader: FieldReader) -> str:
    """Return a text that could be typed into a field."""
    field = reader.field
    if isinstance(field, AmountField):
        return field.label_for(1258750 // 10 ** (3 - (field.places or 0))) or ""
    if isinstance(field, DateField):
        layouts = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "ymd": "%Y/%m/%d"}
        return date(2026, 12, 20).strftime(layouts[field.order])
    return " / ".join(("1234567890" * 7)[:n] for n in getattr(field, "digits", None) or [4])


def _in_figures(field: GrammarField, model: LoadedModel) -> list[FieldReader]:
    """Return the form's readers of figures in an amount's currency."""
    currency = getattr(field, "currency", None)
    return [
        each
        for each in model.fields.values()
        if isinstance(each.field, AmountInFigures) and each.field.currency == currency
    ]


def _from_the_right(symbols: str, reader: FieldReader) -> str:
    """Return typed symbols in the order that they would have on paper, from the right.

    Figures are typed from the highest place down, even beside an Arabic sign. Laid out as an Arabic
    line, the two groups of "123 456 دج" would change places.
    """
    if isinstance(reader.field, AmountInFigures):
        return _ARABIC_SIGN.sub(lambda sign: sign[0][::-1], symbols[::-1])
    return reordered(symbols)


def _values(reader: FieldReader, text: str) -> list[int]:
    """Return the value of each path of a field's grammar that spells a text, the largest first."""
    if not isinstance(grammar := reader.decoder, Grammar):
        return []
    text = text.translate(TO_ASCII_DIGITS).translate(_SEPARATORS)
    # `as_symbols` would turn an unknown sign into a space, and ² into a digit.
    is_plain = all(x in LINE_SYMBOLS or unicodedata.category(x)[0] in "LMZ" for x in text)
    symbols = _from_the_right(as_symbols(text), reader)
    if not is_plain or len(symbols) > _LONGEST or not set(symbols) <= set(grammar.characters):
        return []
    paths = {(START, 0)}  # each one's state, and its value so far
    for symbol in symbols[::-1] if grammar.from_left else symbols:
        is_meant = grammar.labels[:, grammar.characters.index(symbol)] >= _MEANT
        is_open = np.isin(grammar.arcs[:, 0], [state for state, _ in paths])
        taken = np.flatnonzero(is_open & is_meant[grammar.arcs[:, 2]])
        arcs = np.column_stack([grammar.arcs[taken, :2], grammar.outputs[taken]]).tolist()
        moved = {(to, x + more) for state, x in paths for at, to, more in arcs if at == state}
        paths = moved | paths if is_meant[SILENT] else moved
        if len(paths) > _MOST_PATHS:
            return []
    return sorted({value for state, value in paths if state == FINAL}, reverse=True)
