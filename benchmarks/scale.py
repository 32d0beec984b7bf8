"""Measures enrolment and export as one lexicon, enrolled from spelling, grows to each SIZE.

HWR_DATA=/path/to/data python benchmarks/scale.py FOLDER [SIZE...]

It leaves FOLDER/SIZE.hwr at each size, for speed.py. A size whose bundle exists is skipped, and an
interrupted one resumes.
"""

import argparse
import os
import shutil
from pathlib import Path

from hwr_runtime.text.script import LETTERS
from measures import command, cost_of

NEW_TOWN = "سيدي بوزيد"


def lexicon(data: Path, size: int) -> list[str]:
    """Return `size` words: the benchmark's 10,000 first, then more from wordfreq."""
    words = (data / "words/lexicon-10000.txt").read_text(encoding="utf-8").split()
    if size > len(words):
        from wordfreq import top_n_list

        words += [w for w in top_n_list("ar", 2 * size) if len(w) > 1 and set(w) <= set(LETTERS)]
    return list(dict.fromkeys(words))[:size]


def add_one(folder: Path, size: int) -> None:
    """Time adding one class to a copy of the model, and exporting it."""
    model, town = shutil.copytree(folder / "model", folder / "one-more"), folder / "town.txt"
    town.write_text(NEW_TOWN, encoding="utf-8")
    try:
        adding = cost_of(command("hwr-train", "add", model, "--lexicon", town))
        export = cost_of(command("hwr-export", model, "-o", model / "out.hwr"))
    finally:
        shutil.rmtree(model)
    print(f"  one more than {size}: add {adding.seconds:.1f} s, export {export.seconds:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to keep the model and the bundles")
    parser.add_argument(
        "sizes",
        nargs="*",
        type=int,
        default=[1000, 10000],
        metavar="SIZE",
        help="numbers of words, in increasing order (default: 1000 10000)",
    )
    a = parser.parse_args()
    a.folder.mkdir(parents=True, exist_ok=True)
    model, words, known = a.folder / "model", a.folder / "words.txt", 0
    for size in a.sizes:
        if not (bundle := a.folder / f"{size}.hwr").exists():
            words.write_text("\n".join(lexicon(Path(os.environ["HWR_DATA"]), size)), "utf-8")
            verb = ("add", model) if known else ("fit", "-o", model)
            enrolling = cost_of(command("hwr-train", *verb, "--lexicon", words))
            export = cost_of(command("hwr-export", model, "-o", bundle))
            print(
                f"from {known} to {size} words: {enrolling.seconds:.0f} s, and "
                f"{1000 * enrolling.processor / (size - known):.0f} processor seconds for 1,000, "
                f"in {enrolling.peak:.0f} MB; export {export.seconds:.1f} s, {export.peak:.0f} MB",
                flush=True,
            )
        known = size
    add_one(a.folder, known)


if __name__ == "__main__":
    main()
