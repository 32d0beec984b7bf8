"""Changes one value throughout a recipe, for searches, sweeps and `--set`."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from hwr_runtime._internal.schema import SchemaError, parse, plain
from hwr_trainer.errors import RecipeError
from hwr_trainer.recipes import Recipe

Value: TypeAlias = bool | int | float | str

# The setting that each entry of `design.tune` tunes. Any other entry NAME tunes `fusion.NAME`.
_TUNED = {"scales": "members.scale", "densities": "members.density", "measure": "members.density"}


def with_settings(recipe: Recipe, settings: Mapping[str, Value]) -> Recipe:
    for key, value in settings.items():
        recipe = with_setting(recipe, key, value)
    return recipe


def with_setting(recipe: Recipe, key: str, value: Value) -> Recipe:
    """Return the recipe with one value changed wherever it occurs. Raises RecipeError.

    `key` is PART.NAME, where PART is a kind such as `hog`, a table such as `fusion`, or `members`.
    The value is then neither tuned nor searched for.
    """
    table, (part, _, name) = plain(recipe), key.partition(".")
    if key == "cleaning":  # the one value that is in no table
        name, found = key, [table]
    elif not name or not (found := list(_parts(table, part))):
        known = ", ".join(part for part in _names(table) if any(_parts(table, part)))
        raise RecipeError(
            f"{key}: the recipe has no such part; write PART.KEY, with one of {known}"
        )
    for each in found:
        each[name] = int(value) if isinstance(value, float) and value.is_integer() else value
        if name in ("cost", "gamma") and "search" in each:
            each["search"] = False
    design = table["design"]
    design["tune"] = [each for each in design["tune"] if key != _TUNED.get(each, f"fusion.{each}")]
    design["search"] = {
        other: values
        for other, values in design["search"].items()
        if other != key and any(_parts(table, other.partition(".")[0]))
    }
    try:
        return parse(Recipe, table)
    except SchemaError as error:
        raise RecipeError(f"{key}={value}: {error}") from error


def has_part(recipe: Recipe, key: str) -> bool:
    """Whether the recipe has the PART of a key PART.NAME."""
    return any(_parts(plain(recipe), key.partition(".")[0]))


def _parts(table: dict[str, Any], part: str) -> Iterator[dict[str, Any]]:
    """Yield each table of a recipe that PART refers to."""
    if part == "members":
        yield from table[part]
    elif part != "sources" and isinstance(table.get(part), dict):
        yield table[part]
    else:
        yield from (each for each in _tables(table) if each.get("kind") == part)


def _names(table: dict[str, Any]) -> list[str]:
    return sorted({*table, *(each["kind"] for each in _tables(table) if "kind" in each)})


def _tables(value: Any) -> Iterator[dict[str, Any]]:
    """Yield every table nested in a value, at any depth."""
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from _tables(item)
