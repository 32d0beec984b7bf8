"""Draws a page with its zones, boxes and readings, for `hwr-recognize --draw`."""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from PIL import Image, ImageDraw

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.files import write_atomically
from hwr_runtime.cli.lettering import write
from hwr_runtime.cli.workers import Request
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.images import load_image
from hwr_runtime.images.pixels import Scan
from hwr_runtime.reading.loading import load_model
from hwr_runtime.reading.turning import turned_back
from hwr_runtime.results import Result

_GREEN, _RED, _BLUE, _GREY = "#146c2e", "#b3261e", "#2563c9", "#555555"
_WIDTH, _MOST_HEIGHT, _ROW, _TEXT = 1100, 1600, 32, 20  # pixels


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
        drawn = picture(scan, result, self._zones(scan, (result.rotation or 0) // 90))
        drawn.save(data := io.BytesIO(), "PNG")
        name = f"{self._count:04}-{Path(image).stem[:50]}.png"
        write_atomically(self._folder / name, data.getvalue())

    def _zones(self, scan: Grey, turn: int) -> dict[str, Array]:
        """Return the zones in a scan that was turned to be read."""
        zones = self._pages.zones(Scan(scan).turned(turn).grey) if self._pages else {}
        return {name: turned_back(x, turn, scan.shape) for name, x in zones.items()}


def picture(scan: Grey, result: Result, zones: Mapping[str, Array]) -> Image.Image:
    """Return the scan with its zones' corners and its boxes, above a row for each reading."""
    scale = min(_WIDTH / scan.shape[1], _MOST_HEIGHT / len(scan), 3)
    size = max(1, round(scale * scan.shape[1])), max(1, round(scale * len(scan)))
    canvas = Image.new("RGB", (_WIDTH, size[1] + _ROW * (len(result.fields) + 1) + 12), "white")
    canvas.paste(Image.fromarray(scan).resize(size, Image.Resampling.LANCZOS))
    draw = ImageDraw.Draw(canvas)
    for name, corners in zones.items():
        draw.polygon((scale * corners).ravel().tolist(), outline=_BLUE)
        write(draw, scale * corners[0] + (3, 9), name, _BLUE, 13)
    for own in result.fields.values() or [result]:
        if own.box:
            draw.rectangle([scale * x for x in own.box], outline=_colour(own), width=2)
    for row, (name, own) in enumerate([("answer", result), *result.fields.items()]):
        verdict = "accepted" if own.accepted else str(own.reason)
        cells = [(10, name, _GREY), (120, f"{verdict} {own.confidence:.3f}", _colour(own))]
        cells += [(330, own.code or "", "black"), (410, own.label or "", "black")]
        for left, text, colour in [*cells, (620, own.text or "", _GREY)]:
            write(draw, (left, size[1] + 22 + _ROW * row), text, colour, _TEXT)
    return canvas


def _colour(result: Result) -> str:
    return _GREEN if result.accepted else _RED
