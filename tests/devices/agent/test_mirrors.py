"""A device that fetches from a mirror, and reports to a server."""

import json
import shutil
import time
from functools import partial

import pytest

from fleets import device, enrolled, fleet, free_port, mirror, serving, until, watching

pytestmark = pytest.mark.slow


@pytest.fixture
def sync(site, tmp_path):
    """Copies the public folder to a mirror of its own, deleting nothing. Has the mirror's `url`."""
    copy = partial(shutil.copytree, site.public, tmp_path / "mirror", dirs_exist_ok=True)
    copy()
    with mirror(tmp_path / "mirror") as web:
        copy.url = web.url
        yield copy


def test_the_servers_word_on_a_halt_decides_and_the_mirrors_only_while_it_is_away(site, sync):
    port = free_port()
    site.new_device("home", "--server", f"http://127.0.0.1:{port}", url=sync.url)
    site.publish(2)
    sync()
    fleet("halt", site.repo)
    with serving(site.repo, port=port):
        assert "release 2 is halted" in site.update().out
    sync()
    fleet("resume", site.repo)
    assert "release 2 is halted" in site.update().out
    assert site.reading() == 1
    with serving(site.repo, port=port):
        site.recovers()


def test_a_halt_stands_while_the_server_is_away_or_refuses_and_an_older_copy_lacks_it(site, sync):
    port = free_port()
    site.new_device("home", "--server", f"http://127.0.0.1:{port}", url=sync.url)
    site.publish(2)
    sync()
    fleet("copy", site.repo, stick := site.home.with_name("stick"))
    fleet("halt", site.repo)
    with serving(site.repo, port=port):
        assert "release 2 is halted" in site.update().out
    assert "release 2 is halted" in site.update().out
    with serving(site.repo, "--enrolled-only", port=port):
        assert "release 2 is halted" in site.update().out
    assert "release 2 is halted" in site.update("--from", stick).out
    fleet("resume", site.repo)
    with serving(site.repo, port=port):
        site.recovers()


def test_a_halt_from_a_stick_is_lifted_by_the_server_and_not_by_a_mirror(site, sync):
    site.publish(2)
    sync()
    fleet("halt", site.repo)
    fleet("copy", site.repo, stick := site.home.with_name("stick"))
    site.new_device("home", url=sync.url)
    assert "release 2 is halted" in site.update("--from", stick).out
    assert "release 2 is halted" in site.update().out
    fleet("resume", site.repo)
    with serving(site.repo) as url:
        site.new_device("home", url=url)
        site.recovers()


def test_a_mirror_that_is_behind_cannot_install_what_was_rolled_back(site, sync):
    site.publish(2)
    sync()
    fleet("rollback", site.repo)
    with serving(site.repo) as url:
        site.new_device("home", "--server", url, url=sync.url)
        site.recovers(1)


def test_a_plain_mirror_has_no_say_over_the_halt_on_a_stick(site, sync, tmp_path):
    home = enrolled(site, sync.url, "sorter")
    site.publish(2)
    fleet("halt", site.repo)
    fleet("copy", site.repo, tmp_path / "stick")
    assert "release 2 is halted" in device("update", home, "--from", tmp_path / "stick").out


def test_a_gateway_that_passes_only_the_api_does_not_hide_the_mirrors_halt(site, tmp_path):
    site.publish(2)
    fleet("halt", site.repo)
    with mirror(tmp_path / "nothing") as gateway:
        site.new_device("home", "--server", gateway.url)
        site.recovers(1)


def test_a_device_that_is_woken_before_its_mirror_has_synced_soon_looks_again(site, sync):
    with serving(site.repo) as url:
        site.new_device("home", "--server", url, url=sync.url)
        with watching(site.home) as agent:
            assert "up to date" in agent.first_words()
            site.publish(2)
            until(lambda: "the server has something newer" in agent.first_words())
            sync()
            until(lambda: site.reading() == 2)


def test_the_wait_route_is_left_alone_for_as_long_as_it_asks(site):
    times = []

    def busy(request):
        if "api/v1/wait" in request.path:
            times.append(time.monotonic())
            return request.wfile.write(b"HTTP/1.0 503 Busy\r\nRetry-After: 4\r\n\r\n")
        return False

    site.web.meddle = busy
    with watching(site.home):
        until(lambda: len(times) > 1)
    assert times[1] - times[0] >= 4


def test_a_plain_mirror_is_not_sent_the_token_and_the_remedy_is_named(site):
    home = enrolled(site, site.web.url, "sorter")
    said = device("update", home).err
    assert "plain mirror" in said and "--server" in said
    assert (site.reading(home), site.web.tokens) == (1, {None})
    with serving(site.repo) as url:
        device("init", home, "--server", url)
        assert not device("update", home).err
    assert json.loads(device("status", home, "--json").out)["unsent_reports"] == 0
