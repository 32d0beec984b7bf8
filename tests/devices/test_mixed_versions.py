"""The first release's agent with today's server, and today's agent with its server."""

import subprocess
import sys
from contextlib import contextmanager

import pytest

from fleets import device, fleet, serving, status
from hwr_runtime import Recognizer

pytestmark = pytest.mark.slow


@pytest.fixture
def old(first_environment):
    """Starts a command of 0.1.0, and stops it at the end of the block."""

    @contextmanager
    def running(package, *arguments):
        code = f"import sys; from hwr_devices.{package}.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", code, *map(str, arguments)]
        with subprocess.Popen(
            command, env=first_environment, stdout=subprocess.PIPE, text=True
        ) as run:
            try:
                yield run.stdout
            finally:
                run.terminate()

    def done(*arguments):
        with running(*arguments) as out:
            return out.read()

    done.running = running
    return done


def test_an_old_agent_follows_a_rollback_a_prune_and_a_restore(site, old, tmp_path):
    home, token = tmp_path / "old", fleet("enrol", site.repo, "old").out.strip()
    fleet("backup", site.repo, tmp_path / "backup")
    site.publish(2)
    fleet("rollback", site.repo)
    fleet("prune", site.repo, "--keep", 1)
    with serving(site.repo) as url:
        old(
            "agent",
            "init",
            home,
            "--url",
            url,
            "--trust",
            site.repo / "root.json",
            "--token",
            token,
        )
        assert old("agent", "update", home).startswith("release 3,")
    site.repo = tmp_path / "restored"
    fleet("restore", site.repo, tmp_path / "backup")
    site.publish(3)
    with serving(site.repo, port=url.rpartition(":")[2]):
        assert old("agent", "update", home).startswith("release 201,")
        assert (site.reading(home), status(site)["devices"][0]["runtime"]) == (3, "0.1.0")
        assert "cannot be regrouped" in fleet("group", site.repo, "old", "--none").err
        assert "up to date" in device("update", home).out


def test_a_new_agent_updates_from_an_old_server_and_reports_to_it(site, old):
    token = fleet("enrol", site.repo, "new").out.strip()
    with old.running("fleet", "serve", site.repo, "--port=0", "--enrolled-only") as out:
        home = site.new_device("new", "--token", token, url=out.readline().split()[-1])
        device("update", home)
        Recognizer.load(home / "current.hwr", follow=True).close()
        site.publish(2)
        assert not device("update", home).err
        old("fleet", "rollback", site.repo)
        assert not device("update", home).err
    assert status(site)["devices"][0]["release"] == 3
    assert (home / "previous.hwr").read_bytes() == site.bundles[1].read_bytes()
