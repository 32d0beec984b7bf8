"""Measures the time and memory that whole pages take, on one core unless a measure says otherwise.

HWR_DATA=/path/to/data OPENBLAS_NUM_THREADS=1 python benchmarks/page_speed.py HANDS [NAME...]

HANDS is the folder that fetch-hands.sh filled. It needs git, a clone that has release 0.2.0 in its
history, and `pip install rapidocr`.
"""

import cProfile
import http.client
import io
import json
import pstats
import subprocess
import sys
import tarfile
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from rapidocr import RapidOCR

import cheque_stream
import composed
from field_speed import ONE_THREAD
from hwr_runtime import Recognizer
from hwr_trainer import Sample
from mail_stream import Post
from measures import cost_of, in_turns, ratio, timed
from parts import Parts
from reports import run_measures
from serving import post
from updates import running

_RELEASE = "b4b2586"  # 0.2.0
_PAGES, _FOR_RAPIDOCR, _ROUNDS = 48, 6, 3
_FIT = """
import sys
from hwr_trainer import export, fit
fit(sys.argv[1], form=sys.argv[2])
export(sys.argv[1], sys.argv[3])
"""
_READ = """
import json, sys, time, cv2
from hwr_runtime import Recognizer
def memory(key):
    return next(int(x.split()[1]) / 1e3 for x in open("/proc/self/status") if x.startswith(key))
cv2.setNumThreads(1)
read, count, paths = Recognizer.load(sys.argv[1]).recognize_document, int(sys.argv[2]), sys.argv[3:]
read(paths[0])
start, resident = time.perf_counter(), []
for number in range(count):
    read(paths[number % len(paths)])
    resident.append(memory("VmRSS"))
seconds = (time.perf_counter() - start) / count
print(json.dumps([seconds, resident[count // 10], resident[-1], memory("VmHWM")]))
"""
# The stage that each folder of the runtime does. The profile's other time is "the rest".
_STAGES = {
    "onnxruntime": "networks",
    "hwr_runtime/images": "decoding",
    "hwr_runtime/layout": "layout",
    "hwr_runtime/cleaning": "cleaning",
    "hwr_runtime/ctc": "searches",
}


@dataclass(frozen=True)
class Pages:
    bundle: Path
    paths: list[str]

    def seconds_each(self, threads: int = 1) -> float:
        read = _loaded(self.bundle).recognize_document
        with ThreadPoolExecutor(threads) as pool:
            return timed(lambda: list(pool.map(read, self.paths))) / len(self.paths)

    def in_a_process(self, count: int, *settings: str) -> list[float]:
        """Return the seconds for a page, and the memory in MB: early, last and at its peak."""
        program = [sys.executable, "-c", _READ, str(self.bundle), str(count), *self.paths]
        found: list[float] = json.loads(cost_of(["env", *settings, *program]).out)
        return found


def release(parts: Parts) -> str:
    """Compare a cheque with zones with release 0.2.0, which fits its own built-in form."""
    ours, folder = _kinds(parts)["with zones"], parts.corpus.scratch / "0.2.0"
    packages = ["runtime", "devices", "trainer", "export"]
    git = ["git", "-C", str(Path(__file__).parents[1]), "archive", _RELEASE, *packages]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(git))) as archive:
        archive.extractall(folder, filter="data")
    setting = "PYTHONPATH=" + ":".join(str(folder / each) for each in packages)
    form = next((folder / "trainer").rglob("cheque.toml")).read_text(encoding="utf-8")
    (own := ours.bundle.with_name("old.toml")).write_text(
        form.replace("# blank =", "blank ="), encoding="utf-8"
    )
    old = Pages(folder / "old.hwr", ours.paths)
    cost_of(
        ["env", setting, sys.executable, "-c", _FIT, *map(str, (folder / "model", own, old.bundle))]
    )
    works = {
        "now": lambda: ours.in_a_process(_PAGES)[0],
        "without the compiled search": lambda: ours.in_a_process(_PAGES, "HWR_PURE=1")[0],
        "0.2.0": lambda: old.in_a_process(_PAGES, setting)[0],
    }
    theirs = (times := in_turns(works, _ROUNDS)).pop("0.2.0")
    figures = [f"{name} {ratio(theirs / each)} times as fast" for name, each in times.items()]
    return " | ".join([f"0.2.0 takes {1e3 * np.median(theirs):.0f} ms", *figures])


def peers(parts: Parts) -> str:
    """Compare with RapidOCR's detector and recogniser, as it comes, on some of the same pages."""
    engine, figures = RapidOCR(params=ONE_THREAD), []
    for name, pages in _kinds(parts).items():
        few = Pages(pages.bundle, pages.paths[:: _PAGES // _FOR_RAPIDOCR + 1])
        few.seconds_each()

        def theirs(few: Pages = few) -> float:
            return timed(lambda: list(map(engine, few.paths))) / len(few.paths)

        times = in_turns({"ours": few.seconds_each, "theirs": theirs}, _ROUNDS)
        figures.append(f"{name} {ratio(times['theirs'] / times['ours'])} times as fast")
    return " | ".join(figures)


def latency(parts: Parts) -> str:
    """Give the usual time, the slow pages' time, and the overrun of short deadlines."""
    figures = []
    for name, pages in _kinds(parts).items():
        (read := _loaded(pages.bundle).recognize_document)(pages.paths[0])
        usual, slow = np.percentile([timed(partial(read, x)) for x in pages.paths], [50, 99])
        overruns = [
            max(timed(partial(read, x, deadline=limit)) for x in pages.paths[:24]) / limit - 1
            for limit in (usual / 2, usual)
        ]
        figures.append(
            f"{name} {1e3 * usual:.0f} ms, p99 {slow / usual:.1f} medians, worst overrun "
            f"{overruns[0]:.0%} of half the median and {overruns[1]:.0%} of the median"
        )
    return " | ".join(figures)


def cores(parts: Parts) -> str:
    """Compare two threads with one, and a server's two jobs with one."""
    pages = _kinds(parts)["with zones"]
    images = [Path(path).read_bytes() for path in pages.paths]

    def served(port: int) -> float:
        def sent(image: bytes) -> None:
            link = http.client.HTTPConnection("127.0.0.1", port)
            if post(link, "/api/v1/read?document=true", image) != 200:
                raise RuntimeError("the server refused a page")

        with ThreadPoolExecutor(3) as pool:
            return timed(lambda: list(pool.map(sent, images)))

    serve = partial(running, "hwr-serve", pages.bundle, "--port", 0, "--jobs")
    with serve(1) as one, serve(2) as two:
        works: dict[str, Callable[[], float]] = {}
        for count, line in enumerate((one, two), 1):
            works[f"threads {count}"] = partial(pages.seconds_each, count)
            works[f"jobs {count}"] = partial(served, int(line.rpartition(":")[2]))
        times = in_turns(works, _ROUNDS)
    gains = {x: ratio(times[f"{x} 1"] / times[f"{x} 2"]) for x in ("threads", "jobs")}
    return " | ".join(f"two {name} read {gain} times as many" for name, gain in gains.items())


def stages(parts: Parts) -> str:
    """Give each stage's share of a profile. A library's time counts for its caller's stage."""
    figures = []
    for name, pages in _kinds(parts).items():
        (read := _loaded(pages.bundle).recognize_document)(pages.paths[0])
        (profile := cProfile.Profile()).runcall(list, map(read, pages.paths[::2]))
        spent, calls = Counter[str](), vars(pstats.Stats(profile))["stats"]
        for (file, _, _), (_, _, own, _, callers) in calls.items():
            if "hwr_runtime" in file or "onnxruntime" in file:
                spent[_stage(file)] += own
                continue
            for (caller, _, _), (_, _, alone, whole) in callers.items():
                if "hwr_runtime" in caller or "onnxruntime" in caller:
                    spent[_stage(caller)] += alone if file == "~" else whole
        total = sum(spent.values())
        figures.append(
            f"{name}: " + ", ".join(f"{x} {own / total:.0%}" for x, own in spent.most_common())
        )
    return " | ".join(figures)


def memory(parts: Parts) -> str:
    """Give the peak for each kind of page."""
    peaks = {name: pages.in_a_process(_PAGES)[-1] for name, pages in _kinds(parts).items()}
    return " | ".join(f"{name} {peak:.0f} MB" for name, peak in peaks.items())


def endurance(parts: Parts) -> str:
    _, early, last, peak = _kinds(parts)["with zones"].in_a_process(10_000)
    return f"{early:.0f} MB after 1,000 cheques, {last:.0f} after 10,000, and {peak:.0f} at most"


def _stage(file: str) -> str:
    return next((name for folder, name in _STAGES.items() if folder in file), "the rest")


_loaded = cache(Recognizer.load)


@cache
def _kinds(parts: Parts) -> dict[str, Pages]:
    def stored(name: str, form: str, samples: Iterable[Sample], towns: Path | None = None) -> Pages:
        bundle, paths = composed.bundle_of(parts.corpus.scratch / name, form, towns), []
        for number, sample in enumerate(samples):
            assert isinstance(sample.image, bytes)
            (path := bundle.with_name(f"page-{number}")).write_bytes(sample.image)
            paths.append(str(path))
        return Pages(bundle, paths)

    stream, mail = cheque_stream.Stream(parts), Post(parts)
    cheques = (x for kind in cheque_stream.KINDS for x, _ in stream.samples(kind, _PAGES // 4))
    kinds = ("written-arabic", "written-french", "printed")
    letters = (x for kind in kinds for x, *_ in mail.samples(kind, _PAGES // 3))
    return {
        "with zones": stored("zones", composed.cheque_form(), composed.cheques(parts, _PAGES)),
        "without zones": stored("stream", cheque_stream.FORM, cheques),
        "an envelope": stored("mail", composed.address_form(), letters, mail.lexicon),
    }


MEASURES = {f.__name__: f for f in (release, peers, latency, cores, stages, memory, endurance)}

if __name__ == "__main__":
    run_measures(__doc__, MEASURES)
