"""A post office's stream: envelopes to Algeria's communes, in either script, mostly with a sender.

The test split has its own sizes of envelope, fonts and writers. Every second page is a G4 TIFF.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

import composed
from habit_scans import Habits
from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.lines import as_symbols
from hwr_trainer import Sample, Word
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.formats.wordlists import LexiconTable, read_rows
from hwr_trainer.marking import NO_VALUE
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.pages.layout import cropped, resized
from hwr_trainer.synthesis.pages.letters import SENDERS, Text, in_boxes, letter
from parts import Parts

Rng = np.random.Generator

_SIZES = {
    "train": [(1730, 865), (1275, 900), (1800, 900)],
    "test": [(1730, 865), (1800, 1275), (1500, 820)],
}
_PEOPLE = {
    True: ["السيد كريم حداد", "السيدة ليلى مراد", "إلى مدير المكتبة"],
    False: ["M. Karim Haddad", "Mme Leïla Mourad", "Librairie du Centre"],
}
# A street may be named after a town, and a box may have a town's code for its number.
_STREETS = {
    True: [
        "{house} شارع الاستقلال",
        "حي النصر عمارة {house}",
        "طريق {town}",
        "{house} شارع {town}",
        "ص ب {code}",
    ],
    False: [
        "{house} rue des Martyrs",
        "Cité des Oliviers Bt {house}",
        "route de {town}",
        "{house} avenue {town}",
        "BP {code}",
    ],
}
_UNLISTED = {
    True: [
        "المدينة الجديدة",
        "المنطقة الصناعية",
        "الجامعة",
        "المطار",
        "الميناء",
        "وسط المدينة",
        "القرية",
        "مستعجل",
    ],
    False: [
        "Nouvelle Ville",
        "Zone industrielle",
        "Université",
        "Aéroport",
        "Le Port",
        "Centre-ville",
        "Urgent",
    ],
}
_ABROAD = {
    True: [("مرسيليا", "فرنسا"), ("الرباط", "المغرب"), ("فاس", "")],
    False: [("Marseille", "FRANCE"), ("Aubagne", "France"), ("Valence", "")],
}


@dataclass(frozen=True)
class Kind:
    script: str | None = None
    """Either, if this is None. Likewise for `is_printed`."""
    is_printed: bool | None = None
    has_sender: float = 0.8
    lacks: str = ""
    """ "one" of the town and the postcode, or the whole "addressee"."""
    is_abroad: bool = False
    is_altered: bool = False
    is_unlisted: bool = False
    """Whether it ends with a word that is no commune's name."""


KINDS = {
    "written-arabic": Kind("arabic", False, 1),
    "written-arabic-no-sender": Kind("arabic", False, 0),
    "written-french": Kind("french", False),
    "printed": Kind(is_printed=True),
    "incomplete": Kind(lacks="one"),
    "altered": Kind(is_altered=True),
    "abroad": Kind(is_abroad=True),
    "unlisted": Kind(lacks="one", is_unlisted=True),
    "sender-only": Kind(has_sender=1, lacks="addressee"),
}


@dataclass(frozen=True)
class Commune:
    names: tuple[str, str]
    """In French, and in Arabic."""
    code: str
    regions: tuple[str, str]


@dataclass(frozen=True)
class Post:
    parts: Parts

    @property
    def lexicon(self) -> Path:
        return self.parts.corpus.data / "gazetteer/algeria-bilingual.csv"

    @cached_property
    def _communes(self) -> list[Commune]:
        with gathering() as faults:
            rows = [x for x in read_rows(LexiconTable(self.lexicon), faults) if len(x.code) == 5]
        return [Commune((x.names[1], x.names[0]), x.code, (x.region[1], x.region[0])) for x in rows]

    def samples(self, name: str, count: int) -> Iterator[tuple[Sample, Commune, Commune | None]]:
        """Yield each page, with the commune that it is for, and any that it is from."""
        kind = KINDS[name]
        for number in range(count):
            rng = seeded(number, name.removesuffix("-no-sender"), self.parts.split)
            to, origin = (self._commune(rng) for _ in range(2))
            is_arabic = kind.script == "arabic" if kind.script else bool(rng.integers(2))
            is_printed = rng.random() < 0.3 if kind.is_printed is None else kind.is_printed
            addressee = self._text(to, rng, is_arabic, is_printed, kind)
            sender = self._text(origin, rng, bool(rng.integers(2)), rng.random() < 0.5, None)
            has_sender, sizes = rng.random() < kind.has_sender, _SIZES[self.parts.split]
            page = letter(
                rng,
                sizes[rng.integers(len(sizes))],
                None if kind.lacks == "addressee" else addressee,
                sender if has_sender else None,
                str(rng.choice(SENDERS, p=[0.55, 0.15, 0.2, 0.1])),
                is_printed and rng.random() < 0.5,
            )
            file, is_void = (
                composed.as_file(page, rng, number),
                kind.is_abroad or kind.is_altered or kind.is_unlisted or kind.lacks == "addressee",
            )
            sample = (
                Sample(file, NO_VALUE)
                if is_void
                else Sample(file, Word(to.names[1]).label, code=to.code)
            )
            yield sample, to, origin if has_sender else None

    def _commune(self, rng: Rng) -> Commune:
        return self._communes[rng.integers(len(self._communes))]

    def _text(
        self, to: Commune, rng: Rng, is_arabic: bool, is_printed: bool, kind: Kind | None
    ) -> Text:
        """An address with no `kind` is a sender's, and some of those say so."""
        write, other = self._writer(rng, is_arabic, is_printed), self._commune(rng)
        person, street = (str(rng.choice(x[is_arabic])) for x in (_PEOPLE, _STREETS))
        if kind is None:
            person = str(rng.choice([("Exp : ", "المرسل: ")[is_arabic], ""])) + person.removeprefix(
                "إلى "
            )
        street = street.format(
            house=rng.integers(1, 200), town=other.names[is_arabic], code=other.code
        )
        town, below = to.names[is_arabic], ""
        if kind and kind.is_abroad:
            town, below = _ABROAD[is_arabic][rng.integers(3)]
        elif kind and kind.is_unlisted:
            town = str(rng.choice(_UNLISTED[is_arabic]))
        elif kind and rng.random() < 0.2 and to.names != to.regions:
            below = (
                str(rng.choice([("Wilaya de ", "ولاية ")[is_arabic], ""])) + to.regions[is_arabic]
            )
        code = self._commune(rng).code if kind and kind.is_altered else to.code
        last = [write(town), write(code) if is_printed else self._digits(code, rng, is_arabic)]
        if kind and kind.lacks == "one":
            last, below = (
                (last[:1], below) if rng.random() < 0.5 or kind.is_unlisted else (last[1:], "")
            )
        elif rng.random() < (0.3 if is_arabic else 0.9):
            last.reverse()
        rows = [
            [write(person)],
            [write(street)],
            *([last] if is_printed or rng.random() < 0.75 else [[x] for x in last]),
        ]
        return Text([*rows, [write(below)]] if below else rows, is_arabic, is_printed)

    def _writer(self, rng: Rng, is_arabic: bool, is_printed: bool) -> Callable[[str], Array]:
        hand, size = int(rng.integers(2**31)), rng.uniform(1, 1.3)
        if is_printed:
            write = partial(self.parts.typeface(hand).set, height=rng.uniform(19, 28))
            return (lambda text: write(text.upper())) if hand % 2 else write
        return lambda text: resized(
            self.parts.written(as_symbols(text) if is_arabic else text, is_arabic, hand), size
        )

    @cached_property
    def _habits(self) -> Habits:
        return Habits(self.parts)

    def _digits(self, code: str, rng: Rng, is_arabic: bool) -> Array:
        """One real writer's digits, which in some Arabic addresses are Eastern."""
        if is_arabic and rng.random() < 0.25:
            return self.parts.postcode(code, rng)
        glyphs = self._habits.glyphs(code, rng)
        if rng.random() < 0.15:
            return in_boxes([*map(cropped, glyphs)])
        return cropped(
            np.hstack([np.pad(x, ((0, 0), (0, int(rng.integers(2, 12))))) for x in glyphs])
        )
