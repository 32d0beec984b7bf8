"""Releases that kill or hang whatever loads them, disks that fail, and withdrawn models."""

import os
from functools import partial

import pytest

import fleets
from fleets import device, enrolled, fleet, post, serving, status
from hwr_devices.agent import installing
from hwr_devices.agent.home import Home
from hwr_devices.agent.updating import Agent
from hwr_devices.errors import ReleaseError
from hwr_runtime import Recognizer

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("act", "limit", "phrase"),
    [
        ("crash", (), "was ended by SIGABRT"),
        ("hang", ("--probe-timeout", 0.5), "takes over 0.5 s"),
        ("swell", ("--probe-memory", 500), "takes over 500.0 MB"),
    ],
)
def test_a_release_that_kills_its_loader_is_reported_and_halted(site, act, limit, phrase):
    with serving(site.repo) as url:
        device("update", home := enrolled(site, url, "sorter"))
        site.publish(2, "--percent", 100)
        said = device("update", home, *limit, fault=partial(fleets.probes_that, act), code=1).err
    found = status(site)
    assert phrase in said and phrase in found["devices"][0]["last_error"]
    assert (site.reading(home), found["releases"][1]["halted"][:12]) == (1, "refused by 1")


def test_a_running_agent_tries_a_refused_release_again_only_once_it_is_resumed(site, monkeypatch):
    tries = []

    def refuse(path, name, limits):
        tries.append(name)
        raise ReleaseError("no")

    monkeypatch.setattr(installing, "try_bundle", refuse)
    site.publish(2)
    agent = Agent(Home(site.home), 30)
    assert [agent.update().failed for _ in range(3)] == [True] * 3
    assert tries == ["release 2"]
    for command in ("halt", "resume"):
        fleet(command, site.repo)
        agent.update()
    assert tries == ["release 2"] * 2


@pytest.mark.parametrize("after", [0, 2, 14])
def test_one_devices_failing_disk_halts_nothing(site, after):
    with serving(site.repo) as url:
        home = enrolled(site, url, "sorter")
        device("update", home)
        site.publish(2, "--percent", 100)
        said = device("update", home, fault=partial(fleets.failing_disk, after), code=1).err
        assert "input/output error; this device's disk" in said
        assert status(site)["releases"][1]["halted"] is None
        device("update", home)
    assert site.reading(home) == 2


def test_nor_does_it_when_the_first_releases_agent_blames_the_release(site):
    token = fleet("enrol", site.repo, "a").out.strip()
    error = "release 1: bundle is damaged: fusion.json: input/output error"
    with serving(site.repo) as url:
        assert post(url, token, device="a", error=error, refused=1) == 204
    assert status(site)["releases"][0]["halted"] is None


@pytest.mark.parametrize(("rollback", "restored"), [((), 2), (("--to", 1), 1)])
def test_a_damaged_bundle_never_falls_back_on_a_withdrawn_model(site, rollback, restored):
    for number in (2, 3):
        site.publish(number)
        site.recovers(number)
    fleet("rollback", site.repo, *rollback)
    site.recovers(restored)
    (site.home / "current.hwr").write_bytes(b"damaged")
    with Recognizer.load(site.home / "current.hwr", follow=True) as recognizer:
        assert recognizer.model == Recognizer.load(site.bundles[restored]).model
    site.web.meddle = lambda request: True
    site.refuses("fell back on the previous model", keeping=restored)


def test_an_idle_check_neither_writes_nor_rehashes_until_a_day_has_passed(site):
    with serving(site.repo) as url:
        home = enrolled(site, url, "sorter")
        device("update", home)
        os.utime(home / "checked", (0, 0))
        assert "up to date" in device("update", home, fault=fleets.no_wear).out
        assert (home / "checked").stat().st_mtime > 0
        device("update", home, fault=partial(fleets.no_wear, 1.01), code=9)
