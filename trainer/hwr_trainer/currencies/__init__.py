"""The words of currencies and of numbers: those that hwr ships, and those that a form adds."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from hwr_runtime._internal.schema import SchemaError, parse, require
from hwr_runtime.ctc.grammars.building import WRITING, skeleton
from hwr_runtime.fields.kinds.amounts import MAX_PLACES
from hwr_runtime.text.script import is_arabic

_NUMERALS = {*range(20), *range(20, 100, 10), *range(100, 1000, 100)}
_SCALES = (1000, 10**6, 10**9)
_NUMERALS |= {times * scale for times in (1, 2) for scale in _SCALES}
_MAX_WORDS, _MAX_LETTERS = 200, 40
_FACTS = ("places", "counts_minor_units", "legal_ceiling")  # the keys that hold no words


@dataclass(frozen=True, kw_only=True)
class Currency:
    """A `[currencies.CODE]` table. docs/fields.md describes its keys."""

    places: int | None = None
    counts_minor_units: bool | None = None
    legal_ceiling: float | None = None
    units: tuple[str, ...] = ()
    two_units: tuple[str, ...] = ()
    minor_units: tuple[str, ...] = ()
    two_minor_units: tuple[str, ...] = ()
    tens_of_minor_units: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()
    signs: tuple[str, ...] = ()
    opening: tuple[str, ...] = ()
    closing: tuple[str, ...] = ()
    halves: tuple[str, ...] = ()
    quarters: tuple[str, ...] = ()
    points: tuple[str, ...] = ()
    numerals: dict[str, tuple[str, ...]] = field(default_factory=dict)
    counted: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require(0 <= (self.places or 0) <= MAX_PLACES, "places", self.places, f"0 to {MAX_PLACES}")
        for key in self.numerals:
            known = (
                "keyed by 0 to 19, a ten, a hundred, or one or two thousand, million or milliard"
            )
            require(key in map(str, _NUMERALS), "numerals", key, known)
        for key in self.counted:
            require(key in map(str, _SCALES), "counted", key, f"keyed by one of {_SCALES}")
        for key, value in self._words.items():
            lists = value.values() if isinstance(value, dict) else [value]
            for words in lists:
                require(len(words) <= _MAX_WORDS, key, words, f"at most {_MAX_WORDS} words")
                for word in words:
                    fits = 0 < len(skeleton(word)) <= _MAX_LETTERS
                    fits &= WRITING.keys() >= set(skeleton(word))
                    require(fits, key, word, f"1 to {_MAX_LETTERS} Arabic or Latin letters each")

    def plus(self, more: "Currency") -> "Currency":
        """Return this currency with more words, and with any other keys that `more` states."""
        joined: dict[str, Any] = {x: y for x in _FACTS if (y := getattr(more, x)) is not None}
        for key, ours in self._words.items():
            theirs = getattr(more, key)
            if isinstance(ours, dict):
                joined[key] = {x: ours.get(x, ()) + theirs.get(x, ()) for x in ours | theirs}
            else:
                joined[key] = ours + theirs
        return replace(self, **joined)

    def in_latin_script(self) -> "Currency":
        """Return this currency without its Arabic words."""

        def kept(words: Any) -> Any:
            if isinstance(words, dict):
                return {key: kept(own) for key, own in words.items()}
            return tuple(word for word in words if not is_arabic(word))

        return replace(self, **kept(self._words))

    @property
    def _words(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in _FACTS}


def shipped_codes() -> list[str]:
    return list(_table("currencies"))


def known_code(code: str, added: Mapping[str, Currency]) -> str:
    """Return a code as its currency's table spells it, whatever its case. An unknown one stays."""
    codes = [*added, *shipped_codes()]
    alike = (each for each in codes if each.casefold() == code.strip().casefold())
    return code if code in codes else next(alike, code)


def currency_of(code: str, added: Mapping[str, Currency]) -> Currency:
    """Return a currency's words, with those that a form has `added`. Raises SchemaError."""
    shipped = _table("currencies")
    known = f"one of {', '.join(shipped | dict(added))}, or have a table [currencies.{code}]"
    require(code in shipped or code in added, "currency", code, known)
    currency = parse(Currency, _table("numerals")).plus(parse(Currency, shipped.get(code, {})))
    currency = currency.plus(added.get(code, Currency()))
    if currency.places is None or not currency.units:
        raise SchemaError(f"currency {code!r} is a new one, so its table needs places and units")
    return currency


@cache
def _table(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
