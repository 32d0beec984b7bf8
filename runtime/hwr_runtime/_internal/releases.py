"""Works out the earliest release of hwr that can read a stored value.

A key that a release adds to a stored dataclass is declared with `added_in`. While it has its
default it is not written, and the file stays as the earlier release would have written it.
"""

import dataclasses
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

from hwr_runtime.version import FIRST_RELEASE, release_order

T = TypeVar("T")


def added_in(release: str, default: T) -> T:
    """Declare a dataclass field that earlier releases lack. `default` is how those behaved."""
    return dataclasses.field(default=default, metadata={"release": release})


def unused_additions(value: Any) -> list[str]:
    """Return the names of a dataclass's added fields that have their defaults."""
    cls: Any = type(value)
    return [each.name for each in _additions(cls) if getattr(value, each.name) == each.default]


def release_needed(value: object) -> str:
    """Return the earliest release that understands a dataclass and all that it holds.

    A dataclass whose old field has gained a new value names the release in a `since` property.
    """
    return max(_releases(value), key=release_order, default=FIRST_RELEASE)


def _releases(value: Any) -> Iterator[str]:
    if dataclasses.is_dataclass(value):
        cls: Any = type(value)
        yield getattr(value, "since", FIRST_RELEASE)
        unused = unused_additions(value)
        yield from (each.metadata["release"] for each in _additions(cls) if each.name not in unused)
        value = [getattr(value, each.name) for each in dataclasses.fields(value)]
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _releases(item)


@cache
def _additions(cls: type) -> list[dataclasses.Field]:
    return [each for each in dataclasses.fields(cls) if "release" in each.metadata]
