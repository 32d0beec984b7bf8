"""Enrols the Tunisian governorates and the words of cheque amounts from their spelling alone,
exports them, reads some synthetic images, and saves a picture of the answers."""

import argparse
import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

from hwr_export import export
from hwr_runtime import Recognizer, Result
from hwr_runtime._internal.arrays import Grey

# The sample images and the picture's Arabic come from the trainer's private drawing code.
from hwr_runtime.text.script import runs_from_right
from hwr_trainer import fit
from hwr_trainer.synthesis import Synthesiser
from hwr_trainer.synthesis.fonts import built_in_fonts
from hwr_trainer.synthesis.illegible import crossed_out
from hwr_trainer.synthesis.pen import put_on_paper

WORDS = ("صفاقس", "القيروان", "سيدي بوزيد", "بنزرت", "المهدية", "قابس", "خمسمائة", "عشرين", "دينار")
CELL = (270, 190)
COLUMNS = 4
GREEN, RED, GREY = "#146c2e", "#b3261e", "#555555"


def sample_images() -> list[tuple[str, Grey]]:
    """Return the synthetic sample images, each after a note that is empty for an ordinary word."""
    rng, synthesiser = np.random.default_rng(2026), Synthesiser()
    return [
        *(("", synthesiser.write(word, rng)) for word in WORDS),
        ("not in the lexicon", synthesiser.write("الإسكندرية", rng)),
        ("crossed out", put_on_paper(crossed_out(synthesiser.draw("تونس", rng), rng), rng)),
        ("blank", np.full((60, 160), 255, np.uint8)),
    ]


def typeset(text: str) -> Image.Image:
    """Render Arabic text as a mask, with its letters joined.

    Pillow's own text drawing joins letters only where the system has FriBiDi.
    """
    font = next(font for font in built_in_fonts() if font.has(text))
    words = [font.set(run) for run in runs_from_right(text)]
    line = Image.new("L", (sum(image.shape[1] + 10 for image, _ in words), 70))
    right = line.width
    for image, baseline in words:
        right -= image.shape[1] + 10
        line.paste(Image.fromarray(255 * image), (right, 45 - baseline))
    return line.resize((line.width * 3 // 5, 42), Image.Resampling.LANCZOS)


def cell(note: str, image: Grey, result: Result) -> Image.Image:
    """Draw one cell of the picture: the sample, its note and the recogniser's answer."""
    picture = Image.new("RGB", CELL, "white")
    draw, font = ImageDraw.Draw(picture), ImageFont.load_default(15)
    scan = ImageOps.contain(Image.fromarray(image), (CELL[0] - 40, 84), Image.Resampling.LANCZOS)
    picture.paste(scan, ((CELL[0] - scan.width) // 2, 68 - scan.height // 2))
    draw.rectangle((4, 4, CELL[0] - 5, CELL[1] - 5), outline="#cccccc")
    draw.text((12, 8), note, GREY, font)
    colour = GREEN if result.accepted else RED
    if result.label:
        answer = typeset(result.label)
        picture.paste(colour, ((CELL[0] - answer.width) // 2, 116), answer)
    verdict = f"{'accepted' if result.accepted else 'rejected'}  {result.confidence:.3f}"
    code = f"   postcode {result.code}" if result.code and result.accepted else ""
    draw.text((CELL[0] // 2, 170), verdict + code, colour, font, anchor="mm")
    return picture


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the model, bundle and picture")
    folder = parser.parse_args().folder
    sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]
    bundle = folder / "demo.hwr"
    print("Enrolling the lexicon from its spelling; no handwriting is used.", flush=True)
    fit(folder / "model", lexicon=Path(__file__).with_name("lexicon.txt"))
    contents = export(folder / "model", bundle)
    print(f"{bundle}: {contents.classes} classes, {contents.size / 1e6:.1f} MB\n")

    recognizer, samples = Recognizer.load(bundle), sample_images()
    sheet = Image.new("RGB", (COLUMNS * CELL[0], len(samples) // COLUMNS * CELL[1] + 30), "white")
    caption = "Synthetic handwriting, read by a model that was given only the spellings"
    ImageDraw.Draw(sheet).text((8, 6), caption, GREY, ImageFont.load_default(16))
    for number, (note, image) in enumerate(samples):
        path = folder / f"sample-{number + 1:02}.png"
        Image.fromarray(image).save(path)
        result = recognizer.recognize(path)
        verdict = "accepted" if result.accepted else "rejected"
        print(f"{path}  {verdict}  {result.confidence:.3f}  {note:<18}  {result.label or ''}")
        row, column = divmod(number, COLUMNS)
        sheet.paste(cell(note, image, result), (column * CELL[0], 30 + row * CELL[1]))
    sheet.save(folder / "answers.png")

    print(f"\nThe picture is {folder / 'answers.png'}.")
    print("These samples are synthetic, and easier than real handwriting. To try your own, write")
    print("a governorate or a word of a cheque amount, scan it, crop it to the word, and run:\n")
    command = Path(sys.executable).with_name("hwr-recognize")
    print(f"    {command} {bundle} YOUR-SCAN.png --top 3")


if __name__ == "__main__":
    main()
