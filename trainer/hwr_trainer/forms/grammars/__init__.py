"""Compiles the grammars that travel in a bundle. Each module describes one kind of field."""

from collections.abc import Mapping
from dataclasses import replace

from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.fields.kinds import AmountField, AmountInWords, DateField, GrammarField
from hwr_trainer.currencies import Currency, currency_of, known_code
from hwr_trainer.errors import RecipeError
from hwr_trainer.forms.grammars.dates import date_grammar
from hwr_trainer.forms.grammars.figures import figures_grammar
from hwr_trainer.forms.grammars.words import words_grammar
from hwr_trainer.languages import wordings_of


def compiled(
    field: GrammarField, currencies: Mapping[str, Currency], name: str, as_released: bool = False
) -> tuple[GrammarField, bytes]:
    """Return the field as it is stored, and its grammar's file.

    `currencies` are the form's own, and `name` is for messages. `as_released` gives the grammar of
    release 0.2.0, without month names, raised cents, decimal commas and classical wordings.
    Raises RecipeError.
    """
    for key in ("grammar", "places"):
        if getattr(field, key, None) is not None:
            raise RecipeError(f"{name}.{key} is set by fit, from the field's kind and currency")
    if isinstance(field, DateField):
        grammar = date_grammar(field.order, as_released)
    else:
        assert isinstance(field, AmountField)
        field = replace(field, currency=known_code(field.currency, currencies))
        try:
            currency = currency_of(field.currency, currencies)
            if isinstance(field, AmountInWords):
                wordings = wordings_of(field.currency, currency, field.languages)
                grammar = words_grammar(wordings, as_released)
            else:
                grammar = figures_grammar(currency, as_released)
        except SchemaError as error:
            raise RecipeError(f"{name}.{error}") from error
        field = replace(field, places=currency.places)
    return replace(field, grammar=digest(data := grammar.packed())), data
