"""Draws the pages of a PDF file, each at the resolution of the scan on it."""

import math
import threading
import weakref
from collections.abc import Iterator
from typing import Any

from PIL import Image

from hwr_runtime.images.pixels import check_size

# PDFium must not be called from two threads, even for different files. The garbage collector may
# close one file while its thread is drawing another, so the lock is re-entrant.
_PDFIUM = threading.RLock()
_POINTS, _DEFAULT_DPI, _MOST_DPI = 72, 200, 1200
_SCAN = 0.25  # images that cover this share of a page are its scan, and not a logo


class Pdf:
    """A file that stays open while anything refers to it. `pdfium` is the module pypdfium2."""

    def __init__(self, pdfium: Any, data: bytes) -> None:
        self._image_type = pdfium.raw.FPDF_PAGEOBJ_IMAGE
        with _PDFIUM:
            self._document = pdfium.PdfDocument(data)
            weakref.finalize(self, _close, self._document)
            self.pages = len(self._document)

    def drawn(self, index: int) -> Image.Image:
        with _PDFIUM:
            page = self._document[index]
            try:
                width, height = page.get_size()
                # A hair less, or rounding up would add a row and resample the scan.
                scale = min(self._scale(page), _MOST_DPI / _POINTS) * (1 - 1e-6)
                check_size(round(width * scale), round(height * scale))
                picture: Image.Image = page.render(scale).to_pil().convert("RGB")
            finally:
                page.close()
        return picture

    def _scale(self, page: Any) -> float:
        """Return the finest pixels per point that a scan's worth of the page has, in any pieces."""
        uncovered = _SCAN * math.prod(page.get_size())
        for scale, area in sorted(self._images(page), reverse=True):
            if (uncovered := uncovered - area) < 0:
                return scale
        return _DEFAULT_DPI / _POINTS

    def _images(self, page: Any) -> Iterator[tuple[float, float]]:
        """Yield each image's pixels per point and its area, as it lies on the page."""
        for image in page.get_objects([self._image_type]):
            matrix, form = image.get_matrix(), image.container
            while form is not None:  # an image in a form XObject is placed in that form's units
                matrix, form = matrix.multiply(form.get_matrix()), form.container
            sides = math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
            if min(sides) > 0:
                yield max(image.get_px_size()) / max(sides), math.prod(sides)


def _close(document: Any) -> None:
    with _PDFIUM:
        document.close()
