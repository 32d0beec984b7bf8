"""Invents a bank's cheque: where its boxes and rules are, what is printed, and on what pattern."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.pages.layout import base_line, put, within
from hwr_trainer.synthesis.typesetting import Typeface

T = TypeVar("T")

# In French and in Arabic. The last wording of some is in no vocabulary of hwr's, on purpose.
_WORDINGS = {
    "bank": [
        ("BANQUE EXEMPLE", "بنك المثال"),
        ("Crédit Modèle du Sud", "المصرف النموذجي للجنوب"),
        ("CAISSE SPECIMEN ALGERIENNE", "الصندوق التجريبي الجزائري"),
    ],
    "pay": [
        ("Payez contre ce chèque", "ادفعوا مقابل هذا الشيك"),
        ("PAYEZ CONTRE CE CHEQUE", "ادفعوا بموجب هذا الصك"),
        ("Payez la somme de", "ادفعوا مبلغ"),
        ("Réglez sur présentation", "يصرف عند التقديم"),
    ],
    "payee": [
        ("A l'ordre de", "لأمر"),
        ("à l'ordre de :", "لفائدة"),
        ("Bénéficiaire", "المستفيد"),
        ("Pour", "إلى السيد"),
    ],
    "number": [("Chèque N° {}", "شيك رقم {}"), ("Série AB {}", "صك عدد {}"), ("{}", "{}")],
    "account": [("Compte N° {}", "رقم الحساب {}"), ("RIB {}", "حساب {}"), ("{}", "{}")],
    "ceiling": [("Plafond {} DA", "السقف {} دج"), ("Valeur maximale : {}", "القيمة القصوى {}")],
    "branch": [
        ("Payable à : Agence 00123", "يدفع في وكالة 00123"),
        ("Tél. 021 45 67 89", "الهاتف 021456789"),
    ],
    "date": [("Le", "في"), ("Date :", "التاريخ"), ("le", "بتاريخ")],
    "signature": [("Signature", "الإمضاء")],
    "sign": [("DA", "دج"), ("DZD", "د.ج"), ("B.P. DA", "المبلغ")],
}
_INK = (45,)


@dataclass(frozen=True)
class Slot:
    """A stretch of a row that is to be written on."""

    left: int
    right: int
    row: int

    @property
    def width(self) -> int:
        return self.right - self.left


@dataclass
class Bank:
    blank: Grey
    box: tuple[int, int, int, int] = (0, 0, 0, 0)
    """Of the figures."""
    words: list[Slot] = field(default_factory=list)
    slots: dict[str, Slot] = field(default_factory=dict)
    """Of the payee, the place, the date, the signature and the code line."""
    ceiling: int | None = None
    """The amount that is printed as such, if there is one."""


def invented_bank(seed: int, face: Typeface) -> Bank:
    """Return a blank at 200 dpi. Each seed gives another layout."""
    return _Printer(np.random.default_rng([seed, 1]), face).printed()


class _Printer:
    def __init__(self, rng: np.random.Generator, face: Typeface) -> None:
        self._rng, self._face = rng, face
        self._width = int(rng.integers(1320, 1640))
        self._height = int(self._width / rng.uniform(2.0, 2.35))
        self._bank = Bank(_pattern((self._height, self._width), rng))
        self._scripts = self._one_of([(0, 1), (0, 1), (0, 1), (0,), (1,)])
        self._size, self._rule = rng.uniform(14, 19), self._one_of(["solid", "faint", "dotted"])
        self._margin = int(rng.integers(28, 55))

    def printed(self) -> Bank:
        rng, height = self._rng, self._height
        place = self._one_of(["right", "right", "left", "beside", "beside"])
        first, pitch = (
            int(height * rng.uniform(0.37, 0.41)),
            int(height * rng.uniform(0.098, 0.115)),
        )
        roles = self._one_of([("pay", "", "payee")] * 3 + [("payee", "pay", "")])
        rows = [first + pitch * index for index in range(3)]
        self._figures(place, rows[roles.index("pay")])
        self._head(place)
        for role, row in zip(roles, rows, strict=True):
            is_short = (
                place == "beside" and row - 50 < self._bank.box[3] and row > self._bank.box[1]
            )
            slot = self._line(
                role, row, self._bank.box[0] - 110 if is_short else self._width - self._margin
            )
            if role == "payee":
                self._bank.slots[role] = slot
            else:
                self._bank.words.append(slot)
        self._foot(rows[-1] + int(0.1 * height))
        if rng.random() < 0.25:
            left = rng.uniform(0.1, 0.5) * self._width
            for x in (int(left), int(left + 45)):
                cv2.line(
                    self._bank.blank, (x + 150, 10), (x, int(0.55 * height)), (70,), 2, cv2.LINE_AA
                )
        return self._bank

    def _figures(self, place: str, row: int) -> None:
        rng, page = self._rng, self._bank.blank
        width, height = int(rng.integers(300, 400)), int(rng.integers(72, 98))
        left = self._margin + 100 if place == "left" else self._width - self._margin - width
        top = row - 45 if place == "beside" else int(rng.uniform(0.06, 0.13) * self._height)
        x0, y0, x1, y1 = self._bank.box = left, top, left + width, top + height
        style = self._one_of(["square", "square", "round", "tint", "white", "rule"])
        if style in ("tint", "white"):
            page[y0:y1, x0:x1] = 205 if style == "tint" else 252
        if style == "round":
            draw_round_frame(page, self._bank.box, int(rng.integers(10, 20)), 60)
        elif style in ("square", "white"):
            cv2.rectangle(page, (x0, y0), (x1, y1), _INK, int(rng.integers(1, 4)))
        elif style == "rule":
            self._draw_rule(x0, x1, y1 - 8)
        sign = within(self._set("sign", self._one_of(self._scripts), 1.15), 85, 30)
        put(page, sign, x0 - rng.uniform(10, 22), (y0 + y1 - len(sign)) / 2)

    def _head(self, place: str) -> None:
        rng, page = self._rng, self._bank.blank
        middle = self._width * rng.uniform(0.47, 0.52) + 60 * (place == "left")
        wording = self._one_of(_WORDINGS["bank"])
        for index, script in enumerate(self._scripts):
            name = within(self._face.set(wording[script], rng.uniform(21, 28)), 380, 45)
            put(page, name, middle + name.shape[1] / 2, 32 + 52 * index)
        number = self._set(
            "number", self._scripts[0], rng.uniform(1, 1.3), f"{rng.integers(10**5, 10**7):07}"
        )
        right = self._width - self._margin if place == "left" else self._margin + number.shape[1]
        put(page, number, right, rng.uniform(30, 50))
        if rng.random() < 0.6:
            centre = int(right - number.shape[1] / 2), 125
            cv2.circle(page, centre, 34, _INK, self._one_of([3, -1]), cv2.LINE_AA)
            cv2.drawMarker(page, centre, (130,), cv2.MARKER_DIAMOND, 40, 3, cv2.LINE_AA)

    def _line(self, role: str, row: int, right: int) -> Slot:
        """Print a rule with its captions at its ends, or in a small type above it."""
        rng, page, left = self._rng, self._bank.blank, self._margin
        wording = self._one_of(_WORDINGS[role]) if role else ("", "")
        is_above = role == "pay" and rng.random() < 0.25
        ends = [left, right]
        for script in self._scripts if role else ():
            caption = within(self._face.set(wording[script], self._size), 270, 40)
            top = row - base_line(caption) - (4 if script else 8) - 62 * is_above
            put(page, caption, right if script else left + caption.shape[1], top)
            ends[script] += (
                0
                if is_above
                else (-1 if script else 1) * (caption.shape[1] + int(rng.integers(8, 22)))
            )
        self._draw_rule(ends[0], ends[1], row)
        return Slot(ends[0], ends[1], row)

    def _foot(self, row: int) -> None:
        """The account at one side, and the date and the signature at the other."""
        rng, page, width = self._rng, self._bank.blank, self._width
        is_mirrored, script = rng.random() < 0.35, self._one_of(self._scripts)

        def at(left: float, right: float) -> tuple[int, int]:
            a, b = (1 - right, 1 - left) if is_mirrored else (left, right)
            return int(a * width), int(b * width)

        lines = [self._set("branch", script, 0.85), self._face.set("M. SPECIMEN AHMED", self._size)]
        lines.append(self._set("account", script, 0.95, str(rng.integers(10**9, 10**10))))
        if rng.random() < 0.4:
            self._bank.ceiling = self._one_of([30_000, 50_000, 200_000])
            lines.append(
                self._set("ceiling", script, 1, f"{self._bank.ceiling:,}".replace(",", "."))
            )
        for index, line in enumerate(within(x, 0.27 * width, 30) for x in lines):
            put(page, line, at(0.03, 0.3)[0] + line.shape[1], row - 30 + 30 * index)
        if rng.random() < 0.3:
            put(
                page,
                255 * rng.integers(2, size=(21, 21), dtype=np.uint8).repeat(4, 0).repeat(4, 1),
                at(0.33, 0.4)[1],
                row - 15,
            )
        caption, (left, right) = self._set("date", script), at(0.7, 0.96)
        put(
            page,
            caption,
            right if script else left + caption.shape[1],
            row - base_line(caption) - 6,
        )
        room = caption.shape[1] + 12
        date = Slot(left, right - room, row) if script else Slot(left + room, right, row)
        self._draw_rule(date.left, date.right, row)
        self._draw_rule(*at(0.48, 0.66), row)
        if rng.random() < 0.5:
            put(page, self._set("signature", script, 0.85), at(0.6, 0.68)[1], row + 25)
        self._bank.slots |= {
            "date": date,
            "place": Slot(*at(0.48, 0.66), row),
            "signature": Slot(*at(0.7, 0.95), row + 95),
            "code": Slot(int(width * rng.uniform(0.08, 0.25)), width - 80, self._height - 28),
        }

    def _set(self, role: str, script: int, size: float = 1, value: str = "") -> Array:
        return self._face.set(
            self._one_of(_WORDINGS[role])[script].format(value), size * self._size
        )

    def _draw_rule(self, left: int, right: int, row: int) -> None:
        rule = self._bank.blank[row : row + 1 + (self._rule != "faint"), left:right]
        rule[:, np.arange(right - left) % 8 < (3 if self._rule == "dotted" else 8)] = 90

    def _one_of(self, options: Sequence[T]) -> T:
        return options[int(self._rng.integers(len(options)))]


def draw_round_frame(page: Grey, box: tuple[int, int, int, int], radius: int, grey: int) -> None:
    left, top, right, bottom = box
    centres = [(right - radius, bottom - radius), (left + radius, bottom - radius)]
    centres += [(left + radius, top + radius), (right - radius, top + radius)]
    arcs = [
        cv2.ellipse2Poly(x, (radius, radius), 0, 90 * n, 90 * n + 90, 10)
        for n, x in enumerate(centres)
    ]
    cv2.polylines(page, [np.vstack(arcs)], True, (grey,), 2, cv2.LINE_AA)


def _pattern(shape: tuple[int, int], rng: np.random.Generator) -> Grey:
    """Return plain paper, waves, rings or a mesh, which may fade along the cheque."""
    y, x = np.indices(shape, np.float32)
    period, centre = rng.uniform(7, 16), rng.uniform(0.2, 0.8, 2) * shape
    radius = np.hypot(y - centre[0], x - centre[1])
    phases = [
        [0 * y + period / 2],
        [y + 9 * np.sin(x / 31) + 4 * np.sin(x / 13 + y / 90)],
        [radius + 6 * np.sin(12 * np.arctan2(y - centre[0], x - centre[1]))],
        [y + 14 * np.sin(x / 45), y - 14 * np.sin(x / 45)],
    ][rng.integers(4)]
    lines = np.max(
        [(2 * np.cos(2 * np.pi * each / period) - 1).clip(0, 1) for each in phases], axis=0
    )
    paper = rng.uniform(225, 246) - rng.uniform(0, 18) * x / shape[1]
    return (paper - rng.uniform(14, 36) * lines).astype(np.uint8)
