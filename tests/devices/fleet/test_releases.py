import json
import shutil
import stat
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fleets
from drawing import write_manifest
from fleets import device, fleet
from hwr_devices.agent.watching import pause
from hwr_devices.fleet.comparison import Tally, shortfalls
from hwr_devices.protocol import Audience
from hwr_runtime import Recognizer

pytestmark = pytest.mark.slow

SECRET = partial(fleets.environment, HWR_FLEET_PASSPHRASE="كلمة السر")


def test_publish_prints_what_changed_and_the_device_fetches_only_that(site):
    assert "added 1\n    zed\n  changed 0\n  removed 0\n" in site.publish(2).out
    # The class, the manifest and the probes' answers.
    assert "fetched 3 parts" in site.update().out
    changes = json.loads(site.publish(3, "--json").out)
    assert [changes[key] for key in ("added", "changed", "removed", "shared")] == [
        ["cross"],
        ["wave"],
        ["ring"],
        [],
    ]
    site.recovers(3)
    assert sorted(path.name for path in site.home.rglob("*.hwr")) == ["current.hwr", "previous.hwr"]
    assert not list((site.home / "parts").iterdir())
    status = json.loads(device("status", site.home, "--json").out)
    models = [Recognizer.load(site.bundles[number]).model for number in (3, 2)]
    assert [status[key] for key in ("release", "model", "previous_model")] == [3, *models]
    assert changes["model"] == models[0]


def test_rollback_goes_further_back_each_time(site):
    for number in (2, 3):
        site.publish(number)
        site.recovers(number)
    assert "added 1\n    ring" in fleet("rollback", site.repo).out
    assert "release 4" in (out := site.update().out) and "fetched 0 parts" in out
    assert site.reading() == 2
    fleet("rollback", site.repo)
    site.recovers(1)
    assert "no earlier release" in fleet("rollback", site.repo, code=1).err
    fleet("rollback", site.repo, "--to", 3)
    site.recovers(3)


def test_a_group_gets_a_release_first(site):
    canary = site.new_device("canary", "--group", "canary")
    site.publish(2, "--group", "canary")
    device("update", canary)
    site.recovers(1)
    assert site.reading(canary) == 2
    fleet("promote", site.repo)
    site.recovers(2)
    assert "no release is staged" in fleet("promote", site.repo, code=1).err


def test_rollback_withdraws_a_staged_release(site):
    site.publish(2, "--percent", 100)
    site.recovers(2)
    fleet("rollback", site.repo)
    site.recovers(1)


def test_a_percentage_is_that_share_and_only_widens():
    names = [f"sorter-{number}" for number in range(2000)]
    tenth, half, other = (
        {name for name in names if Audience(percent=percent).includes(name, None, release)}
        for percent, release in ((10, 2), (50, 2), (10, 3))
    )
    assert (len(tenth), len(half)) == (pytest.approx(200, abs=40), pytest.approx(1000, abs=70))
    assert tenth < half
    assert len(tenth & other) < 50


def test_a_halt_during_the_download_is_heard_before_the_swap(site):
    site.publish(2)
    site.web.meddle = lambda request: "objects" in request.path and not fleet("halt", site.repo)
    assert "release 2 is halted" in site.update().out
    assert site.reading() == 1
    site.web.meddle = lambda request: False
    fleet("resume", site.repo)
    site.recovers()


def test_check_refuses_a_release_that_reads_worse(site, tmp_path):
    data = write_manifest(tmp_path / "data", ["ring", "wave", "zed"], range(20, 23))
    assert "9 of 9 right" in site.publish(2, "--check", data, "--tolerance", 25).err
    before = sorted(site.public.rglob("*"))
    assert "3 fewer right" in site.publish(3, "--check", data, code=1).err
    assert sorted(site.public.rglob("*")) == before


@pytest.mark.parametrize(
    ("after", "tolerance", "expected"),
    [
        (Tally(200, 190, 148, 1), 0, []),
        (Tally(200, 189, 150, 1), 0, ["1 fewer right"]),
        (Tally(200, 189, 150, 2), 0.5, []),
        (Tally(200, 195, 160, 2), 0, ["1 more accepted and wrong"]),
        (Tally(200, 190, 0, 0), 0, ["150 fewer right and accepted"]),
    ],
)
def test_what_counts_as_worse(after, tolerance, expected):
    assert shortfalls(Tally(200, 190, 150, 1), after, tolerance) == expected


def test_lines_are_compared_by_their_letters_too():
    before, after = Tally(50, 2, 0, 0, letters_right=85), Tally(50, 2, 0, 0, letters_right=83.5)
    assert shortfalls(before, after, 1) == ["1.5 points more letter error"]
    assert shortfalls(before, after, 2) == []


def test_a_folder_is_checked_as_the_network_is(site, tmp_path):
    site.publish(2)
    fleet("rotate", site.repo, "targets")
    assert "holds release 2, valid until" in fleet("copy", site.repo, tmp_path / "stick").out
    older = shutil.copytree(tmp_path / "stick", tmp_path / "older")
    site.update("--from", older)
    site.publish(3)
    fleet("copy", site.repo, tmp_path / "stick")
    changed = shutil.copytree(tmp_path / "stick", tmp_path / "changed")
    for part in changed.glob("objects/*"):
        part.write_bytes(b"other")
    site.refuses("is not the part that was signed", options=("--from", changed), keeping=2)
    site.refuses("is older than", options=("--from", older), keeping=2)
    site.refuses("nowhere", "not found", options=("--from", tmp_path / "nowhere"), keeping=2)
    site.update("--from", tmp_path / "stick")
    assert (site.reading(), site.web.asked) == (3, [])


def test_keys_are_their_owners_alone_and_not_served(site):
    keys = [p for p in site.repo.rglob("*") if p.is_file() and b"PRIVATE KEY" in p.read_bytes()]
    assert [(key.parent.name, stat.S_IMODE(key.stat().st_mode)) for key in keys] == [
        ("keys", 0o600)
    ] * 4
    assert stat.S_IMODE((site.home / "device.json").stat().st_mode) == 0o600


def test_encrypted_keys_with_the_root_offline(bundles, tmp_path):
    repo, safe = tmp_path / "repo", tmp_path / "safe/root.pem"
    assert "need a passphrase" in fleet("init", repo, "--encrypt", code=1).err
    fleet("init", repo, "--encrypt", "--root-key", safe, fault=SECRET)
    keys = [safe, *(repo / "keys").iterdir()]
    assert [b"ENCRYPTED" in key.read_bytes() for key in keys] == [True] * 4
    wrong = partial(fleets.environment, HWR_FLEET_PASSPHRASE="guess")
    assert "passphrase is wrong" in fleet("publish", repo, bundles[1], fault=wrong, code=1).err
    fleet("publish", repo, bundles[1], fault=SECRET)
    device("init", tmp_path / "home", "--trust", repo / "root.json")
    rotate = partial(fleet, "rotate", repo, "root", fault=SECRET)
    assert "give --root-key" in rotate(code=1).err
    assert "never overwritten" in rotate("--root-key", safe, "--new-root-key", safe, code=1).err
    served = repo / "public/root.pem"
    assert "public folder" in rotate("--root-key", safe, "--new-root-key", served, code=1).err
    rotate("--root-key", safe, "--new-root-key", safe.with_name("next.pem"))
    assert (
        "not the repository's" in fleet("renew", repo, "--root-key", safe, fault=SECRET, code=1).err
    )
    assert "installed" in device("update", tmp_path / "home", "--from", repo / "public").out


def test_a_lost_key_is_replaced_by_the_root(site):
    next((site.repo / "keys").glob("targets-*")).unlink()
    assert "run hwr-fleet rotate" in site.publish(2, code=1).err
    fleet("rotate", site.repo, "targets")
    site.publish(2)
    site.recovers()


@pytest.mark.parametrize(
    ("days", "said"), [(0, ""), (22, "the metadata expires"), (1010, "the root expires")]
)
def test_status_warns_before_metadata_expires(site, days, said):
    err = fleet("status", site.repo, fault=partial(fleets.days_later, days)).err
    assert said in err and bool(err) == bool(said)


def test_init_overwrites_nothing(site, tmp_path):
    assert "is a repository already" in fleet("init", site.repo, code=1).err
    assert "not an empty folder" in fleet("init", site.home, code=1).err
    fleet("init", tmp_path / "other")
    other = partial(device, "init", site.home, "--trust", tmp_path / "other/root.json")
    assert "already trusts another root" in other(code=1).err
    other("--new-trust")
    fleet("publish", tmp_path / "other", site.bundles[2])
    site.update("--from", tmp_path / "other/public")
    assert site.reading() == 2


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--url", "fleet:8000"], "fleet:8000: not an address"),
        (["--token", "secret"], "the token is not one"),
        (["--name", "../x"], "name must be"),
        (["--name", "a", "--token", "b::" + "x" * 43], "the token is for b, not for a"),
        (["--ca", __file__], "has no PEM certificate"),
        (["--trust", __file__], "is not the root.json"),
    ],
)
def test_a_devices_bad_settings_are_named(site, options, said):
    done = device("init", site.home, "--trust", site.repo / "root.json", *options, code=1)
    assert said in done.err and done.err.count("\n") == 1


@pytest.mark.parametrize("name", ["repo/fleet.json", "home/device.json"])
def test_a_newer_format_asks_for_an_upgrade(site, tmp_path, name):
    (tmp_path / name).write_text('{"format": 3, "new": true}')
    run = partial(fleet if "repo" in name else device, "status", (tmp_path / name).parent, code=1)
    assert "format 3 is newer" in run().err


@given(st.integers(1, 10_000))
def test_retries_back_off_with_jitter(failures):
    pauses = [pause(failures, 60, 900) for _ in range(20)]
    longest = min(2**failures, 900)
    assert longest / 2 <= min(pauses) < max(pauses) <= longest
