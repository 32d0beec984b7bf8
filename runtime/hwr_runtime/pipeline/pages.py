"""Decodes images for the reader, with a message in place of each page that cannot be read."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from hwr_runtime._internal.limits import LONGEST_REFERENCE
from hwr_runtime.errors import ImageError
from hwr_runtime.images import ImageLike, Page, image_name, load_scan, scans_of
from hwr_runtime.images.pixels import Scan

AT_ONCE = 32
"""Images that pass through each stage together. Every stage is short, and one image at a time
spends more on bringing its code and weights back into the processor's caches than on running it."""
_PIXELS_AT_ONCE = 8_000_000


@dataclass(frozen=True)
class Decoded:
    """A page's pixels, or the message that says why it cannot be read."""

    name: str
    """What to call the page in a message."""
    scan: Scan | None = None
    error: str | None = None
    reference: str | None = None
    """The caller's own text for it, which a review queue keeps."""
    expected: str | None = None
    """For a cheque: the amount on its deposit slip, as the caller wrote it."""
    started: float = field(default_factory=time.perf_counter, compare=False)
    """When work on it began, which is when its deadline runs from."""


def decoded(name: str, page: Page) -> Decoded:
    started = time.perf_counter()
    try:
        return Decoded(name, page(), started=started)
    except ImageError as error:
        return Decoded(name, error=str(error))


def decoded_image(
    image: ImageLike, reference: str | None = None, expected: str | None = None
) -> Decoded:
    """Decode an image that should have one page."""
    started = time.perf_counter()
    try:
        return Decoded(image_name(image), load_scan(image), None, reference, expected, started)
    except ImageError as error:
        return Decoded("", error=str(error))


def numbered_pages(image: ImageLike) -> Iterator[tuple[int | None, Decoded]]:
    """Yield each page with its number from 1, or with None if the image has only one."""
    try:
        name, pages = image_name(image), scans_of(image)
    except ImageError as error:
        yield None, Decoded("", error=str(error))
        return
    for number, page in enumerate(pages, 1):
        if len(pages) > 1:
            yield number, decoded(f"{name}: page {number}", page)
        else:
            yield None, decoded(name, page)


def both_sides(image: ImageLike) -> list[Decoded]:
    """Decode the one or two pages of an item's file."""
    sides = [page for _, page in islice(numbered_pages(image), 3)]
    if len(sides) > 2:
        return [Decoded("", error=f"{image_name(image)}: has more pages than a front and a back")]
    return sides


def page_reference(reference: str | None, number: int | None) -> str | None:
    """Return the reference of one page of a file, if the file has a reference."""
    return (
        f"{reference} (page {number})"[-LONGEST_REFERENCE:] if reference and number else reference
    )


def in_groups(pages: Iterable[Decoded], most: int = AT_ONCE) -> Iterator[list[Decoded]]:
    """Yield so many pages at a time, or fewer if they are large."""
    group: list[Decoded] = []
    pixels = 0
    for page in pages:
        group.append(page)
        pixels += 0 if page.scan is None else page.scan.grey.size
        if len(group) == most or pixels > _PIXELS_AT_ONCE:
            yield group
            group, pixels = [], 0
    if group:
        yield group
