"""Makes a cheque reader and a mail sorter's reader, tries them on synthetic pages, and saves a
picture of the answers. The towns are Algeria's communes (El Amin; CC0)."""

import argparse
import csv
import logging
import sys
from collections.abc import Iterable
from pathlib import Path

from algeria_wilayas_communes import get_communes
from PIL import Image, ImageDraw, ImageFont

import pages
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cli.pictures import picture
from hwr_trainer import fit

CELL, CAPTION = (760, 480), 30


def cheque_bundle(folder: Path) -> Path:
    """The built-in form has three lines: no zones, and no blank."""
    fit(folder / "cheque-model", form="any-cheque")
    export(folder / "cheque-model", folder / "cheque.hwr")
    return folder / "cheque.hwr"


def address_bundle(folder: Path) -> Path:
    """Enrol the communes from their two spellings alone, each with its postcode and province."""
    with (towns := folder / "towns.csv").open("w", encoding="utf-8", newline="") as file:
        (rows := csv.writer(file)).writerow(["label", "spellings", "code", "region"])
        keys = "nom_ar", "nom_fr", "code_postal", "wilaya_ar"
        rows.writerows([each.get(key) for key in keys] for each in get_communes())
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
        pictures.append(picture(scan, result, {}, result.fields))
    return pictures


def contact_sheet(pictures: list[Image.Image]) -> Image.Image:
    sheet = Image.new("RGB", (2 * CELL[0], 3 * CELL[1] + CAPTION), "white")
    caption = "Synthetic pages. The cheque whose figures were altered goes to a person."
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
    contact_sheet([*cheques[:2], *cheques[3:], envelopes[0], envelopes[2]]).save(
        folder / "answers.png", optimize=True
    )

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
