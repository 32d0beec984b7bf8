"""A form: the named fields of one kind of paper."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from hwr_runtime._internal.schema import require
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.errors import FieldError
from hwr_runtime.fields.kinds import Field

_MAX_FIELDS = 64
_FIRST_CLEANING = 2  # that can clean a field


@dataclass(frozen=True)
class Form:
    """The contents of a form's TOML file, and of a bundle's `form.json`."""

    fields: dict[str, Field]
    cleaning: int = NEWEST_CLEANING
    """The version of cleaning. A model and a bundle always state it."""

    def __post_init__(self) -> None:
        count = len(self.fields)
        require(1 <= count <= _MAX_FIELDS, "the number of fields", count, f"1 to {_MAX_FIELDS}")
        for name in self.fields:
            is_plain = re.fullmatch(r"\w[\w-]{0,63}", name) is not None
            require(is_plain, "a field's name", name, "up to 64 letters, digits, - and _")
        known = range(_FIRST_CLEANING, NEWEST_CLEANING + 1)
        require(self.cleaning in known, "cleaning", self.cleaning, " or ".join(map(str, known)))

    @property
    def since(self) -> str:
        """The first release that reads forms."""
        return "0.2.0"

    def networks(self) -> set[str]:
        return {field.network for field in self.fields.values()}

    def languages(self) -> set[str]:
        return {field.language_key for field in self.fields.values() if field.language_key}

    def files(self) -> set[str]:
        """Return the digests of all the files that a stored form names."""
        return self.networks() | self.languages()


def no_such_field(owner: str, name: str, fields: Collection[str]) -> FieldError:
    """Return the error for a field that the bundle or model folder `owner` lacks."""
    known = f"its fields are: {', '.join(fields)}" if fields else "it has no form"
    return FieldError(f"{owner}: has no field {name!r}; {known}")
