"""Searches the lexicon as a reviewer types, whatever the hamzas, final dots or digits."""

import heapq
from collections.abc import Iterable, Iterator

from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.review.items import Decision
from hwr_runtime.text.labels import normalise_label
from hwr_runtime.text.lines import TO_ASCII_DIGITS
from hwr_runtime.words.lookalikes import bare

_ARTICLE = "ال"


class Lexicon:
    """A model's names, with a row for each code of one that several places share."""

    def __init__(self, model: LoadedModel) -> None:
        self.model = model.id
        self._rows = [
            _row(label, code)
            for label in model.indices
            for code in model.all_codes.get(label, [None])
        ]

    def search(self, text: str, others: Iterable[Decision], count: int) -> list[Decision]:
        """Return the best matches of a name or a code: whole, then at the start, then anywhere.

        `others` are names that the model does not have yet.
        """
        key = _key(normalise_label(text))
        rows = [*self._rows, *(_row(str(each.label), each.code) for each in others)] if key else []
        found = dict.fromkeys(x[2:] for x in heapq.nsmallest(4 * count, _matches(key, rows)))
        has_code = {label for label, code in found if code}
        listed = [Decision(x, code or None) for x, code in found if code or x not in has_code]
        return listed[:count]


def _row(label: str, code: str | None) -> tuple[str, str, str, str]:
    return _key(label), _key(code or ""), label, code or ""


def _key(text: str) -> str:
    return bare(text).translate(TO_ASCII_DIGITS).casefold()


def _matches(
    key: str, rows: Iterable[tuple[str, str, str, str]]
) -> Iterator[tuple[int, int, str, str]]:
    for name, code_key, label, code in rows:
        if key in name or code_key.startswith(key):
            at_start = name.startswith((key, _ARTICLE + key)) or code_key.startswith(key)
            yield 0 if key in (name, code_key) else 1 if at_start else 2, len(name), label, code
