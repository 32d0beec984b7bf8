"""The kinds of field. Each decodes a network's emissions into its own kind of value."""

from hwr_runtime._internal.schema import register
from hwr_runtime.fields.kinds.amounts import AmountField, AmountInFigures, AmountInWords
from hwr_runtime.fields.kinds.base import Decoder, Field, FiguresField, Ranking, WholeField
from hwr_runtime.fields.kinds.code_lines import CodeLineField
from hwr_runtime.fields.kinds.dates import DateField
from hwr_runtime.fields.kinds.grammatical import GrammarField
from hwr_runtime.fields.kinds.names import NameField
from hwr_runtime.fields.kinds.numbers import NumberField
from hwr_runtime.fields.kinds.text import TextField

FIELD_KINDS = register(
    Field,
    {
        "text": TextField,
        "number": NumberField,
        "amount-in-figures": AmountInFigures,
        "amount-in-words": AmountInWords,
        "date": DateField,
        "name": NameField,
        "code-line": CodeLineField,
    },
)

__all__ = [
    "FIELD_KINDS",
    "AmountField",
    "AmountInFigures",
    "AmountInWords",
    "CodeLineField",
    "DateField",
    "Decoder",
    "Field",
    "FiguresField",
    "GrammarField",
    "NameField",
    "NumberField",
    "Ranking",
    "TextField",
    "WholeField",
]
