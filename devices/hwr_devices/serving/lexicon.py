"""Searches the lexicon as a reviewer types, whatever the hamzas, final dots or digits."""

import heapq
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.review.items import Decision
from hwr_runtime.text.labels import normalise_label
from hwr_runtime.text.lines import TO_ASCII_DIGITS
from hwr_runtime.words.lookalikes import bare

_ARTICLE = "ال"
_BETWEEN_DIGITS = re.compile(r"(?<=\d) (?=\d)")


class _Row(NamedTuple):
    name_key: str
    code_key: str
    label: str
    code: str

    @property
    def name(self) -> Decision:
        return Decision(self.label, self.code or None)


class Lexicon:
    """A model's names, with a row for each code of one that several places share.

    A method's `others` are names that reviewers have given, which the model may not have yet.
    """

    def __init__(self, model: LoadedModel) -> None:
        self.model = model.id
        self._rows = [
            _row(label, code)
            for label in model.indices
            for code in model.all_codes.get(label, [None])
        ]

    def search(self, text: str, others: Iterable[Decision], count: int) -> list[Decision]:
        """Return the best matches of a name, a code or both: whole, at the start, then anywhere."""
        key = _key(normalise_label(text))
        matches = _matches(key, self._with(others) if key else [])
        found = dict.fromkeys(x[2:] for x in heapq.nsmallest(4 * count, matches))
        has_code = {label for label, code in found if code}
        listed = [Decision(x, code or None) for x, code in found if code or x not in has_code]
        return listed[:count]

    def named(self, label: str, others: Iterable[Decision] = ()) -> list[Decision]:
        """Return the entries that have this name, or one that looks the same on paper."""
        key = _key(label)
        return [*dict.fromkeys(x.name for x in self._with(others) if x.name_key == key)]

    def with_code(self, code: str, others: Iterable[Decision] = ()) -> list[Decision]:
        key = _key(code)
        return [*dict.fromkeys(x.name for x in self._with(others) if x.code_key == key)]

    def _with(self, others: Iterable[Decision]) -> list[_Row]:
        """An envelope's bare postcode is its own label, and is no name."""
        return [*self._rows, *(_row(str(x.label), x.code) for x in others if x.label != x.code)]


def is_whole_match(text: str, name: Decision) -> bool:
    """Return whether a text is all of an entry's name, or all of its code, or both."""
    return _is_whole(_key(normalise_label(text)), _row(str(name.label), name.code))


def _row(label: str, code: str | None) -> _Row:
    return _Row(_key(label), _key(code or ""), label, code or "")


def _key(text: str) -> str:
    return _BETWEEN_DIGITS.sub("", bare(text)).translate(TO_ASCII_DIGITS).casefold()


def _is_whole(key: str, row: _Row) -> bool:
    name, code = row.name_key, row.code_key
    return key in (name, code, name + code, code + name)


def _matches(key: str, rows: Iterable[_Row]) -> Iterator[tuple[int, int, str, str]]:
    for row in rows:
        name, code = row.name_key, row.code_key
        at_start = (name + code).startswith((key, _ARTICLE + key)) or (code + name).startswith(key)
        if at_start or key in name:
            rank = 0 if _is_whole(key, row) else 1 if at_start else 2
            yield rank, len(name), row.label, row.code
