"""Root beside a device's own user, and a server that runs as a user of its own."""

import os
import shutil
from functools import partial

import pytest

import fleets
from fleets import as_user, device, fleet, serving

pytestmark = pytest.mark.slow

SERVICE, OPERATOR, SERVER, GROUP = 60001, 60002, 60003, 60004
AS_SERVICE = partial(as_user, SERVICE)
STRICT_ROOT = partial(os.umask, 0o077)


@pytest.fixture
def home(site, commons):
    """The service's, set up and brought to release 2 by root. `commons/old` has release 1."""
    fleet("copy", site.repo, commons / "old")
    site.publish(2)
    (path := commons / "home").mkdir()
    os.chown(path, SERVICE, SERVICE)
    device("init", path, "--trust", site.repo / "root.json", fault=STRICT_ROOT)
    device("update", path, "--from", site.public, fault=STRICT_ROOT)
    return path


def test_what_root_writes_is_the_owners_who_cannot_then_be_led_back(site, home, commons):
    assert {path.stat().st_uid for path in home.rglob("*")} == {SERVICE}
    assert (home / "current.hwr").stat().st_mode & 0o777 == 0o644
    said = device("update", home, "--from", commons / "old", fault=AS_SERVICE, code=1).err
    assert "is older than what this device has seen" in said
    site.publish(3)
    fleet("copy", site.repo, commons / "new", fault=STRICT_ROOT)
    device("update", home, "--from", commons / "new", fault=AS_SERVICE)
    assert site.reading(home) == 3


@pytest.mark.parametrize("name", ["timestamp.json", "root_history", "."])
def test_unreadable_metadata_stops_an_update_until_root_gives_it_back(site, home, commons, name):
    os.chown(home / "metadata" / name, 0, 0)
    (home / "metadata" / name).chmod(0o700)
    update = partial(device, "update", home, "--from", commons / "old", code=1)
    assert "cannot be read: permission denied" in update(fault=AS_SERVICE).err
    update()
    assert "is older than" in update(fault=AS_SERVICE).err
    assert site.reading(home) == 2


def test_root_follows_no_link_out_of_the_home(site, home, commons):
    shutil.rmtree(home / "parts")
    (home / "parts").symlink_to(commons / "old/objects")
    assert "is a link" in device("update", home, "--from", site.public, code=1).err
    assert list((commons / "old/objects").iterdir())


def test_a_server_of_its_own_user_serves_records_and_halts(bundles, commons):
    os.chown(commons, OPERATOR, OPERATOR)
    repo, home = commons / "repo", commons / "home"
    operator = partial(fleet, fault=partial(as_user, OPERATOR, [GROUP], 0o027))
    server = partial(as_user, SERVER, [GROUP], 0o077)
    operator("init", repo)
    assert "hwr-fleet share" in fleet("serve", repo, "--port=0", fault=server, code=1).err
    operator("share", repo, GROUP)
    with serving(repo, fault=server) as url:
        operator("publish", repo, shutil.copy(bundles[1], commons))
        token = operator("enrol", repo, "sorter").out.strip()
        device("init", home, "--url", url, "--trust", repo / "root.json", "--token", token)
        device("update", home, fault=fleets.wrong_arithmetic, code=1)
        assert "refused by 1 of 1" in operator("status", repo).err
        operator("resume", repo)
        assert "installed" in device("update", home).out
        operator("group", repo, "sorter", "--to", "canary")
    assert "permission denied" in fleet("renew", repo, fault=server, code=1).err
    assert (repo / "keys").stat().st_mode & 0o077 == 0
