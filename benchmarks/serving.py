"""Measures what `hwr-serve` adds to a reading, and what it does under overload, on loopback.

python benchmarks/serving.py BUNDLE.hwr FOLDER [--document]
"""

import argparse
import http.client
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from hwr_runtime import Recognizer
from hwr_runtime.cli.console import set_up_libraries
from hwr_runtime.images.folders import find_images
from updates import running

_IMAGES, _ROUNDS, _CLIENTS, _OVERLOAD_SECONDS = 40, 25, 64, 5


def post(link: http.client.HTTPConnection, path: str, image: bytes) -> int:
    link.request("POST", path, image)
    (response := link.getresponse()).read()
    return response.status


def mean_time(read: Callable[[bytes], object], images: Sequence[bytes]) -> float:
    start = time.perf_counter()
    for image in images:
        read(image)
    return (time.perf_counter() - start) / len(images)


def flood(port: int, path: str, image: bytes, end: float) -> list[tuple[int, float]]:
    """Post until `end`, with a short rest after a refusal. Return each status with its time."""
    link, answers = http.client.HTTPConnection("127.0.0.1", port), []
    while (start := time.perf_counter()) < end:
        answers.append((status := post(link, path, image), time.perf_counter() - start))
        time.sleep(0.2 * (status != 200))
    return answers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--document", action="store_true")
    a = parser.parse_args()
    set_up_libraries()
    files = list(find_images(a.folder))
    images = [path.read_bytes() for path in files[:: max(1, len(files) // _IMAGES)]]
    recognizer, path = Recognizer.load(a.bundle), f"/api/v1/read?document={a.document}"
    direct = recognizer.recognize_document if a.document else recognizer.recognize
    with running("hwr-serve", a.bundle, "--port", 0) as line:
        port = int(line.rpartition(":")[2])
        routed = partial(post, http.client.HTTPConnection("127.0.0.1", port), path)
        times = np.array(
            [[mean_time(x, images) for x in (direct, routed)] for _ in range(_ROUNDS + 1)]
        )[1:]
        low, middle, high = np.percentile(times[:, 1] / times[:, 0], [25, 50, 75])
        usual = np.median(times[:, 1])
        print(f"a reading takes {1000 * np.median(times[:, 0]):.1f} ms")
        print(f"through the route, {middle:.2f} times as long (quartiles {low:.2f} to {high:.2f})")
        with ThreadPoolExecutor(_CLIENTS) as pool:
            client = partial(flood, port, path, end=time.perf_counter() + _OVERLOAD_SECONDS)
            answers = [x for own in pool.map(client, (images * _CLIENTS)[:_CLIENTS]) for x in own]
        for status in sorted({status for status, _ in answers}):
            own = [seconds for each, seconds in answers if each == status]
            ratio = np.median(own) / usual
            print(f"{_CLIENTS} clients: {len(own)} of {status}, in {ratio:.1f} times the usual")
        print(f"straight afterwards, {mean_time(routed, images) / usual:.2f} times the usual")


if __name__ == "__main__":
    main()
