"""Finds the words that say what the rest of a line of an address is, such as شارع, BP and Exp."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.fields.line import Line, Span
from hwr_runtime.text.lines import reordered
from hwr_runtime.text.phrases import Phrases, letters_of

ROLES = ("sender", "addressee", "street", "box", "town", "province", "office")
"""The roles of an address's vocabulary. Each country adds one, such as `country.DZ`."""
COUNTRY = "country."


@dataclass(frozen=True)
class Keyword:
    role: str
    """One of ROLES, or "home" or "abroad"."""
    span: Span
    is_sure: bool
    """Whether it is read without an error, or is too long to be there by chance."""
    is_exact: bool


class Keywords:
    """An address's vocabulary, in the order of a network's columns."""

    def __init__(
        self, vocabulary: Mapping[str, Sequence[str]], names: Names, home: str | None
    ) -> None:
        """Without a `home`, that is the country that shares the most names with the lexicon."""
        countries = {x: own for x, own in vocabulary.items() if x.startswith(COUNTRY)}
        shared = {x: sum(map(names.is_spelt, own)) for x, own in countries.items()}
        home = (
            COUNTRY + home.upper()
            if home
            else max(filter(shared.get, shared), key=shared.__getitem__, default=None)
        )
        roles = {x: own for x, own in vocabulary.items() if x not in countries}
        roles["abroad"] = [
            x for key, own in countries.items() if key != home for x in own if not names.is_spelt(x)
        ]
        roles["home"] = countries.get(home or "", ())[:2]  # its own names come first
        self._phrases = Phrases({x: [*map(reordered, own)] for x, own in roles.items()})

    def on(self, line: Line) -> list[Keyword]:
        return line.writing.once(self, lambda: self._found(line))

    def _found(self, line: Line) -> list[Keyword]:
        written = line.emissions.written
        columns = [column for column, symbol in written if letters_of(symbol)]
        return [
            Keyword(
                x.role,
                (columns[x.start], columns[x.end - 1]),
                not x.errors or x.end - x.start > 5,
                not x.errors,
            )
            for x in self._phrases.within("".join(symbol for _, symbol in written))
            if x.start < x.end
        ]
