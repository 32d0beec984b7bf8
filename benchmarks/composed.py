"""Whole cheques and envelopes, composed of `parts`. Every second one is a G4 TIFF, and the others
are grey JPEG."""

import re
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image
from rapidfuzz.distance import Hamming

from forms import one_bit, saved
from hwr_export import export
from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.text.codes import all_codes
from hwr_runtime.text.lines import as_symbols
from hwr_trainer import Sample, Word, fit
from hwr_trainer.datasets import read_samples
from hwr_trainer.datasets.lexicon import read_lexicon
from hwr_trainer.forms import BUILT_IN
from hwr_trainer.marking import NO_VALUE
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.figures import FigureWriter
from hwr_trainer.synthesis.pages.cheques import LINE_LENGTH, blank_cheque, cheque
from hwr_trainer.synthesis.pages.envelopes import envelope
from hwr_trainer.synthesis.pages.layout import put, scanned, within, written
from parts import Parts, wording

Alteration = Literal["any", "nearest"]
NAME_FORM = 'fields.name = { kind = "name" }'


def bundle_of(
    folder: Path,
    form: str,
    lexicon: Path | list[Word] | None = None,
    runtime: str | None = None,
    network: Path | None = None,
) -> Path:
    """Fit and export a form, given as TOML, beside a scan of the blank cheque."""
    folder.mkdir(parents=True, exist_ok=True)
    Image.fromarray(blank_cheque()).save(folder / "blank-cheque.png")
    (folder / "form.toml").write_text(form, encoding="utf-8")
    fit(
        folder / "model",
        form=folder / "form.toml",
        lexicon=lexicon or (),
        runtime=runtime,
        network=network,
    )
    export(folder / "model", folder / "form.hwr")
    return folder / "form.hwr"


def cheque_form(blank: bool = True) -> str:
    """Return the built-in form, with or without its blank."""
    form = (BUILT_IN / "cheque.toml").read_text(encoding="utf-8")
    return form.replace("# blank =", "blank =") if blank else form


def with_one_member(form: str) -> str:
    """Return a built-in form whose fields have the shipped network alone."""
    tables = re.sub(r"(?m)^(\[fields\.\w+\])$", r'\1\nmembers = ["shipped"]', form)
    return re.sub(r"(?m)^(fields\.\w+ = \{)", r'\1 members = ["shipped"],', tables)


def address_form() -> str:
    return (BUILT_IN / "address.toml").read_text(encoding="utf-8").replace("[4, 5]", "[5]")


def cheques(parts: Parts, count: int, altered: bool = False) -> Iterator[Sample]:
    """Real figures, with their amount in drawn words. `altered` changes one digit in the words."""
    for number in range(count):
        rng = seeded(number, f"cheque {parts.split} {altered}")
        figures, amount = parts.figures[number % len(parts.figures)]
        text = wording(int(with_a_digit_changed(amount, rng) if altered else amount), rng)
        payee = a_part_of(parts.lines, rng, 600)
        page = cheque(rng, figures, in_lines(parts, text, rng), payee, a_date(rng)[0])
        yield Sample(as_file(page, rng, number), NO_VALUE if altered else f"{amount}.00")


def amounts(parts: Parts, count: int) -> Iterator[Sample]:
    """Amounts in drawn words, each cropped to its field."""
    for number in range(count):
        rng, field = seeded(number, f"amount {parts.split}"), np.full((200, 1100), 255, np.uint8)
        amount = parts.figures[number % len(parts.figures)][1]
        for row, line in enumerate(in_lines(parts, wording(int(amount), rng), rng)):
            put(field, within(line, LINE_LENGTH, 85), 1090, 10 + 90 * row)
        yield Sample(field, f"{amount}.00")


def dates(count: int) -> Iterator[Sample]:
    for number in range(count):
        ink, value = a_date(seeded(number, "date"))
        yield Sample(255 - np.pad(ink, 10), value)


def in_lines(parts: Parts, text: str, rng: np.random.Generator) -> list[Array]:
    """Draw a text on one line of a cheque, or on two if it is too long."""
    hand, words = int(rng.integers(2**31)), text.split()
    if (line := parts.drawn(text, hand)).shape[1] <= LINE_LENGTH:
        return [line]
    first = int(np.clip(len(words) * LINE_LENGTH / line.shape[1], len(words) / 2, len(words) - 1))
    return [parts.drawn(" ".join(own), hand) for own in (words[:first], words[first:])]


def a_date(rng: np.random.Generator) -> tuple[Array, str]:
    """Return a date in the synthesis' own digits, and its value."""
    day = date(date.today().year - 2, 1, 1) + timedelta(int(rng.integers(1400)))
    text = day.strftime(str(rng.choice(["%d/%m/%Y", "%Y/%m/%d", "%d-%m-%y"])))
    return written(FigureWriter().draw(text, rng), rng), day.isoformat()


def gazetteer(parts: Parts) -> list[Word]:
    """Algeria's communes, and the real words as further towns with codes that no commune has."""
    communes = read_lexicon(parts.corpus.data / "gazetteer/algeria.csv").values()
    labels = sorted({label for _, label in parts.towns})
    codes = seeded(0, "codes").choice(np.arange(70_000, 100_000), len(labels), replace=False)
    return [*communes, *(Word(x, code=str(code)) for x, code in zip(labels, codes, strict=True))]


def envelopes(
    parts: Parts, count: int, real: bool, altered: Alteration | None = None
) -> Iterator[Sample]:
    """Two real lines, then a town and a postcode of real digits. The town is a `real` word, or
    else a commune's drawn name. An `altered` envelope has another town's code."""
    codes = {x.label: all_codes(x) for x in gazetteer(parts) if all_codes(x)}
    for number in range(count):
        rng = seeded(number, f"envelope {parts.split} {real} {altered or False}")
        town, label = parts.towns[rng.integers(len(parts.towns))]
        if not real:
            label = str(rng.choice(list(codes)))
            town = parts.drawn(as_symbols(label), int(rng.integers(2**31)))
        code = str(rng.choice(codes[label]))
        digits = parts.postcode(
            _another(codes, label, code, altered, rng) if altered else code, rng
        )
        lines = [a_part_of(parts.lines, rng, rng.uniform(400, 1000)) for _ in range(2)]
        file = as_file(envelope(rng, lines, town, digits), rng, number)
        yield Sample(file, NO_VALUE) if altered else Sample(file, label, code=code)


def names_within_lines(parts: Parts) -> tuple[list[Sample], Path]:
    """Return the real lines, each labelled with one of its words, and a lexicon that has those."""
    data, folder = parts.corpus.data, parts.corpus.scratch / f"names-{parts.split}"
    files = data / f"lines/{parts.split}.csv", data / "gazetteer/algeria.csv", folder
    subprocess.run(
        [sys.executable, data.parent / "tools/compose_fields.py", "names", *files], check=True
    )
    return read_samples(folder / "names.csv"), folder / "lexicon.txt"


def without_labels_of(lines: list[Sample], lexicon: Path) -> list[Word]:
    """Return the part of that lexicon which no line holds."""
    written = {line.label for line in lines}
    return [word for word in read_lexicon(lexicon).values() if word.label not in written]


def with_a_digit_changed(digits: str, rng: np.random.Generator) -> str:
    place = int(rng.integers(len(digits)))
    others = sorted(set("0123456789") - {digits[place], "0" if place == 0 else ""})
    return digits[:place] + str(rng.choice(others)) + digits[place + 1 :]


def _another(
    codes: Mapping[str, Sequence[str]],
    town: str,
    code: str,
    how: Alteration,
    rng: np.random.Generator,
) -> str:
    """Return the code of another town: any, or one of those that differ least from `code`."""
    others = sorted(
        {x for own in codes.values() for x in own if len(x) == len(code)} - {*codes[town]}
    )
    apart = np.array([Hamming.distance(code, other) for other in others])
    return str(rng.choice(others if how == "any" else np.compress(apart == apart.min(), others)))


def a_part_of(lines: list[Array], rng: np.random.Generator, width: float) -> Array:
    return lines[rng.integers(len(lines))][:, -round(width) :]


def as_file(page: Grey, rng: np.random.Generator, number: int) -> bytes:
    """Scan a page: to G4 if its number is odd, and otherwise to grey JPEG."""
    if number % 2:
        return saved(one_bit(scanned(page, rng, one_bit=True)), "TIFF", compression="group4")
    return saved(scanned(page, rng), "JPEG", quality=85)
