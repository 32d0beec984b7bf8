"""What an operator sees and steers: read rates, alerts, metrics, groups, halts and caches."""

import json
from functools import partial

import numpy as np
import pytest
import urllib3
from prometheus_client.parser import text_string_to_metric_families

import fleets
from drawing import draw
from fleets import device, enrolled, fleet, post, serving, status, until, watching
from hwr_devices.fleet.read_rates import clear_drop
from hwr_devices.fleet.registry.totals import Total
from hwr_runtime import ImageError, Recognizer

pytestmark = pytest.mark.slow

BLANK = np.full((40, 80), 255, np.uint8)


def get(url, token=None):
    return urllib3.request(
        "GET", url, headers={"Authorization": f"Bearer {token}"} if token else {}
    )


def counts(site, release, run, read, accepted):
    model = status(site)["releases"][release - 1]["model"]
    return [{"run": run, "model": model, "read": read, "accepted": accepted}]


def test_what_a_following_recognizer_reads_reaches_status_once(site):
    with serving(site.repo) as url:
        home = enrolled(site, url, "sorter")
        device("update", home)
        with Recognizer.load(home / "current.hwr", follow=True) as recognizer:
            results = recognizer.recognize_batch([draw("wave", 1), BLANK, b"no image"])
            until(lambda: any(b'"read": 3' in x.read_bytes() for x in home.glob("counts/*.json")))
            device("update", home)
            results.append(recognizer.recognize(draw("ring", 1)))
            with pytest.raises(ImageError):
                recognizer.recognize(b"no image")
        for _ in range(2):
            device("update", home)
    found, accepted = status(site), sum(each.accepted for each in results)
    release = found["releases"][0]
    assert [release[key] for key in ("read", "accepted", "errors")] == [5, accepted, 2]
    assert accepted and f"{20 * accepted}.0 %" in fleet("status", site.repo).out
    assert found["devices"][0]["reading_with"] == recognizer.model
    assert not list(home.glob("counts/*"))


def test_a_staged_release_that_reads_clearly_worse_halts_until_it_is_resumed(site):
    token = fleet("enrol", site.repo, "a").out.strip()
    site.publish(2, "--percent", 100)
    with serving(site.repo) as url:
        send = partial(post, url, token, device="a")
        send(counts=counts(site, 1, "x", 1000, 900))
        for _ in range(3):  # repeated, as when an answer is lost
            send(counts=counts(site, 2, "y", 60, 30))
        assert status(site)["releases"][1]["halted"] is None
        send(counts=counts(site, 2, "y", 200, 120))
        assert "60.0 %, where release 1 had 90.0 %" in status(site)["releases"][1]["halted"]
        fleet("resume", site.repo)
        send(counts=counts(site, 2, "y", 400, 240))
        assert send(counts=counts(site, 2, "z", 1, 2)) == send(counts=7) == 400
    assert status(site)["releases"][1]["halted"] is None


def test_a_site_with_hard_mail_is_compared_with_its_own_past():
    stable = {"easy": Total(9000, 8100), "hard": Total(1000, 600)}
    assert clear_drop({"hard": Total(1000, 590)}, stable) is None
    assert clear_drop({"hard": Total(1000, 450)}, stable) == pytest.approx((0.45, 0.6))
    assert clear_drop({"new": Total(1000, 590)}, stable) == pytest.approx((0.59, 0.87))
    assert clear_drop({"easy": Total(10**6, 870_000)}, stable) is None


def test_chance_alone_hardly_ever_halts_a_release():
    rng, halts = np.random.default_rng(0), 0
    for _ in range(300):
        stable = {"a": Total(500, rng.binomial(500, 0.8))}
        sums = enumerate(rng.binomial(20, 0.8, 100).cumsum(), 1)
        halts += any(clear_drop({"a": Total(20 * n, accepted)}, stable) for n, accepted in sums)
    assert halts <= 1


def test_check_fails_for_expiry_and_for_failing_or_silent_devices(site):
    check, token = (
        partial(fleet, "status", site.repo, "--check"),
        fleet("enrol", site.repo, "a").out.strip(),
    )
    assert "1 device silent for over 24 hours: a" in check(code=1).err
    with serving(site.repo) as url:
        post(url, token, device="a", error="the disk is too full")
        assert "1 device failing: a" in check(code=1).err
        post(url, token, device="a", release=1)
    assert not check().err
    later = partial(partial, fleets.days_later)
    assert "silent" in check(fault=later(2), code=1).err
    check("--silent-after", 72, fault=later(2))
    assert "the metadata expires" in check("--silent-after", 9999, fault=later(22), code=1).err


def test_metrics_tell_the_state_and_name_no_device(site):
    token, _ = fleet("enrol", site.repo, "sfax", "gabes").out.split()
    with serving(site.repo) as url:
        post(url, token, device="sfax", release=1, error="x", counts=counts(site, 1, "x", 10, 7))
        text = get(f"{url}/metrics").data.decode()
    families = text_string_to_metric_families(text)
    found = {
        (x.name, *sorted(x.labels.values())): x.value for each in families for x in each.samples
    }
    assert [found[f"hwr_fleet_devices{x}",] for x in ("", "_failing", "_silent")] == [2, 1, 1]
    assert found["hwr_fleet_release_devices", "1", "stable"] == 1
    assert found["hwr_fleet_images_total", "1", "rejected"] == 3
    assert "sfax" not in text


def test_metrics_are_guarded_as_downloads_are_or_by_a_token_of_their_own(site):
    token = fleet("enrol", site.repo, "a").out.strip()
    with serving(site.repo, "--enrolled-only") as url:
        assert [get(f"{url}/metrics", each).status for each in (None, token)] == [401, 200]
    with serving(site.repo, fault=partial(fleets.environment, HWR_FLEET_METRICS_TOKEN="s")) as url:
        assert [get(f"{url}/metrics", x).status for x in (None, token, "s")] == [401, 401, 200]


def test_a_group_is_changed_at_the_server(site):
    site.publish(2, "--group", "canary")
    with serving(site.repo) as url:
        home = enrolled(site, url, "sorter", "--group", "north")
        with watching(home) as agent:
            assert "release 1" in agent.first_words()
            fleet("group", site.repo, "sorter", "--to", "canary")
            until(lambda: status(site)["devices"][0]["release"] == 2)
        assert json.loads(device("status", home, "--json").out)["group"] == "canary"
        for flag, group in (("--none", None), ("--own", "north")):
            fleet("group", site.repo, "sorter", flag)
            device("update", home)
            assert (status(site)["devices"][0]["group"], site.reading(home)) == (group, 1)
    assert "no such device" in fleet("group", site.repo, "other", "--none", code=1).err


def test_the_stable_release_can_be_halted_while_another_is_staged(site):
    site.publish(2)
    site.publish(3, "--group", "canary")
    assert "is not live" in fleet("halt", site.repo, "--release", 1, code=1).err
    fleet("halt", site.repo, "--release", 2)
    site.recovers(1)
    assert "release 3 is not halted" in fleet("resume", site.repo, "--release", 3, code=1).err
    fleet("resume", site.repo, "--release", 2)
    site.recovers(2)


def test_only_files_that_never_change_may_be_cached(site):
    part = next(site.public.glob("objects/*")).name
    with serving(site.repo) as url:
        for path in (
            "halted/1",
            "metadata/2.root.json",
            "objects/0",
            "metadata/timestamp.json",
            "api/v1/group",
        ):
            assert get(f"{url}/{path}").headers["Cache-Control"] == "no-store"
        for path in ("metadata/1.root.json", f"objects/{part}"):
            assert "Cache-Control" not in get(f"{url}/{path}").headers
