"""Prepares the scan of a blank form, which devices register their pages to."""

from pathlib import Path

from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.cleaning.background import MIN_CONTRAST
from hwr_runtime.errors import ImageError
from hwr_runtime.images import encode_png, load_image
from hwr_runtime.layout.blank import Blank
from hwr_runtime.layout.outline import on_the_bed
from hwr_runtime.layout.paper import Paper
from hwr_runtime.layout.sheet import marks_on, placed
from hwr_trainer.errors import RecipeError


def print_of(path: Path) -> bytes:
    """Return the darkness of the upright paper, as a PNG. Raises RecipeError."""
    try:
        scan = load_image(path)
    except ImageError as error:
        raise RecipeError(f"{error}; it is the form's blank") from error
    paper = Paper(scan, on_the_bed(scan), (scan.shape[1], len(scan)), is_one_bit=False)
    if (darkness := marks_on(scan, placed(paper))) is None:
        raise RecipeError(f"{path}: has no print to register a scan to; leave blank out")
    data = encode_png(darkness * (darkness >= MIN_CONTRAST // 2))  # noise would not compress
    try:
        Blank(data)
    except SchemaError as error:
        raise RecipeError(f"{path}: {error}; leave blank out") from error
    return data
