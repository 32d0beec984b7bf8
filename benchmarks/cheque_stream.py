"""A clearing centre's stream: cheques of invented banks, typed or written, in Arabic or French.

The test split has its own banks, fonts, writers and figures. Every second page is a G4 TIFF.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from num2words import num2words

import composed
from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer import Sample
from hwr_trainer.marking import NO_VALUE
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.pages.banks import Bank, invented_bank
from hwr_trainer.synthesis.pages.filling import filled, signature, stamp
from parts import Parts, wording

FORM = """
fields.figures = { kind = "amount-in-figures", currency = "DZD" }
fields.words = { kind = "amount-in-words", currency = "DZD", languages = ["ar", "fr"] }
document = { kind = "cheque", figures = "figures", words = "words" }
"""
DETAILS = """
fields.date = { kind = "date" }
fields.code.kind = "code-line"
fields.code.parts = { cheque = 7, bank = 3, branch = 5, account = 10, key = 2 }
fields.code.key = ["branch", "account", "key"]
"""
KINDS = ("typed-french", "typed-arabic", "written-arabic", "written-french")
BANKS = {"train": range(48), "test": range(1000, 1016)}

_PAYEES = {
    False: [
        "SARL En Nour",
        "Karim Benali",
        "Société des Mille Oliviers",
        "Moi-même",
        "Trésor Public",
    ],
    True: ["شركة النور للتجارة", "كريم بن علي", "مؤسسة الألفية للبناء", "نفسي", "الخزينة العمومية"],
}
_MARKS = ((" ", ","), (".", ","), ("", ","), ("", "."), (",", "."))  # of groups, and of decimals
_GUARDS = ("{}", "{}", "#{}#", "***{}***", "={}=", "{} DA", "# {} #")
_EASTERN = str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")


@dataclass(frozen=True)
class Cheque:
    page: Grey
    amount: str
    """What the figures say."""
    in_words: str
    """What the words say, which differs on an altered cheque."""
    date: str
    code: str
    is_signed: bool


@dataclass(frozen=True)
class Stream:
    parts: Parts

    def samples(
        self, kind: str, count: int, altered: bool = False
    ) -> Iterator[tuple[Sample, Cheque]]:
        for number in range(count):
            rng = seeded(number, kind, self.parts.split, str(altered))
            own = self.cheque(kind, number, rng, altered)
            yield (
                Sample(
                    composed.as_file(own.page, rng, number), NO_VALUE if altered else own.amount
                ),
                own,
            )

    def cheque(
        self, kind: str, number: int, rng: np.random.Generator, altered: bool = False
    ) -> Cheque:
        """An `altered` one differs in one digit of its words."""
        banks, is_arabic = BANKS[self.parts.split], kind.endswith("arabic")
        bank, hand = _bank(self.parts, banks[number // 2 % len(banks)]), int(rng.integers(2**31))
        day, date = composed.a_date(rng)
        if kind.startswith("typed"):
            write = partial(self.parts.typeface(hand).set, height=rng.uniform(19, 27))
            units, cents = _an_amount(rng)
            figures = write(_in_figures(units, cents, is_arabic, rng))
            day = write("/".join(date.split("-")[::-1]))
        else:
            write = partial(self.parts.written, is_arabic=is_arabic, hand=hand)
            (figures, units), cents = self.parts.figures[number % len(self.parts.figures)], 0
        said = composed.with_a_digit_changed(units, rng) if altered else units
        text = (_in_arabic if is_arabic else in_french)(int(said), cents, rng)
        code, printed = _code_line(rng)
        others = {"payee": write(str(rng.choice(_PAYEES[is_arabic]))), "date": day}
        others |= {
            "place": write("وهران" if is_arabic else "Oran"),
            "code": self.parts.code_face().set(printed, 23),
        }
        others |= {"signature": signature(rng)} if rng.random() < 0.9 else {}
        page = filled(bank, rng, figures, _in_lines(text, write, bank), is_arabic, others)
        if rng.random() < 0.3:
            stamp(page, rng)
        amount, in_words = (f"{int(each)}.{cents:02}" for each in (units, said))
        return Cheque(page, amount, in_words, date, code, "signature" in others)


@cache
def _bank(parts: Parts, seed: int) -> Bank:
    return invented_bank(seed, parts.typeface(seed))


def in_french(units: int, cents: int, rng: np.random.Generator) -> str:
    """Write an amount as num2words does, with some of the liberties that people take."""
    text = num2words(units, lang="fr") + rng.choice(
        [" dinars", " dinars algériens", " DA", ""], p=[0.5, 0.35, 0.1, 0.05]
    )
    if cents and ("dinars" in text or "DA" in text):
        text += rng.choice(
            [
                f" et {num2words(cents, lang='fr')} centimes",
                f" et {cents:02} cts",
                f" {cents:02}/100",
            ]
        )
    elif cents:
        text += f" dinars et {num2words(cents, lang='fr')} centimes"
    for old, new in (("-", " "), ("cents", "cent"), ("é", "e"), (" et un", " un")):
        text = text.replace(old, new) if rng.random() < 0.4 else text
    return str(rng.choice([text, text.capitalize(), text.upper()], p=[0.25, 0.55, 0.2]))


def _in_arabic(units: int, cents: int, rng: np.random.Generator) -> str:
    if not cents:
        return wording(units, rng)
    minor = wording(cents, rng, is_bare=True) if rng.random() < 0.6 else str(cents)
    return f"{wording(units, rng, is_bare=True)} دينار و {minor} سنتيم"


def _an_amount(rng: np.random.Generator) -> tuple[str, int]:
    units = round(10 ** rng.uniform(2, 6.7))
    units = round(units, -int(rng.integers(len(str(units))))) if rng.random() < 0.5 else units
    return str(units), int(rng.integers(1, 100)) * (rng.random() < 0.35)


def _in_figures(units: str, cents: int, is_arabic: bool, rng: np.random.Generator) -> str:
    group, point = _MARKS[rng.integers(len(_MARKS))]
    text = f"{int(units):,}".replace(",", group) + f"{point}{cents:02}"
    if is_arabic and rng.random() < 0.15:
        return f"#{units},{cents:02}#".translate(_EASTERN)
    return str(rng.choice(_GUARDS)).format(text)


def _in_lines(text: str, write: Callable[[str], Array], bank: Bank) -> list[Array]:
    """Write a text on the bank's first line, and what does not fit on its second."""
    words, (first, second) = text.split(), (slot.width for slot in bank.words)
    if (line := write(text)).shape[1] <= first or len(words) == 1:
        return [line]
    share = max(first / line.shape[1], first / (first + second))
    ends = np.cumsum([len(word) + 1 for word in words]) / (len(text) + 1)
    count = int(np.clip(ends.searchsorted(share), 1, len(words) - 1))
    return [write(" ".join(own)) for own in (words[:count], words[count:])]


def _code_line(rng: np.random.Generator) -> tuple[str, str]:
    """Return its digits, and how they are printed. The key covers the branch and the account."""
    cheque, bank, account = (f"{rng.integers(10**n):0{n}}" for n in (7, 3, 15))
    account += f"{97 - 100 * int(account) % 97:02}"
    layout = rng.choice(["{} {}{}", ">{}< {}{}>", "{}+ {} {}<"])
    return cheque + bank + account, layout.format(cheque, bank, account)
