"""Measures the runtime's speed and memory on one thread, on the words' test split.

HWR_DATA=/path/to/data python benchmarks/speed.py FOLDER [NAME...]

FOLDER holds the bundles that scale.py wrote. Set OPENBLAS_NUM_THREADS=1, as `make bench` does.
"""

import argparse
import difflib
import json
import os
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from unittest.mock import Mock, patch

import cv2
import numpy as np
from PIL import Image

from forms import one_bit, saved
from hwr_runtime import Recognizer
from hwr_runtime.cleaning import clean
from hwr_runtime.images import load_image
from hwr_runtime.pipeline.loading import load_model
from hwr_runtime.words.lookalikes import on_paper
from hwr_runtime.words.scoring import Scorer
from hwr_trainer import Sample
from hwr_trainer.datasets import read_samples
from measures import command, cost_of, in_turns, ratio, tesseract, timed

_ROUNDS = 5
_SIZES = (1000, 10000, 100000)
_START = """
import json, sys, time
def memory(key):
    return next(int(x.split()[1]) / 1e3 for x in open("/proc/self/status") if x.startswith(key))
start = time.perf_counter()
from hwr_runtime import Recognizer
imported = time.perf_counter()
import cv2
cv2.setNumThreads(1)
recognizer = Recognizer.load(sys.argv[1])
recognizer.recognize(sys.argv[3])
found = [imported - start, time.perf_counter() - imported, memory("VmHWM")]
files, calls = sys.argv[3:], int(sys.argv[2])
for call in range(calls):
    recognizer.recognize(files[call % len(files)])
    if call in (len(files), calls - 1):
        found.append(memory("VmRSS"))
print(json.dumps(found))
"""
# The child reports its own peak memory, since the system's count for it starts at its parent's.
_PEAK = """
from hwr_runtime.cli import main
main()
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


@dataclass(frozen=True)
class Bench:
    """The folder of bundles, and the test samples to read with them."""

    folder: Path
    samples: list[Sample]

    @property
    def paths(self) -> list[str]:
        return [str(sample.image) for sample in self.samples]

    @property
    def files(self) -> list[bytes]:
        return [Path(path).read_bytes() for path in self.paths]

    def bundle(self, classes: int = 1000) -> Path:
        return self.folder / f"{classes}.hwr"

    def right(self, labels: list[str | None]) -> str:
        """Format the top-1 accuracy of these answers, one for each sample."""
        pairs = zip(labels, self.samples, strict=True)
        count = sum(on_paper(x or "") == on_paper(s.label) for x, s in pairs)
        return f"{100 * count / len(labels):.1f} %"


def peers(bench: Bench) -> None:
    """Compare the time per image and the accuracy with Tesseract's.

    Tesseract is one process that is given all the files, and so is `hwr-recognize`.
    """
    recognizers = {n: Recognizer.load(bench.bundle(n)) for n in _SIZES}
    files, calls, texts = bench.files, {n: list[list[float]]() for n in recognizers}, list[str]()

    def singly(classes: int) -> float:
        calls[classes].append([timed(partial(recognizers[classes].recognize, f)) for f in files])
        return float(np.mean(calls[classes][-1]))

    def batch(classes: int) -> float:
        return timed(partial(recognizers[classes].recognize_batch, files)) / len(files)

    def ours(paths: list[str]) -> float:
        return cost_of(command("hwr-recognize", bench.bundle(), *paths)).seconds

    def theirs(paths: list[str]) -> float:
        seconds, texts[:] = tesseract(paths, 8)
        return seconds

    def less_start_up(run: Callable[[list[str]], float]) -> float:
        start_up = run(bench.paths[:1])
        return (run(bench.paths) - start_up) / (len(files) - 1)

    works: dict[str, Callable[[], float]] = {"hwr-recognize, 1000": partial(less_start_up, ours)}
    for name, work in (("recognize", singly), ("recognize_batch", batch)):
        works |= {f"{name}, {n}": partial(work, n) for n in recognizers}
    if shutil.which("tesseract"):
        works["Tesseract"] = partial(less_start_up, theirs)
    else:
        print("Tesseract is not here: install tesseract-ocr and tesseract-ocr-ara")
    times = in_turns(works, _ROUNDS)
    for name, each in times.items():
        line = f"{name}: {1e3 * np.median(each):.1f} ms an image"
        if name.endswith("0000"):
            line += f", {ratio(each / times[name.rstrip('0') + '000'])} times that of 1000"
        if texts and name != "Tesseract":
            line += f"; Tesseract takes {ratio(times['Tesseract'] / each)} times as long"
        print(line)
    for classes, recognizer in recognizers.items():
        middle, late = np.percentile(calls[classes], [50, 99])
        right = bench.right([result.label for result in recognizer.recognize_batch(files)])
        print(f"{classes} classes: top-1 {right}; a call's p99 is {late / middle:.1f} medians")
    if texts:
        lexicon = recognizers[1000].labels
        snapped = [next(iter(difflib.get_close_matches(t, lexicon, 1, 0)), None) for t in texts]
        print(f"Tesseract: top-1 {bench.right(snapped)}, snapped to the 1000 words")


def stages(bench: Bench) -> None:
    """Print the time of each stage of recognition.

    It uses the bundle of 1,000 classes, and any FOLDER/*-words.hwr that `accuracy.py --keep` left.
    """
    for bundle in (bench.bundle(), *sorted(bench.folder.glob("*-words.hwr"))):
        scorer, spent, files = (
            load_model(bundle).words(),
            defaultdict[str, float](float),
            bench.files[::2],
        )

        def clocked(name: str, work: Callable, *arguments: object, spent: dict = spent) -> object:
            found: list[object] = []
            spent[name] += timed(lambda: found.append(work(*arguments)))
            return found[0]

        for extractor in (each.extractor for each in vars(scorer)["_consults"]):
            vars(extractor)["each"] = partial(clocked, "features", extractor.each)
        for name, method in (("shortlist", "_shortlist"), ("members", "_fill")):
            vars(scorer)[method] = partial(clocked, name, getattr(scorer, method))
        vars(scorer.spec)["fuse"] = partial(clocked, "fusion", scorer.spec.fuse)
        for file in files:
            ink = clocked(
                "cleaning", clean, clocked("decoding", load_image, file), scorer.spec.cleaning
            )
            assert isinstance(ink, np.ndarray)
            clocked("confidence", scorer.judge.verdict, scorer.read([ink])[0], 1)
        each = (f"{name} {1e3 * seconds / len(files):.2f}" for name, seconds in spent.items())
        print(f"{bundle.name}, in ms: {', '.join(each)}")


def decoding(bench: Bench) -> None:
    """Print how many times as long Pillow takes as the fast decoder, for each kind of file."""
    pages = [sample.load() for sample in bench.samples]
    kinds = {
        "G4 TIFF": [saved(one_bit(page), "TIFF", compression="group4") for page in pages],
        "one-bit TIFF": [saved(one_bit(page), "TIFF") for page in pages],
    }

    def fast(files: list[bytes]) -> float:
        return timed(lambda: [load_image(file) for file in files])

    def pillow(files: list[bytes]) -> float:
        decline = Mock(return_value=None)
        with patch.multiple("hwr_runtime.images.files", plain_tiff=decline):
            return fast(files)

    for name, files in kinds.items():
        times = in_turns({work.__name__: partial(work, files) for work in (fast, pillow)}, _ROUNDS)
        print(f"{name}: Pillow takes {ratio(times['pillow'] / times['fast'])} times as long")


def inputs(bench: Bench) -> None:
    """Print the time of a call with 1,000 classes, for each form that a sorter gives images in."""
    recognizer, pages = Recognizer.load(bench.bundle()), [x.load() for x in bench.samples]
    kinds: dict[str, list] = {
        "arrays": pages,
        "G4 TIFF": [saved(one_bit(page), "TIFF", compression="group4") for page in pages],
        "JPEG": [saved(page, "JPEG", quality=85) for page in pages],
    }

    def singly(images: list) -> float:
        return timed(lambda: list(map(recognizer.recognize, images))) / len(images)

    times = in_turns({name: partial(singly, own) for name, own in kinds.items()}, _ROUNDS)
    for name, each in times.items():
        print(f"{name}: {1e3 * np.median(each):.1f} ms, {ratio(each / times['arrays'])} of arrays")


def shortlist(bench: Bench) -> None:
    """Print the accuracy on 10,000 classes with the shortlist turned off."""
    loaded = load_model(bench.bundle(10000))
    model = loaded.words().model
    scorer = Scorer(replace(model, spec=replace(model.spec, shortlist=None)))
    labels = [
        result.label
        for result in Recognizer(replace(loaded, scorer=scorer)).recognize_batch(bench.files)
    ]
    print(f"10000 classes, all scored: top-1 {bench.right(labels)}")


def start(bench: Bench) -> None:
    """Print a new process's import time, time to its first answer, and peak memory."""
    for classes in _SIZES:
        arguments = [sys.executable, "-c", _START, str(bench.bundle(classes)), "0", bench.paths[0]]
        imports, first, peak = np.median([json.loads(cost_of(arguments).out) for _ in range(5)], 0)
        print(
            f"{classes} classes: a bundle of {bench.bundle(classes).stat().st_size / 1e6:.1f} MB; "
            f"first answer {first:.2f} s after {imports:.2f} s of imports; peak {peak:.0f} MB"
        )


def endurance(bench: Bench) -> None:
    """Print the resident memory before and after 100,000 calls, to show any leak."""
    arguments = [sys.executable, "-c", _START, str(bench.bundle()), "100000", *bench.paths]
    early, late = json.loads(cost_of(arguments).out)[-2:]
    print(f"resident: {early:.1f} MB once each image is read, and {late:.1f} after 100,000 calls")


def throughput(bench: Bench) -> None:
    """Print the speed-up from two threads, and from two worker processes."""
    recognizer, files = Recognizer.load(bench.bundle()), bench.files

    def threads(count: int) -> float:
        with ThreadPoolExecutor(count) as pool:
            return timed(lambda: list(pool.map(recognizer.recognize, files)))

    def workers(count: int) -> float:
        read = partial(command, "hwr-recognize", bench.bundle(), f"--jobs={count}")
        return cost_of(read(*bench.paths * 2)).seconds - cost_of(read(*bench.paths[:32])).seconds

    for work in (threads, workers):
        times = in_turns({str(n): partial(work, n) for n in (1, 2)}, _ROUNDS)
        print(f"two {work.__name__}: {ratio(times['1'] / times['2'])} times as many as one")


def tenfold(bench: Bench) -> None:
    """Print how time and peak memory grow with ten times the pixels, and ten times the pages.

    The cost of the same command on one small image is subtracted from each.
    """
    page = np.pad(bench.samples[0].load(), 400, constant_values=255)
    page = (page * np.linspace(0.6, 1, page.shape[1])).astype(np.uint8)
    leaf = Image.fromarray(bench.samples[0].load())
    cases: dict[str, Callable[[int], bytes]] = {
        "pixels": lambda n: saved(cv2.resize(page, None, fx=2 * n**0.5, fy=2 * n**0.5), "PNG"),
        "pages": lambda n: saved(leaf, "TIFF", save_all=True, append_images=[leaf] * (100 * n - 1)),
    }
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "scan")
        read = [sys.executable, "-c", _PEAK, str(bench.bundle()), str(path)]
        for name, make in cases.items():
            costs = []
            for data in (bench.files[0], make(1), make(10)):
                path.write_bytes(data)
                runs = [(c.seconds, int(c.out.split()[-1]) / 1e3) for c in map(cost_of, [read] * 3)]
                costs.append(np.min(runs, axis=0))
            (t1, m1), (t10, m10) = costs[1:] - costs[0]
            print(f"{name}, usual and tenfold: {t1:.2f} and {t10:.2f} s; {m1:.0f} and {m10:.0f} MB")


MEASURES = {
    f.__name__: f
    for f in (peers, stages, decoding, inputs, shortlist, start, throughput, tenfold, endurance)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of bundles that scale.py wrote")
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"what to measure (default: all): {', '.join(MEASURES)}",
    )
    a = parser.parse_args()
    cv2.setNumThreads(1)
    bench = Bench(a.folder, read_samples(Path(os.environ["HWR_DATA"], "words/test.csv")))
    for name in a.names or MEASURES:
        MEASURES[name](bench)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
