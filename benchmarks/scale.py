"""Measures fitting, exporting and updating a lexicon of each SIZE that is enrolled from spelling.

HWR_DATA=/path/to/data python benchmarks/scale.py FOLDER [SIZE...]

It leaves FOLDER/SIZE.hwr at each size, for speed.py.
"""

import argparse
import os
import tempfile
import zipfile
from pathlib import Path

from cases import Corpus
from measures import command, cost_of

NEW_TOWN = "سيدي بوزيد"


def changed_bytes(old: Path, new: Path) -> int:
    """Return the size of the parts that a device with the old bundle would have to fetch."""
    with zipfile.ZipFile(old) as before, zipfile.ZipFile(new) as after:
        held = set(map(before.read, before.namelist()))
        return sum(len(data) for data in map(after.read, after.namelist()) if data not in held)


def measure(words: list[str], bundle: Path, scratch: Path) -> None:
    """Fit and export all the words but one, and then add a town in its place."""
    model, listing, old = scratch / "model", scratch / "words.txt", scratch / "old.hwr"
    for verb, own, output in (("fit", words[:-1], old), ("add", [NEW_TOWN], bundle)):
        listing.write_text("\n".join(own), "utf-8")
        target = ("-o", model) if verb == "fit" else (model,)
        enrolling = cost_of(command("hwr-train", verb, *target, "--lexicon", listing))
        export = cost_of(command("hwr-export", model, "-o", output))
        print(
            f"{len(words)}: {verb} {enrolling.seconds:.1f} s, {enrolling.peak:.0f} MB; "
            f"export {export.seconds:.1f} s, {export.peak:.0f} MB",
            flush=True,
        )
    size, changed = bundle.stat().st_size, changed_bytes(old, bundle)
    print(f"{len(words)}: a bundle of {size / 1e6:.1f} MB; {changed / 1e3:.0f} kB are new")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep the bundles")
    parser.add_argument(
        "sizes",
        nargs="*",
        type=int,
        default=[1000, 10000, 100000],
        metavar="SIZE",
        help="numbers of words (default: 1000 10000 100000)",
    )
    a = parser.parse_args()
    for size in a.sizes:
        with tempfile.TemporaryDirectory() as scratch:
            words = Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), -1).words(size)
            measure(words, a.folder / f"{size}.hwr", Path(scratch))


if __name__ == "__main__":
    main()
