"""Devices that send their review queues to the server."""

import time
from dataclasses import replace

import numpy as np
import urllib3

from drawing import draw
from fleets import device, enrolled, fleet, serving
from hwr_runtime._internal.schema import to_json
from hwr_runtime.review.desk import Desk
from hwr_runtime.review.queue import DAY, Queue
from queues import entry, filled


def test_a_queue_is_moved_only_once_both_ends_have_turned_that_on(site, tmp_path):
    entries = [
        entry(draw("zed", 0)),
        entry(draw("zed", 1), "zed", time=time.time() - DAY),
        entry(draw("zed", 2)),
    ]
    own, central = filled(tmp_path / "own", entries), Queue(tmp_path / "central")
    Desk(own, "someone").take(1)
    with serving(site.repo) as url:
        home = enrolled(site, url, "sorter")
        device("init", home, "--send-queue", own.folder)
        assert "takes no queues" in device("update", home).err
    with serving(site.repo, "--queue", central.folder) as url:
        device("init", home, "--url", url, "--unset", "send-queue")
        device("update", home)
        assert (len(own.items()), central.items()) == (3, [])
        device("init", home, "--send-queue", own.folder)
        assert not device("update", home).err
    assert own.items() == [entries[0][0]]  # someone is looking at it
    found = [(x.time, x.decision, x.device, central.image(x.id)) for x in central.items()]
    assert found == [(x.time, x.decision, "sorter", png) for x, png in entries[1:]]


def test_a_device_stops_at_its_quota_and_keeps_the_rest(site, tmp_path):
    images = np.random.default_rng(0).integers(0, 256, (5, 100, 100), np.uint8)
    own = filled(tmp_path / "own", map(entry, [np.vstack(images), *images]))
    for _ in range(2):  # a restart gives no new quota
        with serving(site.repo, "--queue", tmp_path / "central", "--quota", 0.035) as url:
            home = (
                site.new_device("a", url=url)
                if (tmp_path / "a").exists()
                else enrolled(site, url, "a")
            )
            device("init", home, "--send-queue", own.folder)
            assert "quota is used up" in device("update", home).err
    assert (len(Queue(tmp_path / "central").items()), len(own.items())) == (3, 3)


def test_what_is_no_item_or_has_no_token_is_refused(site, tmp_path):
    token, (item, png) = fleet("enrol", site.repo, "a").out.strip(), entry(draw("zed"))
    record = to_json(item, compact=True)
    with serving(site.repo, "--queue", tmp_path / "central") as url:
        for key, body, status in (
            ("", record + png, 401),
            (token, png, 400),
            (token, record.replace(b'"wave"', b'"\\ud800"') + png, 400),
            (token, to_json(replace(item, time=0.0), compact=True) + png, 400),
            (token, record + png[:99], 400),
        ):
            headers = {"Authorization": f"Bearer {key}".strip()}
            assert (
                urllib3.request("POST", f"{url}/api/v1/queue", body=body, headers=headers).status
                == status
            )
    assert "public folder" in fleet("serve", site.repo, "--queue", site.public / "q", code=1).err
    unsafe = "--url", "http://fleet.invalid", "--token", token, "--send-queue", tmp_path
    assert "over HTTPS" in device("init", site.home, *unsafe, code=1).err
