"""hwr-serve with a queue that it cannot use, with clients that stall, and as it is stopped."""

import socket
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

import fleets
from drawing import draw
from fleets import setting, until
from hwr_devices.hosting import connections
from hwr_devices.serving import application
from hwr_runtime.images import encode_png
from hwr_runtime.review import database
from queues import read_by_another, served, serving_as_nobody, waiting

BUNDLE, COMB = Path(__file__).parents[2] / "stored/bundle-1.hwr", encode_png(draw("comb"))
UNFINISHED = b"POST /api/v1/read HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"


def connected(stack, server, start=b""):
    address = "127.0.0.1", int(server.url.rpartition(":")[2])
    (link := stack.enter_context(socket.create_connection(address, 60))).sendall(start)
    return link


@pytest.mark.parametrize("trouble", ["full", "damaged", "a file"])
def test_it_starts_and_reads_whatever_ails_the_queue(tmp_path, trouble):
    queue = waiting(tmp_path / "queue", 1)
    if trouble == "damaged":
        (queue.folder / "queue.sqlite3").write_bytes(b"x" * 9999)
    folder = queue.folder / "queue.sqlite3" if trouble == "a file" else queue.folder
    fault = partial(fleets.files_limited_to, 0) if trouble == "full" else None
    with served(BUNDLE, "--queue", folder, fault=fault) as server:
        assert server.post("read", body=COMB).status == 200
        refused = server.post("review/take", json={"reviewer": "a"})
        assert (refused.status, refused.json()["cause"]) == (503, "queue")
    assert "reading goes on" in server.err


def test_a_read_only_queue_still_gives_its_figures(commons):
    queue = waiting(commons / "queue", 1)
    (bundle := commons / "a.hwr").write_bytes(BUNDLE.read_bytes())
    queue.folder.chmod(0o755)
    (queue.folder / "queue.sqlite3").chmod(0o644)
    with served(
        bundle, "--queue", queue.folder, fault=partial(serving_as_nobody, commons)
    ) as server:
        assert server.post("read", body=COMB).status == 200
        assert server.get("api/v1/review/rates").json()["waiting"] == 1
    assert "readonly" in server.err


def test_silent_connections_take_no_place_and_are_closed(office):
    with ExitStack() as stack:
        for _ in range(520):
            connected(stack, office)
        assert office.get("api/v1/model", headers={"Connection": "close"}).status == 200
    hasty = partial(setting, connections.__name__, HEADER_SECONDS=0.2)
    with served(BUNDLE, fault=hasty) as server, ExitStack() as stack:
        links = [connected(stack, server, start) for start in (b"", UNFINISHED[:30])]
        assert [link.recv(1) for link in links] == [b"", b""]


def test_beyond_its_limit_of_requests_it_says_why_and_when_to_return():
    with served(BUNDLE, fault=partial(setting, application.__name__, _MOST_REQUESTS=1)) as server:
        with ExitStack() as stack:
            connected(stack, server, UNFINISHED)
            until(lambda: server.get("api/v1/model").status == 503)
            refused = server.get("api/v1/model")
        assert "too many" in refused.json()["error"] and refused.headers["Retry-After"]
        until(lambda: server.get("api/v1/model").status == 200)


def test_it_stops_quietly_despite_a_stalled_upload_and_a_locked_queue(tmp_path):
    """Were it to wait out the lock at each attempt, `served` would give up on it."""
    queue, hasty = waiting(tmp_path, 1), partial(setting, database.__name__, _LAST_WAIT=0)
    with ExitStack() as stack, served(BUNDLE, "--queue", tmp_path, fault=hasty) as server:
        stack.enter_context(read_by_another(queue))
        connected(stack, server, UNFINISHED)
        assert server.post("read", body=COMB).status == 200
    assert "not kept for review: 1" in server.err and "Cancel" not in server.err
