"""Runs hwr-fleet and hwr-device as processes, with faults, and serves folders on loopback."""

import errno
import faulthandler
import importlib
import io
import ipaddress
import json
import multiprocessing
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import urllib3
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from securesystemslib.signer import CryptoSigner

from hwr_devices.agent import cli as device_cli
from hwr_devices.fleet import cli as fleet_cli

_IMPORTED_LATE = """_strptime anyio._backends._asyncio anyio._core._fileio anyio.to_thread
encodings.cp437 encodings.idna multiprocessing.popen_fork tuf.api.serialization.json
uvicorn.lifespan.off uvicorn.loops.auto uvicorn.protocols.http.auto
uvicorn.protocols.websockets.auto"""
_IMPORTED_BY_ALL = """cryptography.x509 faulthandler http.server hwr_devices.agent.cli
hwr_devices.agent.watching hwr_devices.fleet.cli hwr_devices.fleet.commands
hwr_devices.serving.application hwr_runtime.cli multiprocessing.popen_forkserver numpy.ma
PIL.BmpImagePlugin PIL.GifImagePlugin PIL.JpegImagePlugin PIL.PngImagePlugin PIL.PpmImagePlugin
pkgutil pytest"""

# Each command gets a process of its own, forked from one that has the libraries loaded.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([*_IMPORTED_BY_ALL.split(), *_IMPORTED_LATE.split()])
# Only a power cut could show whether the disk was waited for. This still needs an open file.
_SYNC_WITHOUT_WAITING = os.fstat


@dataclass
class Done:
    code: int
    out: str
    err: str


class Running:
    def __init__(self, main, arguments, fault=None):
        self._pipes = [_CONTEXT.Pipe(duplex=False) for _ in range(2)]
        writers = [writer for _, writer in self._pipes]
        self.process = _CONTEXT.Process(target=_main, args=(main, arguments, fault, writers))
        self.process.start()
        for writer in writers:
            writer.close()

    def first_words(self):
        assert self._pipes[0][0].poll(60)
        return os.read(self._pipes[0][0].fileno(), 4096).decode()

    def has_complained(self):
        return self._pipes[1][0].poll(60)

    def done(self):
        self.process.join(60)
        if self.process.is_alive():
            self.process.kill()
            raise TimeoutError
        texts = [os.read(reader.fileno(), 1 << 16).decode() for reader, _ in self._pipes]
        return Done(self.process.exitcode, *texts)


def _main(main, arguments, fault, writers):
    sys.stdout, sys.stderr = (os.fdopen(os.dup(each.fileno()), "w", 1) for each in writers)
    os.fsync = _SYNC_WITHOUT_WAITING
    if fault:
        fault()
    sys.exit(main([*map(str, arguments)]))


def start_fleet(*arguments, fault=None):
    return Running(fleet_cli.main, arguments, fault)


def start_device(*arguments, fault=None):
    return Running(device_cli.main, arguments, fault)


def fleet(*arguments, fault=None, code=0):
    return _expect(start_fleet(*arguments, fault=fault).done(), code)


def device(*arguments, fault=None, code=0):
    return _expect(start_device(*arguments, fault=fault).done(), code)


def here(command, *arguments):
    """Without a process, for the many steps of a loop that are not what it tests."""
    main = {"fleet": fleet_cli.main, "device": device_cli.main}[command]
    with redirect_stdout(io.StringIO()) as out, patch("os.fsync", _SYNC_WITHOUT_WAITING):
        assert main([*map(str, arguments)]) == 0
    return out.getvalue()


def _expect(done, code):
    assert "Traceback" not in done.err, done.err
    assert code in (None, done.code), done
    return done


def known_key(number):
    """The stored repository's keys come from these, so that no key file is in the project."""
    return Ed25519PrivateKey.from_private_bytes(bytes([number]) * 32)


def write_known_keys(repo):
    (repo / "keys").mkdir()
    for number, role in enumerate(("root", "targets", "snapshot", "timestamp")):
        signer = CryptoSigner(known_key(number))
        (repo / f"keys/{role}-{signer.public_key.keyid[:16]}.pem").write_bytes(signer.private_bytes)


def until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)


@contextmanager
def installed(command, *arguments):
    """The installed program, until the block ends."""
    program = Path(sys.executable).with_name(command)
    with subprocess.Popen(
        [program, *map(str, arguments)], stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            yield run
        finally:
            run.terminate()
            run.wait(30)


@contextmanager
def serving(repo, *options, port=0, fault=None):
    """hwr-fleet serve. Gives its URL."""
    running = start_fleet("serve", repo, "--port", port, *options, fault=fault)
    try:
        yield running.first_words().split()[-1]
    finally:
        running.process.terminate()
        _expect(running.done(), 0)


@contextmanager
def watching(home, *options, fault=None):
    """hwr-device update --watch, which only a wake-up or a setback makes check again."""
    running = start_device("update", home, "--watch", "--interval", 86400, *options, fault=fault)
    try:
        yield running
    finally:
        running.process.terminate()
        _expect(running.done(), 0)


def enrolled(site, url, name, *options):
    token = fleet("enrol", site.repo, name, *options).out.strip()
    return site.new_device(name, "--token", token, url=url)


def status(site, *options):
    return json.loads(fleet("status", site.repo, "--json", *options).out)


def post(url, token, **report):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    body = json.dumps({"runtime": "0.1.0"} | report)
    return urllib3.request("POST", f"{url}/api/v1/reports", body=body, headers=headers).status


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def certificate(path):
    """Writes a self-signed certificate for 127.0.0.1 and its key, and returns both paths."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string(f"CN={path.name}")
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1)
    ).add_extension(address, False)
    pem, paths = serialization.Encoding.PEM, (path.with_suffix(".pem"), path.with_suffix(".key"))
    paths[0].write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    paths[1].write_bytes(key.private_bytes(pem, *plain))
    return paths


class _Files(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.server.tokens.add(self.headers["Authorization"])
        with suppress(OSError):
            if not self.server.meddle(self):
                super().do_GET()

    def do_POST(self):
        self.server.tokens.add(self.headers["Authorization"])
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_error(400)

    def log_message(self, *_):
        pass


@contextmanager
def mirror(folder):
    """A plain web server. Set its `meddle` to answer some requests in its place."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Files, directory=folder)) as server:
        server.asked, server.tokens, server.meddle = [], set(), lambda request: False
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


# Faults. Each runs in the command's process, before the command.


def killed_at(step):
    """SIGKILL just before the file system is changed for the `step`-th time."""
    left = [step]

    def count(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if writes or event in ("os.rename", "os.link", "os.symlink", "os.remove"):
            left[0] -= 1
            if not left[0]:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.dont_write_bytecode = True
    sys.addaudithook(count)


def files_limited_to(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def free_space_of(size):
    shutil.disk_usage = lambda path: SimpleNamespace(free=size)


def days_later(days):
    class Later(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + timedelta(days=days)

    from tuf.ngclient._internal import trusted_metadata_set as trusted

    from hwr_devices import protocol
    from hwr_devices.fleet import signing

    protocol.datetime = signing.datetime = Later
    trusted.datetime = SimpleNamespace(datetime=Later, timezone=trusted.datetime.timezone)


def wrong_arithmetic():
    from hwr_runtime.words.spec import FusionSpec

    fuse = FusionSpec.fuse
    FusionSpec.fuse = lambda *arguments: 0.8 * fuse(*arguments)


def older_runtime():
    from hwr_devices.agent import staging

    real = staging.whole_manifest
    staging.whole_manifest = lambda data, *others: real(
        json.dumps(json.loads(data) | {"min_runtime": "99.0.0"}).encode(), *others
    )


def like_windows_on_fat():
    """No links, no fork, no open folders, and a reader who has current.hwr open for a while."""
    replace, real_open, refusals = os.replace, os.open, [32, 5]

    def unsupported(*_):
        raise OSError(22, "Incorrect function")

    def busy_replace(source, target):
        if Path(target).name == "current.hwr" and refusals:
            error = PermissionError(13, "Access is denied")
            error.winerror = refusals.pop()
            raise error
        replace(source, target)

    os.link = os.symlink = unsupported
    os.replace = busy_replace
    os.open = lambda p, *a, **k: unsupported() if Path(p).is_dir() else real_open(p, *a, **k)
    del os.fork, os.getuid, signal.SIGKILL, signal.SIGHUP


def careless_publisher():
    """Signs whatever it is given."""
    from hwr_devices.fleet import releases
    from hwr_runtime.bundle.manifest import Manifest

    releases.run_probes = lambda bundle: None
    Manifest.__post_init__ = lambda self: None


def as_user(user, groups=(), umask=0o022):
    """Python's own files may be root's alone, so what is imported late is imported first."""
    for name in _IMPORTED_LATE.split():
        importlib.import_module(name)
    os.umask(umask)
    os.setgroups(groups)
    os.setgid(user)
    os.setuid(user)


def probes_that(act):
    """Loading a release does `act` instead: "crash", "hang" or "swell"."""
    from hwr_devices.agent import trial

    def run_probes(bundle):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.disable()
        bundle.ballast = b"x" * (600_000_000 * (act == "swell"))
        os.abort() if act == "crash" else time.sleep(60)

    trial.run_probes = run_probes


def failing_disk(after):
    """Reading the staged bundle fails once, after so many of its parts have been read."""
    read, left = zipfile.ZipFile.read, [after]

    def failing(archive, name):
        left[0] -= ".staged" in str(archive.filename)
        if left[0] == -1:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        return read(archive, name)

    zipfile.ZipFile.read = failing


def no_wear(days=0):
    """Any sync, rename or reading of a bundle ends the process with 9."""

    def audit(event, arguments):
        if event == "os.rename" or (event == "open" and str(arguments[0]).endswith(".hwr")):
            os._exit(9)

    days_later(days)
    os.fsync = lambda _: os._exit(9)
    sys.dont_write_bytecode = True
    sys.addaudithook(audit)


def environment(**values):
    os.environ.update(values)


def setting(module, **values):
    vars(importlib.import_module(module)).update(values)
