"""Measures model updates for docs/benchmarks.md, with a real server on the loopback interface.

python benchmarks/updates.py one-class MODEL LABEL
python benchmarks/updates.py fleet [--devices 100]
"""

import argparse
import json
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from hwr_devices.agent.home import Home
from hwr_devices.agent.setup import set_up
from hwr_devices.agent.transport import Folder
from hwr_devices.agent.updating import Agent, Outcome
from hwr_devices.agent.watching import watch
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import Sample, add, fit
from hwr_trainer.synthesis import Synthesiser
from measures import command

_PATIENCE = 900  # seconds to wait for an update before giving up


def run(name: str, *arguments: object) -> str:
    """Run an installed command to its end, and return its output."""
    return subprocess.check_output(command(name, *arguments), text=True, stderr=subprocess.DEVNULL)


@contextmanager
def running(name: str, *arguments: object) -> Iterator[str]:
    """Keep a command running during the block, and yield its first line of output."""
    with subprocess.Popen(command(name, *arguments), stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline()
        finally:
            process.terminate()


def seconds_until(condition: Callable[[], bool], pause: float) -> float:
    """Poll the condition every `pause` seconds, and return how long it took to become true."""
    start = time.perf_counter()
    while not condition():
        if time.perf_counter() - start > _PATIENCE:
            raise TimeoutError
        time.sleep(pause)
    return time.perf_counter() - start


def bytes_fetched(home: Path, public: Path) -> int:
    """Update a copy of a device, and return the bytes of metadata and parts that it fetched.

    HTTP headers are not counted.
    """
    sizes, copy = [], shutil.copytree(home, home.with_name("copy"), symlinks=True)

    class Counted(Folder):
        def read(self, path: str, limit: int, held: bytes = b"") -> bytes:
            sizes.append(len(data := super().read(path, limit)))
            return data

    assert "installed" in Agent(Home(copy), 30, Counted(public)).update().message
    return sum(sizes)


def one_class(scratch: Path, source: Path, label: str) -> None:
    """Publish a model with one more class, and print the download's size and the delay."""
    model, repo, home = shutil.copytree(source, scratch / "model"), scratch / "r", scratch / "home"
    export(model, scratch / "old.hwr")
    add(model, lexicon=[label])
    new = export(model, scratch / "new.hwr")
    image = Synthesiser().write(label, np.random.default_rng(0))
    run("hwr-fleet", "init", repo)
    run("hwr-fleet", "publish", repo, scratch / "old.hwr")
    with running("hwr-fleet", "serve", repo, "--port", 0) as line:
        run("hwr-device", "init", home, "--url", line.split()[-1], "--trust", repo / "root.json")
        with (
            running("hwr-device", "update", home, "--watch"),
            Recognizer.load(home / "current.hwr", follow=True) as recognizer,
        ):
            before = shutil.copytree(home, scratch / "before", symlinks=True)
            calls: list[float] = []

            def reads_it() -> bool:
                start, answer = time.perf_counter(), recognizer.recognize(image).label
                calls.append(time.perf_counter() - start)
                return answer == label

            assert not any(reads_it() for _ in range(200))
            usual, start = np.median(calls), time.perf_counter()
            calls.clear()
            run("hwr-fleet", "publish", repo, scratch / "new.hwr")
            publishing, delay = time.perf_counter() - start, seconds_until(reads_it, 0.01)
    fetched = bytes_fetched(before, repo / "public")
    print(
        f"one class added to {new.classes - 1}: {fetched / 1e3:.0f} kB of {new.size / 1e6:.0f} MB"
    )
    print(f"  {100 * fetched / new.size:.2f} % of the bundle")
    print(f"  publish takes {publishing:.1f} s, and the device reads the class {delay:.1f} s later")
    ratios = np.percentile(calls, [50, 100]) / usual
    print(f"  calls meanwhile: median {ratios[0]:.1f} and slowest {ratios[1]:.1f} times the usual")


def tiny_bundles(scratch: Path) -> list[Path]:
    """Export 1.hwr with two classes, and 2.hwr with one more."""
    rng, model = np.random.default_rng(0), scratch / "model"
    samples = [Sample(Synthesiser().write(word, rng), word) for word in ("تونس", "قابس", "صفاقس")]
    fit(model, samples[:2], recipe="gradients", jobs=1)
    export(model, scratch / "1.hwr")
    add(model, samples[2:], jobs=1)
    export(model, scratch / "2.hwr")
    return [scratch / "1.hwr", scratch / "2.hwr"]


def fleet(scratch: Path, count: int) -> None:
    """Publish a release to `count` devices, and print how long it takes and what is lost.

    Each device is the real agent with its own home folder, on a thread. The model is tiny.
    """
    repo, stop = Repository(scratch / "repo"), threading.Event()
    tiny_bundles(scratch)
    run("hwr-fleet", "init", repo.path)
    run("hwr-fleet", "publish", repo.path, scratch / "1.hwr")
    tokens = run("hwr-fleet", "enrol", repo.path, *(f"d{n}" for n in range(count))).split()
    failures: list[str] = []

    turns = threading.Lock()  # the devices share one interpreter, which each forks to try a release

    class Simulated(Agent):
        def update(self, has_news: bool = True) -> Outcome:
            with turns:
                return super().update(has_news)

    def device(home: Home) -> None:
        for outcome in watch(Simulated(home, 30), 3600, stop):
            failures.extend([outcome.message] if outcome.failed or outcome.unsent else [])

    def all_have(number: int) -> bool:
        return {each.release for each in registry.devices()} == {number}

    with running("hwr-fleet", "serve", repo.path, "--port", 0) as line, Registry(repo) as registry:
        homes = [Home(scratch / f"d{n}") for n in range(count)]
        for home, token in zip(homes, tokens, strict=True):
            set_up(home, repo.anchor, url=line.split()[-1], token=token)
            threading.Thread(target=device, args=(home,), daemon=True).start()
        seconds_until(partial(all_have, 1), 1)
        run("hwr-fleet", "publish", repo.path, scratch / "2.hwr")
        taken = seconds_until(partial(all_have, 2), 1)
        print(f"{count} waiting devices have reported the next release after {taken:.0f} s")
        stop.set()
        histories = [[r.release for _, r in registry.reports(f"d{n}")] for n in range(count)]
        lost = sum(len({1, 2} - set(history)) for history in histories)
        right = (scratch / "2.hwr").read_bytes()
        whole = sum(home.current.read_bytes() == right for home in homes)
        counted = json.loads(run("hwr-fleet", "status", repo.path, "--json"))["releases"][-1]
        print(f"  {whole} hold the bundle byte for byte, and status counts {counted['devices']}")
        print(f"  {lost} of {2 * count} reports lost; {len(failures)} attempts had to be repeated")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = parser.add_subparsers(dest="name", required=True)
    one = names.add_parser("one-class", help="add one class, and time its way to a device")
    one.add_argument(
        "model", type=Path, help="a model folder from hwr-train fit; it is not changed"
    )
    one.add_argument("label", help="the word to add, from its spelling")
    many = names.add_parser("fleet", help="time a release to many simulated devices")
    many.add_argument("--devices", type=int, default=100, help="how many (default: 100)")
    a = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if a.name == "fleet":
            fleet(Path(scratch), a.devices)
        else:
            one_class(Path(scratch), a.model, a.label)


if __name__ == "__main__":
    main()
