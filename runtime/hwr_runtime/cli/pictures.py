"""Draws a page with its zones, boxes and readings, for `hwr-recognize --draw`."""

import io
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from PIL import Image, ImageDraw

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.files import write_atomically
from hwr_runtime.cli.lettering import width_of, wrapped, write
from hwr_runtime.cli.workers import Request
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.images import load_image
from hwr_runtime.images.pixels import Scan
from hwr_runtime.pipeline.loading import load_model
from hwr_runtime.pipeline.turning import turned_back
from hwr_runtime.results import Result

_GREEN, _RED, _BLUE, _GREY = "#146c2e", "#b3261e", "#2563c9", "#555555"
_WIDTH, _MOST_HEIGHT, _ROW, _TEXT = 1100, 1600, 32, 20  # pixels
_COLUMNS, _GAP = (10, 120, 330, 410, 620), 16  # where the cells of a caption start, at the least


class Pictures:
    """Saves one PNG for each page of a run. Raises HwrError."""

    def __init__(self, request: Request, folder: Path, inputs: Sequence[str]) -> None:
        if within := [x for x in inputs if folder.resolve().is_relative_to(Path(x).resolve())]:
            raise HwrError(f"{folder}: is within {within[0]}, so its pictures would be read too")
        for path in map(Path, inputs):
            if os.path.lexists(path) and not (path.is_file() or path.is_dir()):
                raise HwrError(f"{path}: --draw reads each image twice, so it must be a file")
        self._folder, self._count = folder, 0
        self._pages = load_model(Path(request.bundle)).whole_pages() if request.document else None
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise HwrError(f"{folder}: cannot be made a folder: {reason(error)}") from error

    def save(self, image: str, result: Result) -> None:
        """The file's name starts with the page's place in the run, so that no two are the same."""
        scan, self._count = load_image(image, result.page), self._count + 1
        pair = self._pages.document.field_names if self._pages else ()
        drawn = picture(scan, result, self._zones(scan, (result.rotation or 0) // 90), pair)
        drawn.save(data := io.BytesIO(), "PNG")
        name = f"{self._count:04}-{Path(image).stem[:50]}.png"
        write_atomically(self._folder / name, data.getvalue())

    def _zones(self, scan: Grey, turn: int) -> dict[str, Array]:
        """Return the zones in a scan that was turned to be read."""
        zones = self._pages.zones(Scan(scan).turned(turn).grey) if self._pages else {}
        return {name: turned_back(x, turn, scan.shape) for name, x in zones.items()}


def picture(
    scan: Grey, result: Result, zones: Mapping[str, Array], pair: Collection[str] = ()
) -> Image.Image:
    """Return the scan with its zones' corners and its boxes, above a row for each reading.

    The `pair` of fields that decide a document take its colour, since their own verdicts do not
    count. Its other fields are green if they are accepted, and otherwise grey.
    """
    scale = min(_WIDTH / scan.shape[1], _MOST_HEIGHT / len(scan), 3)
    size = max(1, round(scale * scan.shape[1])), max(1, round(scale * len(scan)))
    rows = [_Row("answer", result, _GREEN if result.accepted else _RED)]
    if result.region:
        rows.append(_Row("region", Result(label=result.region, accepted=True), _GREEN))
    for name, own in result.fields.items():
        colour = rows[0].colour if name in pair else _GREEN if own.accepted else _GREY
        rows.append(_Row(name, own, colour, is_paired=name in pair))
    lines = [line for row in rows for line in row.lines()]
    canvas = Image.new("RGB", (_WIDTH, size[1] + _ROW * len(lines) + 12), "white")
    canvas.paste(Image.fromarray(scan).resize(size, Image.Resampling.LANCZOS))
    draw = ImageDraw.Draw(canvas)
    for name, corners in zones.items():
        draw.polygon((scale * corners).ravel().tolist(), outline=_BLUE)
        write(draw, scale * corners[0] + (3, 9), name, _BLUE, 13)
    for row in rows[1:] or rows:
        if row.result.box:
            draw.rectangle([scale * x for x in row.result.box], outline=row.colour, width=2)
    for number, line in enumerate(lines):
        for left, text, colour in line:
            write(draw, (left, size[1] + 22 + _ROW * number), text, colour, _TEXT)
    return canvas


@dataclass(frozen=True)
class _Row:
    """The caption of one reading."""

    name: str
    result: Result
    colour: str
    is_paired: bool = False

    def lines(self) -> Iterator[list[tuple[float, str, str]]]:
        """Yield each line as its cells' left ends, texts and colours. No two cells overlap."""
        own, line, end = self.result, list[tuple[float, str, str]](), 0.0
        verdict = f"{'accepted' if own.accepted else own.reason} {own.confidence:.3f}"
        verdict = "sure" if self.name == "region" and not own.confidence else verdict
        if self.is_paired and own.candidates:  # what it makes of its value, and no verdict
            verdict = f"score {own.candidates[0].score:.3f}"
        texts = self.name, verdict, own.code, own.label, own.text
        colours = _GREY, self.colour, "black", "black", _GREY
        for column, text, colour in zip(_COLUMNS, texts, colours, strict=True):
            for part in wrapped(text or "", _WIDTH - _COLUMNS[1] - _GAP, _TEXT):
                left, width = max(column, end), width_of(part, _TEXT)
                if line and left + width > _WIDTH:
                    yield line
                    line, left = [], _COLUMNS[1]
                line.append((left, part, colour))
                end = left + width + _GAP
        yield line
