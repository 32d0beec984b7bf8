"""The words of each language that hwr reads. A language is one TOML file here."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from hwr_runtime._internal.schema import parse, require
from hwr_trainer.currencies import Currency

ARABIC = "ar"


@dataclass(frozen=True, kw_only=True)
class Language:
    months: tuple[tuple[str, ...], ...]
    """The names of each month, from January."""
    first_days: tuple[str, ...] = ()
    """How the first day of a month is written, beside its digit."""
    place_words: tuple[str, ...]
    """What the names of places and streets often begin with, for the networks to learn from."""
    amount_words: tuple[str, ...] = ()
    """The words of amounts, likewise, unless the currencies have them."""
    amounts: Currency | None = None
    """Its numerals, if it is in Latin script. The Arabic ones are with the currencies."""
    currencies: dict[str, Currency] = field(default_factory=dict)
    """Its names for each currency's units."""
    links: tuple[str, ...] = ()
    """What may stand between two parts of a number, as "et" does."""
    partitives: tuple[str, ...] = ()
    """What may stand between a million and the unit, as "de" does."""
    scores: tuple[int, ...] = ()
    """The tens that 10 to 19 may follow, as in soixante-douze."""
    cheque: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """What is printed on cheques, by the roles that docs/cheques.md lists."""
    address: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The words of addresses, by the roles that docs/mail.md lists."""
    countries: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """By ISO 3166 code: a country's name, and then other names and its largest cities."""


@cache
def languages() -> dict[str, Language]:
    """Return them by their ISO 639-1 codes."""
    files = sorted(Path(__file__).parent.glob("*.toml"))
    return {x.stem: parse(Language, tomllib.loads(x.read_text(encoding="utf-8"))) for x in files}


def wordings_of(code: str, currency: Currency, names: Sequence[str] | None) -> dict[str, Currency]:
    """Return a currency's words in some languages, or for None in Arabic. Raises SchemaError."""
    known, wordings = languages(), {}
    for name in names or [ARABIC]:
        require(name in known, "languages", name, f"a list of any of {', '.join(known)}")
        own = (known[name].amounts or Currency()).plus(known[name].currencies.get(code, Currency()))
        wordings[name] = currency if name == ARABIC else own.plus(currency.in_latin_script())
    return wordings
