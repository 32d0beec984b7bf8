"""hwr-fleet serve, and nginx in its place."""

import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import urllib3

import fleets
from drawing import draw
from fleets import (
    certificate,
    device,
    enrolled,
    fleet,
    free_port,
    installed,
    post,
    serving,
    status,
    until,
)
from hwr_runtime import Recognizer

pytestmark = pytest.mark.slow


def test_a_waiting_device_is_woken_and_its_recognizer_follows(site):
    with installed("hwr-fleet", "serve", site.repo, "--port", 0) as server:
        url = server.stdout.readline().split()[-1]
        assert url.startswith("http://127.0.0.1:")
        home = enrolled(site, url, "sorter")
        with installed("hwr-device", "update", home, "--watch", "--interval", 86400) as agent:
            assert "release 1" in agent.stdout.readline()
            with Recognizer.load(home / "current.hwr", follow=True) as recognizer:
                site.publish(2)
                until(lambda: recognizer.recognize(draw("zed", 9)).label == "zed", seconds=40)
                until(lambda: status(site)["devices"][0]["model"] == recognizer.model)
    assert (server.returncode, agent.returncode) == (0, 0)


def test_a_device_reports_only_for_itself_and_only_while_enrolled(site):
    first, second = fleet("enrol", site.repo, "a", "b").out.split()
    assert "enrolled already" in fleet("enrol", site.repo, "c", "a", code=1).err
    with serving(site.repo) as url:
        assert post(url, None, device="a") == post(url, first + "x", device="a") == 401
        assert post(url, second, device="a", refused=1, error="x") == 403
        assert post(url, first, device="a", release=1, added_later=1) == 204
        for bad in ({"release": 2**70}, {"error": "\x1b[2J"}, {"error": "\ud800"}):
            assert post(url, first, device="a", **bad) == 400
        assert post(url, first, device="a", error="x" * 20000) == 413
        fleet("revoke", site.repo, "a")
        assert post(url, first, device="a") == 401
    found = [(d["name"], d["revoked"], d["release"]) for d in status(site)["devices"]]
    assert found == [("a", True, 1), ("b", False, None)]
    assert (
        first.split(":")[-1].encode() not in (site.repo / "devices/registry.sqlite3").read_bytes()
    )


def test_only_the_public_folder_is_served(site):
    with serving(site.repo) as url:
        pool = urllib3.connection_from_url(url)
        assert pool.request("GET", "/metadata/1.root.json").status == 200
        for path in (
            "/../fleet.json",
            "/%2e%2e/fleet.json",
            "/objects/..%2f..%2froot.json",
            "/%00",
        ):
            assert pool.request("GET", path).status == 404


def test_fetching_needs_a_token_if_the_operator_asks(site):
    with serving(site.repo, "--enrolled-only") as url:
        stranger, known = site.new_device("stranger", url=url), enrolled(site, url, "known")
        assert "not enrolled" in device("update", stranger, code=1).err
        device("update", known)
        fleet("revoke", site.repo, "known")
        assert "has been revoked" in device("update", known, code=1).err
    assert site.reading(known) == 1


def test_a_staged_release_halts_when_a_device_refuses_it(site):
    with serving(site.repo) as url:
        first, second = (enrolled(site, url, name, "--group", "canary") for name in "ab")
        device("update", first)
        site.publish(2, "--group", "canary")
        device("update", first, fault=fleets.wrong_arithmetic, code=1)
        assert "release 2 is halted" in device("update", second).out
        assert site.reading(second) == 1
        assert "refused by 1 of 2" in fleet("promote", site.repo, code=1).err
        table = fleet("status", site.repo).out
        assert "staged, group canary, HALTED" in table
        assert "release 2: fails its probe" in table
        fleet("resume", site.repo)
        device("update", first)
    (found, _) = status(site)["devices"]
    assert (found["release"], found["failing"], "probe" in found["last_error"]) == (2, False, True)


def test_a_release_for_all_halts_at_the_third_device_and_not_for_their_own_troubles(site):
    tokens = dict(zip("abcde", fleet("enrol", site.repo, *"abcde").out.split(), strict=True))
    with serving(site.repo) as url:
        for name in "abcde":
            post(url, tokens[name], device=name, error="the disk is too full")
        for name in "aab":
            post(url, tokens[name], device=name, error="probe", refused=1)
        assert status(site)["releases"][0]["halted"] is None
        post(url, tokens["c"], device="c", error="probe", refused=1)
    assert status(site)["releases"][0]["halted"] == "refused by 3 of 5 enrolled devices"


def test_reports_wait_for_the_server_and_a_mirror_never_sees_the_token(site):
    port, token = free_port(), fleet("enrol", site.repo, "a").out.strip()
    home = site.new_device("a", "--token", token, "--server", f"http://127.0.0.1:{port}")
    assert "kept for later" in device("update", home).err
    site.publish(2)
    device("update", home, fault=fleets.older_runtime, code=1)
    site.publish(3)
    with serving(site.repo, port=port):
        device("update", home)
        device("update", home)
    reports = status(site, "--device", "a")["reports"]
    assert [(r["release"], r["refused"]) for r in reports] == [(1, None), (1, 2), (3, None)]
    assert "needs hwr 99.0.0" in reports[1]["error"]
    assert site.web.tokens == {None}


def test_no_report_is_lost_among_many_at_once(site):
    names = [f"d{number}" for number in range(40)]
    tokens = fleet("enrol", site.repo, *names).out.split()
    with serving(site.repo) as url, ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(lambda n, t: post(url, t, device=n, release=1), names, tokens))
    assert (answers, status(site)["releases"][0]["devices"]) == ([204] * 40, 40)


def test_a_port_in_use_is_named(site):
    port = site.web.server_port
    assert f":{port}: cannot listen" in fleet("serve", site.repo, "--port", port, code=1).err


def test_tls(site, tmp_path):
    cert, key = certificate(tmp_path / "fleet")
    assert (
        "not a certificate and its key"
        in fleet("serve", site.repo, "--port=0", "--tls-cert", cert, code=1).err
    )
    with serving(site.repo, "--tls-cert", cert, "--tls-key", key) as url:
        refused = device("update", site.new_device("wary", url=url), code=1)
        assert "certificate verify failed" in refused.err
        assert "installed" in device("update", site.new_device("told", "--ca", cert, url=url)).out


def test_devices_poll_plain_nginx(site, tmp_path):
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not program:
        pytest.skip("needs nginx")
    port, kinds = free_port(), ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (tmp_path / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log off; {" ".join(f"{kind}_temp_path temporary;" for kind in kinds)}
            server {{ listen 127.0.0.1:{port}; location /hwr/ {{ alias {site.public}/; }} }}
        }}"""
    )
    home = site.new_device("polling", url=f"http://127.0.0.1:{port}/hwr/")
    with subprocess.Popen([program, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as nginx:
        try:
            with installed("hwr-device", "update", home, "--watch", "--interval", 0.3):
                until((home / "current.hwr").exists)
                fleet("rotate", site.repo, "root", "timestamp")
                site.publish(2)
                until(lambda: site.reading(home) == 2)
        finally:
            nginx.terminate()


def test_publish_names_the_devices_whose_runtime_is_too_old(site):
    tokens = fleet("enrol", site.repo, "old", "new", "silent").out.split()
    with serving(site.repo) as url:
        assert post(url, tokens[0], device="old", runtime="0.1.0") == 204
        assert post(url, tokens[1], device="new", runtime="0.10.0") == 204
    assert "older" not in site.publish(2).err
    said = fleet("publish", site.repo, Path(__file__).parents[2] / "stored/bundle-2.hwr").err
    assert "release 3 needs hwr 0.2.0" in said
    assert said.strip().endswith("upgraded: old")
