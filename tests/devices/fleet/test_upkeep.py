"""Backups, restores and pruning."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleets import device, enrolled, fleet, here, mirror, post, serving, status

pytestmark = pytest.mark.slow


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


def test_a_backup_under_load_holds_every_report_that_was_acknowledged_before_it(site, tmp_path):
    names = [f"d{number}" for number in range(60)]
    tokens = fleet("enrol", site.repo, *names).out.split()
    with serving(site.repo) as url, ThreadPoolExecutor(4) as pool:
        sent = [
            pool.submit(post, url, t, device=n, release=1)
            for n, t in zip(names, tokens, strict=True)
        ]
        assert [each.result() for each in sent[:20]] == [204] * 20
        here("fleet", "backup", site.repo, tmp_path / "backup")
    assert "nothing is ever overwritten" in fleet("backup", site.repo, site.home, code=1).err
    site.repo = tmp_path / "backup"
    assert set(names[:20]) <= {x["name"] for x in status(site)["devices"] if x["release"]}
    assert site.repo.stat().st_mode & 0o077 == 0


def test_a_damaged_repository_gives_no_backup(site, tmp_path):
    max(site.public.glob("objects/*"), key=lambda path: path.stat().st_size).write_bytes(b"rot")
    said = fleet("backup", site.repo, tmp_path / "backup", code=1).err
    assert said.startswith(str(site.public)) and "has changed" in said
    assert not list(tmp_path.glob("*backup*"))


def test_a_restore_gets_ahead_of_devices_and_takes_nothing_from_them(site, tmp_path):
    with serving(site.repo) as url:
        home = enrolled(site, url, "sorter")
        device("update", home)
        fleet("backup", site.repo, tmp_path / "backup")
        site.publish(2)
        device("update", home)
    for _ in range(2):  # the second time, devices have seen what the first one signed
        shutil.rmtree(site.repo)
        said = fleet("restore", site.repo, tmp_path / "backup").out
        assert "may work again" in said and "next release is number 201" in said
        assert status(site)["releases"][0]["devices"] == 0
        with serving(site.repo, port=url.rpartition(":")[2]):
            assert "release 1 is halted; the device keeps model" in device("update", home).out
            assert "does not know" in status(site)["warnings"][-1]
            site.publish(3)
            assert "release 201" in device("update", home).out
        assert [each["devices"] for each in status(site)["releases"]] == [0, 1]
    fleet("rollback", site.repo)
    site.recovers(1)


def test_an_older_copy_that_was_put_back_by_hand_is_noticed_and_mended(site, tmp_path):
    token = fleet("enrol", site.repo, "a").out.strip()
    older = shutil.copytree(site.repo, tmp_path / "older")
    site.publish(2)
    site.recovers()
    shutil.rmtree(site.repo)
    older.rename(site.repo)
    site.refuses("is older than", keeping=2)
    site.publish(3)
    with serving(site.repo) as url:
        post(url, token, device="a", release=2, model="0123456789ab")
    found = status(site)
    assert found["releases"][1]["devices"] == 0 and "hwr-fleet restore" in found["warnings"][0]
    fleet("restore", site.repo, "--revoke-all")
    fleet("resume", site.repo)
    site.recovers(3)
    assert status(site)["devices"][0]["revoked"]


@pytest.mark.parametrize("trace", ["remains", "home"])
def test_a_restore_learns_of_later_keys_and_revocations(site, tmp_path, trace):
    stolen = fleet("enrol", site.repo, "stolen").out.strip()
    fleet("backup", site.repo, tmp_path / "backup")
    fleet("revoke", site.repo, "stolen")
    fleet("rotate", site.repo, "targets", "timestamp")
    site.recovers(1)
    site.repo.rename(tmp_path / "remains")
    said = fleet("restore", site.repo, tmp_path / "backup", "--seen", tmp_path / trace).out
    site.publish(2)
    site.recovers()
    with serving(site.repo) as url:
        answer = post(url, stolen, device="stolen")
    assert (answer, "had: stolen" in said) == ((401, True) if trace == "remains" else (204, False))


def test_a_restore_that_lacks_the_root_key_can_be_repeated_and_its_bundle_published(site, tmp_path):
    key = next(site.repo.glob("keys/root-*")).rename(tmp_path / "root.pem")
    fleet("backup", site.repo, tmp_path / "backup")
    fleet("rotate", site.repo, "targets", "--root-key", key)
    site.publish(2)
    site.recovers()
    remains = site.repo.rename(tmp_path / "remains")
    command = "restore", site.repo, tmp_path / "backup", "--seen", remains
    assert "give --root-key" in fleet(*command, code=1).err
    assert not site.repo.exists()
    fleet(*command, "--root-key", key)
    assert "release 201" in site.publish(1).out
    site.recovers(1)


def test_a_restore_distrusts_lost_releases_and_older_or_damaged_traces(site, tmp_path):
    fleet("enrol", site.repo, "stolen")
    fleet("backup", site.repo, tmp_path / "older")
    fleet("revoke", site.repo, "stolen")
    fleet("backup", site.repo, tmp_path / "backup")
    site.publish(2)
    remains = site.repo.rename(tmp_path / "remains")
    (remains / "devices/registry.sqlite3").write_bytes(b"rot" * 999)
    for path in (tmp_path / "backup").rglob("*"):
        path.chmod(path.stat().st_mode & 0o555)
    seen = "--seen", remains, "--seen", tmp_path / "older"
    assert "revocations are lost" in fleet("restore", site.repo, tmp_path / "backup", *seen).err
    assert all(path.stat().st_mode & 0o200 for path in site.repo.rglob("*"))
    assert status(site)["devices"][0]["revoked"]
    with serving(site.repo) as url, mirror(remains / "public") as stale:
        site.new_device("home", "--server", url, url=stale.url)
        assert "release 2 is halted" in site.update().out


def test_prune_keeps_the_last_releases_the_live_ones_and_the_way_back(site, tmp_path):
    site.publish(2)
    site.publish(3)
    site.publish(2, "--group", "canary")
    fleet("rotate", site.repo, "root")
    before = files_in(site.public)
    assert "releases kept: 3, 4" in fleet("prune", site.repo, "--keep", 1).out
    assert len(after := files_in(site.public)) < len(before)
    assert sum(name.endswith("root.json") for name in after) == 2
    assert "has been pruned" in fleet("rollback", site.repo, "--to", 1, code=1).err
    assert "deleted 0 files" in fleet("prune", site.repo, "--keep", 1).out
    site.recovers(3)
    fleet("rollback", site.repo, "--to", 2)  # the staged release has the same files
    site.recovers(2)
    site.publish(1)
    site.recovers(1)


def test_a_copy_holds_only_the_live_releases_and_spares_other_files(site, tmp_path):
    stick, fresh = tmp_path / "stick", tmp_path / "fresh"
    fleet("copy", site.repo, stick)
    (stick / "objects/notes.txt").write_text("mine")
    site.publish(3)
    for folder in (stick, fresh):
        fleet("copy", site.repo, folder)
    assert files_in(stick) == sorted([*files_in(fresh), "objects/notes.txt"])
    site.update("--from", stick)
    assert site.reading() == 3
