"""The kinds of field. Each decodes the network's output into its own kind of value."""

from hwr_runtime._internal.schema import register
from hwr_runtime.fields.kinds.amounts import AmountField, AmountInFigures, AmountInWords
from hwr_runtime.fields.kinds.base import FIELD_FEATURES, Decoding, Field, Guide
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
    },
)

__all__ = [
    "FIELD_FEATURES",
    "FIELD_KINDS",
    "AmountField",
    "AmountInFigures",
    "AmountInWords",
    "DateField",
    "Decoding",
    "Field",
    "GrammarField",
    "Guide",
    "NameField",
    "NumberField",
    "TextField",
]
