"""Links that break, proxies, certificates, and settings that change under a running agent."""

import base64
import json
import select
import socket
import threading
from contextlib import contextmanager, suppress
from functools import partial
from socketserver import BaseRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit

import pytest

import fleets
from bundles import rewrite
from fleets import certificate, device, enrolled, fleet, serving, status, until, watching

pytestmark = pytest.mark.slow

LOGIN = base64.b64encode(b"teller:p@ss")


class _Relay(BaseRequestHandler):
    def handle(self):
        with suppress(OSError):
            head = self.request.recv(1 << 16)
            self.server.heads.append(head)
            if self.server.is_proxy and LOGIN not in head:
                return self.request.sendall(b"HTTP/1.1 407 Who\r\nContent-Length: 0\r\n\r\n")
            with socket.create_connection(("127.0.0.1", self.server.port)) as far:
                if head.startswith(b"CONNECT"):
                    self.request.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
                else:
                    far.sendall(self.plain(head))
                self.pump(far)
        return None

    def plain(self, data):
        return data.replace(b" http://127.0.0.1:%d/" % self.server.port, b" /", 1)

    def pump(self, far):
        left = self.server.breaks_after
        while left > 0:
            end = select.select([far, self.request], [], [])[0][0]
            if not (data := end.recv(min(left, 1 << 16) if end is far else 1 << 16)):
                return
            if end is far:
                left -= len(data)
                self.server.carried += len(data)
                self.request.sendall(data)
            else:
                far.sendall(self.plain(data))


@contextmanager
def relay(url, breaks_after=10**9, is_proxy=False):
    """Passes connections on to one server on loopback, as a bad link or as a proxy."""
    with ThreadingTCPServer(("127.0.0.1", 0), _Relay) as server:
        server.daemon_threads, server.heads, server.carried = True, [], 0
        server.port, server.breaks_after, server.is_proxy = (
            urlsplit(url).port,
            breaks_after,
            is_proxy,
        )
        server.address = f"127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def large(site, tmp_path):
    """Release 2 has a part of 3 MB. Gives that part's file in the repository."""
    part = {"ballast": bytes(range(250)) * 12_000}
    site.bundles = site.bundles | {"large": rewrite(site.bundles[2], tmp_path / "a", part, True)}
    site.publish("large")
    return max(site.public.glob("objects/*"), key=lambda path: path.stat().st_size)


def test_a_link_that_breaks_every_2_mb_finishes_a_part_of_3(site, large):
    with serving(site.repo) as url, relay(url, breaks_after=2_000_000) as link:
        site.new_device("home", url=f"http://{link.address}")
        assert "release 2" in site.update().out
    assert 3e6 < link.carried < 3.1e6


@pytest.mark.parametrize("start", ["sound", "damaged", "too long"])
def test_the_start_of_a_part_is_kept_for_the_next_attempt(site, large, start):
    with relay(site.web.url, breaks_after=2_000_000) as link:  # this mirror knows no ranges
        site.new_device("home", url=f"http://{link.address}")
        site.refuses(large.name, "cannot be fetched")
    (kept,) = site.home.glob(f"parts/{large.name}*")
    if start != "sound":
        kept.write_bytes(b"x" * (1000 if start == "damaged" else 3_000_000))
    with serving(site.repo) as url, relay(url) as link:
        site.new_device("home", url=f"http://{link.address}")
        assert "release 2" in site.update().out
    assert (link.carried < 1.1e6) == (start == "sound")


@pytest.mark.parametrize("has_tls", [False, True])
def test_a_device_goes_through_a_proxy_that_wants_a_password(site, tmp_path, has_tls):
    cert, key = certificate(tmp_path / "fleet")
    tls = ["--tls-cert", cert, "--tls-key", key] * has_tls
    with serving(site.repo, *tls) as url, relay(url, is_proxy=True) as proxy:
        home = enrolled(site, url, "sorter")
        device("init", home, "--ca", cert, "--proxy", f"http://{proxy.address}")
        assert "proxy" in device("update", home, code=1).err
        device("init", home, "--proxy", address := f"http://teller:p%40ss@{proxy.address}")
        assert "installed" in device("update", home).out
        assert status(site)["devices"][0]["release"] == 1
        assert "teller" not in device("status", home).out

        device("init", home, "--proxy", "environment")
        variables = {"http_proxy": address, "https_proxy": address}
        for exempt, is_used in (("elsewhere", True), ("127.0.0.1", False)):
            proxy.heads.clear()
            device("update", home, fault=partial(fleets.environment, no_proxy=exempt, **variables))
            assert bool(proxy.heads) == is_used


def test_a_private_authority_is_trusted_beside_the_systems_and_can_be_unset(site, tmp_path):
    (public, public_key), (own, own_key) = (certificate(tmp_path / x) for x in ("public", "own"))
    system = partial(fleets.environment, SSL_CERT_FILE=str(public))
    with (
        serving(site.repo, "--tls-cert", public, "--tls-key", public_key) as url,
        serving(site.repo, "--tls-cert", own, "--tls-key", own_key) as server,
    ):
        home = enrolled(site, url, "sorter")
        device("init", home, "--server", server, "--ca", own)
        assert not device("update", home, fault=system).err
        device("init", home, "--unset", "ca")
        assert "certificate verify failed" in device("update", home, fault=system).err
        device("init", home, "--unset", "server")
        assert not device("update", home, fault=system).err
    found = json.loads(device("status", home, "--json").out)
    assert (found["server"], found["own_ca"], found["url"]) == (None, False, url)


def test_a_watching_agent_takes_up_a_new_token_and_a_new_group(site):
    site.publish(2, "--group", "canary")
    with serving(site.repo) as url:
        site.new_device("home", url=url)
        with watching(site.home) as agent:
            assert "release 1" in agent.first_words()
            device("init", site.home, "--token", fleet("enrol", site.repo, "sorter").out.strip())
            until(lambda: status(site)["devices"][0]["release"] == 1)
            device("init", site.home, "--group", "canary")
            until(lambda: site.reading() == 2)
