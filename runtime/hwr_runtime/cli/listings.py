"""Lists what `hwr-recognize` is to read: files, the images in folders, and a manifest's rows."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from hwr_runtime.errors import reason
from hwr_runtime.images.folders import find_images

_SEPARATORS = ",;\t"


@dataclass(frozen=True)
class Listed:
    """An image's file, or the reason why something that was named gives none."""

    name: str
    expected: str | None = None
    error: str | None = None

    def __fspath__(self) -> str:
        return self.name


def listed(names: Iterable[str], expected: str | None, has_lists: bool) -> Iterator[Listed]:
    """Yield each image in its turn. `expected` is for those that no manifest gives an amount."""
    for name in names:
        if Path(name).is_dir():
            found = None
            for found in find_images(Path(name)):
                yield Listed(str(found), expected)
            if found is None:
                yield Listed(name, error=f"{name}: folder has no images")
        elif has_lists:
            yield from _rows_of(Path(name), expected)
        else:
            yield Listed(name, expected)


def _rows_of(path: Path, expected: str | None) -> Iterator[Listed]:
    """A manifest has the column `image`, from its own folder, and may have `expected`."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            heading = file.readline().lower()
            separator = max(_SEPARATORS, key=heading.count)
            columns = [x.strip() for x in next(csv.reader([heading], delimiter=separator), [])]
            if "image" not in columns:
                raise csv.Error("has no 'image' column")
            for line, row in enumerate(csv.reader(file, delimiter=separator), 2):
                cells = dict(zip(columns, map(str.strip, row), strict=False))
                if any(row[len(columns) :]):  # as where an amount's comma is not in quotes
                    yield Listed(str(path), error=f"{path}:{line}: has more cells than its heading")
                elif cells.get("image"):
                    image = path.parent / cells["image"].replace("\\", "/")
                    yield Listed(str(image), cells.get("expected") or expected)
                elif any(cells.values()):
                    yield Listed(str(path), error=f"{path}:{line}: image is empty")
    except UnicodeError:
        yield Listed(str(path), error=f"{path}: is not UTF-8; save it as CSV UTF-8")
    except (OSError, csv.Error) as error:
        yield Listed(str(path), error=f"{path}: {reason(error)}")
