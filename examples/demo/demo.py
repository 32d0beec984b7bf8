"""Makes a cheque reader and a mail sorter's reader, tries them on synthetic pages, and saves a
picture of the answers. The towns are Algeria's communes (El Amin; CC0)."""

import argparse
import logging
import sys
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from algeria_wilayas_communes import get_communes
from PIL import Image, ImageDraw, ImageFont

import pages
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cli.pictures import picture
from hwr_trainer import Word, fit

CELL, CAPTION = (760, 480), 30


def cheque_bundle(folder: Path) -> Path:
    """Copy the built-in form, and give it a scan of the blank cheque."""
    form = (files("hwr_trainer") / "forms/built_in/cheque.toml").read_text(encoding="utf-8")
    (folder / "cheque.toml").write_text(form.replace("# blank =", "blank ="), encoding="utf-8")
    Image.fromarray(pages.blank_cheque()).save(folder / "blank-cheque.png")
    fit(folder / "cheque-model", form=folder / "cheque.toml")
    export(folder / "cheque-model", folder / "cheque.hwr")
    return folder / "cheque.hwr"


def address_bundle(folder: Path) -> Path:
    """Enrol the communes from their spelling alone."""
    towns = [Word(x["nom_ar"], code=x.get("code_postal") or None) for x in get_communes()]
    fit(folder / "address-model", lexicon=towns, form="address")
    export(folder / "address-model", folder / "address.hwr")
    return folder / "address.hwr"


def read(bundle: Path, scans: Iterable[tuple[str, Grey]]) -> list[Image.Image]:
    """Save and read each page, print its answer, and return the pictures."""
    recognizer, pictures = Recognizer.load(bundle), []
    for name, scan in scans:
        Image.fromarray(scan).save(path := bundle.with_name(f"{bundle.stem}-{name}.png"))
        result = recognizer.recognize_document(path)
        verdict = "accepted" if result.accepted else f"to a person: {result.reason}"
        print(f"{path.name:<28}{verdict:<24}{result.code or '':<7}{result.label or ''}")
        pictures.append(picture(scan, result, {}, result.fields.keys() - {"date"}))
    return pictures


def contact_sheet(pictures: list[Image.Image]) -> Image.Image:
    sheet = Image.new("RGB", (2 * CELL[0], 2 * CELL[1] + CAPTION), "white")
    caption = (
        "Synthetic pages. On the right, an altered cheque and a wrong postcode go to a person."
    )
    ImageDraw.Draw(sheet).text((8, 4), caption, "#555555", ImageFont.load_default(18))
    for number, each in enumerate(pictures):
        each.thumbnail((CELL[0] - 16, CELL[1]), Image.Resampling.LANCZOS)
        sheet.paste(each, (8 + number % 2 * CELL[0], CAPTION + number // 2 * CELL[1]))
    return sheet.quantize(256, Image.Quantize.MAXCOVERAGE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the models, pages and picture")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    logging.getLogger("hwr").setLevel(logging.ERROR)  # the closing lines say what it would
    cheques = read(cheque_bundle(folder), pages.cheques())
    envelopes = read(address_bundle(folder), pages.envelopes())
    contact_sheet([*cheques[:2], *envelopes[:2]]).save(folder / "answers.png", optimize=True)

    print(f"\nThe picture is {folder / 'answers.png'}.")
    print(
        "These pages are synthetic, and easier than real ones; no error rate is assured until you"
    )
    print(
        "calibrate. To try your own, address an envelope to an Algerian town, scan it, and run:\n"
    )
    command, bundle = Path(sys.executable).with_name("hwr-recognize"), folder / "address.hwr"
    print(f"    {command} {bundle} YOUR-SCAN.png --document --draw pictures")
    print("\nOr drop it on a page, or write a town's name with the mouse, at the address of:\n")
    print(f"    {command.with_name('hwr-serve')} {bundle}")


if __name__ == "__main__":
    main()
