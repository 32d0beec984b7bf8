"""The words of each language that hwr reads. A language is one TOML file here."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hwr_runtime._internal.schema import parse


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


@cache
def languages() -> dict[str, Language]:
    """Return them by their ISO 639-1 codes."""
    files = sorted(Path(__file__).parent.glob("*.toml"))
    return {x.stem: parse(Language, tomllib.loads(x.read_text(encoding="utf-8"))) for x in files}
