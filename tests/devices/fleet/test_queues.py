"""Devices that send their review queues to the server."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import urllib3

from drawing import draw
from fleets import device, enrolled, fleet, serving
from hwr_runtime._internal.schema import to_json
from hwr_runtime.review.desk import Desk
from hwr_runtime.review.queue import Queue
from hwr_runtime.review.retention import DAY
from queues import entry, filled


def test_a_queue_is_moved_only_once_both_ends_have_turned_that_on(site, tmp_path):
    entries = [
        entry(draw("zed", 0)),
        entry(draw("zed", 1), "zed", time=time.time() - DAY),
        entry(draw("zed", 2), references=("slip 7",)),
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
    assert central.items()[-1].references == ("slip 7",)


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


def test_an_upload_that_fails_or_is_repeated_costs_no_quota(site, tmp_path):
    images = np.random.default_rng(0).integers(0, 256, (3, 100, 100), np.uint8)
    first, second, third = (to_json(item, compact=True) + png for item, png in map(entry, images))
    headers = {"Authorization": f"Bearer {fleet('enrol', site.repo, 'a').out.strip()}"}
    central = filled(tmp_path / "central", [])
    with central.transaction() as db:
        db.execute("CREATE TRIGGER full BEFORE INSERT ON items BEGIN SELECT RAISE(FAIL, 'x'); END")
    with serving(site.repo, "--queue", central.folder, "--quota", 0.025) as url:
        post = partial(
            urllib3.request, "POST", f"{url}/api/v1/queue", headers=headers, retries=False
        )
        assert [post(body=first).status for _ in range(3)] == [503] * 3
        with central.transaction() as db:
            db.execute("DROP TRIGGER full")
        statuses = [post(body=each).status for each in (first, first, second, third)]
    assert statuses == [204, 204, 204, 429]


def test_updates_are_served_although_the_queue_is_unusable(site, tmp_path):
    (tmp_path / "central").write_text("no folder")
    site.publish(2)
    with serving(site.repo, "--queue", tmp_path / "central") as url:
        site.new_device("home", url=url)
        site.recovers()
