"""A name's codes. One is held as `code`; several are held as `codes`, and `code` is then None."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypedDict

from hwr_runtime.text.lines import TO_ASCII_DIGITS


class Coded(Protocol):
    """A word, a class or an answer."""

    @property
    def code(self) -> str | None: ...
    @property
    def codes(self) -> tuple[str, ...]: ...


class CodeFields(TypedDict):
    code: str | None
    codes: tuple[str, ...]


def all_codes(*named: Coded) -> tuple[str, ...]:
    """Return every code of some names, once and in order."""
    return tuple(dict.fromkeys(x for each in named for x in (each.code, *each.codes) if x))


def code_fields(codes: Iterable[str]) -> CodeFields:
    """Return the `code` and the `codes` of a name that has these codes."""
    distinct = tuple(dict.fromkeys(codes))
    if len(distinct) == 1:
        return {"code": distinct[0], "codes": ()}
    return {"code": None, "codes": distinct}


def shared_codes(alike: Sequence[Coded]) -> CodeFields:
    """Return the `code` and the `codes` of the one answer that look-alike names make."""
    if all(map(all_codes, alike)):
        return code_fields(all_codes(*alike))
    return {"code": None, "codes": all_codes(*alike)}  # some place's code is unknown


def digits_of(code: str) -> str:
    """Return a code as a postcode's field reads it: its digits alone, in ASCII."""
    return "".join(filter(str.isdigit, code.translate(TO_ASCII_DIGITS)))
