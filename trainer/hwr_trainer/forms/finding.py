"""Gives a form what it needs to find a document's fields: a vocabulary and a detector."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import product

from hwr_runtime._internal.schema import SchemaError, require
from hwr_runtime.documents.address.keywords import COUNTRY
from hwr_runtime.documents.address.keywords import ROLES as ADDRESS_ROLES
from hwr_runtime.documents.cheque.page import ROLES
from hwr_runtime.documents.spec import Address, Cheque, SmallCoin
from hwr_runtime.fields.kinds import AmountInWords
from hwr_runtime.forms.form import Form
from hwr_trainer.currencies import Currency, currency_of
from hwr_trainer.forms.pp_ocr import pp_ocr_detector
from hwr_trainer.languages import languages, wordings_of

_DETECTORS = ("pp-ocr", "none")


def with_finder(
    form: Form, stated: Form, currencies: Mapping[str, Currency], keep: Callable[[bytes], str]
) -> Form:
    """Complete a resolved form from the one that was `stated`. Raises SchemaError or RecipeError.

    `keep` stores a file, and returns its digest.
    """
    require(
        stated.detector in (None, *_DETECTORS), "detector", stated.detector, '"pp-ocr" or "none"'
    )
    if isinstance(form.document, Address):
        return _for_mail(form, form.document, stated)
    if not isinstance(cheque := form.document, Cheque):
        return form
    if stated.detector_notice or cheque.small_coin:
        raise SchemaError("detector_notice and document.small_coin are set by fit")
    field = form.fields[cheque.words]
    assert isinstance(field, AmountInWords)
    currency = currency_of(field.currency, currencies)
    if currency.counts_minor_units:
        cheque = replace(cheque, small_coin=SmallCoin(currency.legal_ceiling))
    tables = [x.cheque for x in languages().values()]
    tables += map(_of_amounts, wordings_of(field.currency, currency, field.languages).values())
    form = replace(form, document=cheque, vocabulary=_merged(tables, stated.vocabulary, ROLES))
    if stated.detector == "none":
        return form
    graph, notice = map(keep, pp_ocr_detector())
    return replace(form, detector=graph, detector_notice=notice)


def _for_mail(form: Form, address: Address, stated: Form) -> Form:
    """A country's names in each language come first, and then its cities."""
    if stated.detector not in (None, "none"):
        raise SchemaError("detector is only for a cheque")
    known = languages().values()
    names = [{COUNTRY + x: own[:1] for x, own in each.countries.items()} for each in known]
    cities = [{COUNTRY + x: own[1:] for x, own in each.countries.items()} for each in known]
    countries = [
        *dict.fromkeys(
            x for each in (*names, stated.vocabulary or {}) for x in each if x.startswith(COUNTRY)
        )
    ]
    if address.country is not None:
        codes = [x.removeprefix(COUNTRY) for x in countries]
        require(
            address.country.upper() in codes,
            "document.country",
            address.country,
            "one of " + ", ".join(codes),
        )
    tables = [*(each.address for each in known), *names, *cities]
    return replace(
        form, vocabulary=_merged(tables, stated.vocabulary, (*ADDRESS_ROLES, *countries))
    )


def _of_amounts(words: Currency) -> dict[str, tuple[str, ...]]:
    units = (*words.units, *words.two_units, *words.minor_units, *words.two_minor_units)
    numerals = (
        x for table in (words.numerals, words.counted) for own in table.values() for x in own
    )
    others = (*words.countries, *words.opening, *words.closing)
    counts = (x for value in range(3, 10) for x in words.numerals.get(str(value), ()))
    hundreds = map("".join, product(counts, words.numerals.get("100", ())))
    amount = (*hundreds, *numerals, *units, *words.points, *words.halves)
    return {"sign": words.signs, "unit": units, "filler": others, "amount": amount}


def _merged(
    tables: Iterable[Mapping[str, Iterable[str]]],
    stated: Mapping[str, Iterable[str]] | None,
    roles: Iterable[str],
) -> dict[str, tuple[str, ...]]:
    merged: dict[str, dict[str, None]] = {role: {} for role in roles}
    for role, phrases in (x for table in (*tables, stated or {}) for x in table.items()):
        require(role in merged, "a key of vocabulary", role, "one of " + ", ".join(merged))
        merged[role] |= dict.fromkeys(phrases)
    return {role: tuple(own) for role, own in merged.items() if own}
