"""Each time the device goes on reading, says what happened, and updates once the fault is gone."""

import hashlib
import itertools
import json
import shutil
import signal
import threading
import time
from functools import partial

import pytest

import fleets
from bundles import parts_of, rewrite
from fleets import device, fleet, here, start_device, start_fleet

pytestmark = pytest.mark.slow


def object_of(site, number, part):
    data = parts_of(site.bundles[number])[part]
    return site.public / "objects" / hashlib.sha256(data).hexdigest()


def new_class(site):
    (part,) = parts_of(site.bundles[2]).keys() - parts_of(site.bundles[1]).keys()
    return object_of(site, 2, part)


def test_a_changed_part(site):
    site.publish(2)
    part = new_class(site)
    part.write_bytes(part.read_bytes()[:-1] + b"\x7f")
    site.refuses(part.name, "is not the part that was signed")
    assert "is release 2 already" in site.publish(2).err
    site.recovers()


def test_a_wrong_key(site, tmp_path):
    fleet("init", tmp_path / "forger")
    for number in (3, 2, 3):
        fleet("publish", tmp_path / "forger", site.bundles[number])
    shutil.copytree(tmp_path / "forger/public", site.public, dirs_exist_ok=True)
    site.refuses("timestamp.json: is not signed by a key that this device trusts")
    assert "is not what was last signed" in fleet("status", site.repo).err
    assert site.publish(2).out.startswith("release 2,")
    site.recovers()


def test_a_forged_root(site, tmp_path):
    fleet("init", tmp_path / "forger")
    fleet("renew", tmp_path / "forger", "--root")
    forged = shutil.copy(tmp_path / "forger/roots/2.root.json", site.public / "metadata")
    site.publish(2)
    site.refuses("2.root.json: is not signed by a key")
    (site.public / forged).unlink()
    site.recovers()


def test_replayed_older_metadata(site):
    timestamp = site.public / "metadata/timestamp.json"
    older = timestamp.read_bytes()
    site.publish(2)
    site.recovers()
    timestamp.write_bytes(older)
    site.refuses("is older than what this device has seen", keeping=2)
    site.publish(3)
    site.recovers(3)


def test_expired_metadata(site):
    site.publish(2, fault=partial(fleets.days_later, -31))
    site.refuses("timestamp.json is expired", "hwr-fleet renew")
    assert "the metadata expired" in fleet("status", site.repo).err
    fleet("renew", site.repo)
    site.recovers()


@pytest.mark.parametrize("days", [40, 4000])
def test_a_wrong_clock(site, days):
    site.publish(2)
    site.refuses("is expired, by this device's clock", fault=partial(fleets.days_later, days))
    site.recovers()


@pytest.mark.parametrize("what", ["manifest.json", "probes.json", "snapshot", "targets", "rollout"])
def test_parts_of_two_releases_mixed(site, what):
    site.publish(3)
    site.publish(2)
    if what == "rollout":
        other, wanted = sorted(site.public.glob("targets/*"), key=lambda p: p.stat().st_mtime)[-2:]
    elif what.endswith(".json"):
        other, wanted = (object_of(site, number, what) for number in (3, 2))
    else:
        other, wanted = (site.public / f"metadata/{version}.{what}.json" for version in (3, 4))
    right = wanted.read_bytes()
    shutil.copy(other, wanted)
    site.refuses(wanted.name)
    wanted.write_bytes(right)
    site.recovers()


def endless(request):
    request.wfile.write(b"HTTP/1.0 200 OK\r\n\r\n")
    for _ in range(10_000):
        request.wfile.write(bytes(1 << 16))


def silent(request):
    request.rfile.read(1)


def dripping(start, request):
    request.wfile.write(start)
    for _ in range(2000):
        request.wfile.write(b"x")
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("target", "answer", "phrase"),
    [
        ("/objects/", endless, "is longer than the"),
        ("timestamp", endless, "is longer than the"),
        ("/objects/", silent, "stalled"),
        ("/objects/", partial(dripping, b"HTTP/1.0 200 OK\r\n\r\n"), "stalled"),
        ("timestamp", partial(dripping, b"HTTP/1.0 200 OK\r\nX: "), "stalled"),
        ("/halted/", lambda request: request.send_error(500), "HTTP status 500"),
    ],
)
def test_an_endless_or_stalled_download(site, target, answer, phrase):
    site.publish(2)
    site.web.meddle = lambda request: target in request.path and (answer(request) or True)
    site.refuses(target, phrase, options=("--timeout", 1 if phrase == "stalled" else 30))
    site.web.meddle = lambda request: False
    site.recovers()


def test_a_broken_transfer_keeps_its_finished_parts(site):
    site.publish(2)
    last = object_of(site, 2, "probes.json").name

    def cut(request):
        if last in request.path:
            return request.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\n{")
        return False

    site.web.meddle = cut
    site.refuses(last, "cannot be fetched")
    site.web.meddle, site.web.asked = lambda request: False, []
    site.recovers()
    assert [path for path in site.web.asked if "objects" in path] == [f"/objects/{last}"]


@pytest.mark.parametrize("name", ["../escaped", "classes/../../escaped", "/escaped", "..\\escaped"])
def test_a_part_name_that_leaves_its_folder(site, tmp_path, name):
    site.bundles = site.bundles | {
        "bad": rewrite(site.bundles[2], tmp_path / "bad.hwr", {name: b"x"}, rehash=True)
    }
    assert "a plain path" in site.publish("bad", code=1).err
    site.publish("bad", fault=fleets.careless_publisher)
    site.refuses("release 2: manifest.json: a part's name must be a plain path")
    assert not list(tmp_path.rglob("*escaped"))
    site.publish(2)
    site.recovers()


def test_a_failing_probe(site, tmp_path):
    probes = json.loads(parts_of(site.bundles[2])["probes.json"])
    probes["probes"][-1]["candidates"][-1]["score"] *= 1.03
    changes = {"probes.json": json.dumps(probes).encode()}
    site.bundles = site.bundles | {"bad": rewrite(site.bundles[2], tmp_path / "bad", changes, True)}
    assert "fails its probe" in site.publish("bad", code=1).err
    site.publish("bad", fault=fleets.careless_publisher)
    site.refuses("release 2: fails its probe probes/2.png")
    site.publish(2)
    site.refuses("release 3: fails its probe probes/0.png", fault=fleets.wrong_arithmetic)
    site.recovers()


def test_a_device_that_refuses_a_staged_release_still_takes_the_stable_one(site, tmp_path):
    site.publish(2)
    broken = rewrite(site.bundles[3], tmp_path / "bad", {"probes.json": b"{}"}, True)
    site.bundles = site.bundles | {"bad": broken}
    site.publish("bad", "--percent", "100", fault=fleets.careless_publisher)
    site.refuses("release 3: bundle is damaged", keeping=2)
    assert json.loads(device("status", site.home, "--json").out)["release"] == 2


def test_an_update_needs_nothing_that_windows_lacks(site):
    site.publish(2)
    site.update(fault=fleets.like_windows_on_fat)
    assert site.reading() == 2
    assert (site.home / "previous.hwr").read_bytes() == site.bundles[1].read_bytes()


def test_a_bundle_that_needs_a_newer_runtime(site):
    site.publish(2)
    site.refuses("needs hwr 99.0.0 or newer", "upgrade hwr", fault=fleets.older_runtime)
    assert sum("objects" in path for path in site.web.asked) == 1
    assert "upgrade hwr" in json.loads(device("status", site.home, "--json").out)["error"]
    site.recovers()


@pytest.mark.parametrize(
    ("fault", "phrase"),
    [
        (partial(fleets.free_space_of, 999), "the disk is too full"),
        (partial(fleets.files_limited_to, 0), "metadata: cannot write"),
        (partial(fleets.files_limited_to, 8000), "cannot write"),
    ],
)
def test_a_full_disk(site, fault, phrase):
    site.publish(2)
    site.refuses(phrase, fault=fault)
    site.recovers()


def files_in(home):
    return {str(path.relative_to(home)) for path in home.rglob("[!.]*")} | {
        path.name for path in home.rglob(".*") if path.name != ".lock"
    }


def test_sigkill_at_every_step_of_an_update(site, tmp_path):
    site.publish(2)
    start, found = shutil.copytree(site.home, tmp_path / "start", symlinks=True), []
    site.recovers()
    tidy = files_in(site.home)
    for step in itertools.count(1):
        shutil.rmtree(site.home)
        shutil.copytree(start, site.home, symlinks=True)
        code = site.update(fault=partial(fleets.killed_at, step), code=None).code
        if code == 0:
            break
        assert code == -signal.SIGKILL
        found.append(site.reading())
        here("device", "update", site.home)
        assert site.reading() == 2
        assert (site.home / "previous.hwr").read_bytes() == site.bundles[1].read_bytes()
        assert files_in(site.home) == tidy
    assert found == sorted(found)
    assert found.count(1) > 15 and found.count(2) > 2


@pytest.mark.parametrize("command", ["publish", "rotate"])
def test_sigkill_at_every_step_of_signing(site, tmp_path, command):
    start, found = shutil.copytree(tmp_path, tmp_path.with_suffix(".start"), symlinks=True), set()
    arguments = [site.bundles[2]] if command == "publish" else ["timestamp", "root"]
    for step in itertools.count(1):
        for folder in (site.repo, site.home):
            shutil.rmtree(folder)
            shutil.copytree(start / folder.name, folder, symlinks=True)
        fault = partial(fleets.killed_at, step)
        if fleet(command, site.repo, *arguments, fault=fault, code=None).code == 0:
            break
        here("device", "update", site.home)
        found.add(served := site.reading())
        # What devices have seen is in the history, and what they have not never comes back.
        said = here("fleet", "publish", site.repo, site.bundles[3])
        assert said.startswith(f"release {served + 1},")
        here("device", "update", site.home)
        assert site.reading() == 3
    assert found == ({1, 2} if command == "publish" else {1})
    assert step > 15


def test_two_updaters_at_once(site):
    site.publish(2)
    inside, release = threading.Event(), threading.Event()
    site.web.meddle = lambda r: "objects" in r.path and (inside.set() or not release.wait(30))
    first = start_device("update", site.home)
    assert inside.wait(30)
    second = start_device("update", site.home)
    assert second.has_complained()
    release.set()
    first, second = first.done(), second.done()
    assert "installed" in first.out
    assert ("waiting for another command" in second.err, "up to date" in second.out) == (True, True)
    assert site.reading() == 2


def test_two_publishers_at_once(site):
    running = {number: start_fleet("publish", site.repo, site.bundles[number]) for number in (2, 3)}
    made = {each.done().out.split(",")[0]: number for number, each in running.items()}
    assert sorted(made) == ["release 2", "release 3"]
    site.recovers(made["release 3"])


def test_key_rotations_that_the_device_slept_through(site, tmp_path):
    stolen = shutil.copytree(site.repo, tmp_path / "stolen")
    fleet("rotate", site.repo, "root", "targets", "snapshot", "timestamp")
    fleet("rotate", site.repo, "targets")
    fleet("rotate", site.repo, "root")
    site.publish(2)
    site.recovers()
    assert len(list((site.repo / "keys").iterdir())) == 4
    for _ in range(6):
        fleet("renew", stolen)
    fleet("publish", stolen, site.bundles[3])
    site.refuses("is not signed by a key", options=("--from", stolen / "public"), keeping=2)


@pytest.mark.parametrize("damage", ["flipped", "emptied", "deleted"])
def test_a_damaged_current_bundle_falls_back_with_no_network_and_a_full_disk(site, damage):
    site.publish(2)
    site.recovers()
    current = site.home / "current.hwr"
    data = current.read_bytes()
    current.write_bytes(data.replace(b"IDAT", b"IDAX") if damage == "flipped" else b"")
    if damage == "deleted":
        current.unlink()
    site.web.meddle = lambda request: True
    full = partial(fleets.files_limited_to, 0)
    site.refuses("current.hwr", "fell back on the previous model", fault=full)
    site.web.meddle = lambda request: False
    site.recovers()


def test_everything_damaged_but_the_settings_and_the_trust(site):
    for path in site.home.rglob("*"):
        if path.is_file() and path.name not in ("device.json", "root.json"):
            path.write_bytes(b"\0" * 10)
    assert "no earlier model to fall back on" in site.update().err
    assert site.reading() == 1
