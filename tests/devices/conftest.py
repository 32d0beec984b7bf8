import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest

from drawing import draw
from fleets import device, fleet, mirror
from hwr_runtime import Recognizer


@dataclass
class Site:
    """A repository behind a plain web server, and one device."""

    bundles: dict
    repo: Path
    home: Path
    web: object

    @property
    def public(self):
        return self.repo / "public"

    def publish(self, number, *options, **how):
        return fleet("publish", self.repo, self.bundles[number], *options, **how)

    def update(self, *options, **how):
        return device("update", self.home, *options, **how)

    def reading(self, home=None):
        """The bundle that the device has, byte for byte, once it has read an image with it."""
        current = (home or self.home) / "current.hwr"
        assert Recognizer.load(current).recognize(draw("wave", 9)).label == "wave"
        return next(n for n, p in self.bundles.items() if p.read_bytes() == current.read_bytes())

    def refuses(self, *phrases, options=(), keeping=1, **how):
        said = self.update(*options, code=1, **how).err
        assert all(phrase in said for phrase in (*phrases, "the device keeps model")), said
        assert self.reading() == keeping

    def recovers(self, number=2):
        self.update()
        assert self.reading() == number

    def new_device(self, name, *options, url=None):
        home, trust = self.home.with_name(name), self.repo / "root.json"
        device("init", home, "--url", url or self.web.url, "--trust", trust, *options)
        return home


@pytest.fixture(scope="session")
def _first_release(bundles, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    fleet("init", folder / "repo")
    fleet("publish", folder / "repo", bundles[1])
    device("init", folder / "home", "--trust", folder / "repo/root.json")
    device("update", folder / "home", "--from", folder / "repo/public")
    return folder


@pytest.fixture
def commons():
    """A folder that other users can reach, unlike pytest's."""
    if os.geteuid():
        pytest.skip("needs root, to act as other users")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


@pytest.fixture
def site(bundles, _first_release, tmp_path):
    """The device has release 1."""
    shutil.copytree(_first_release, tmp_path, symlinks=True, dirs_exist_ok=True)
    with mirror(tmp_path / "repo/public") as web:
        found = Site(bundles, tmp_path / "repo", tmp_path / "home", web)
        found.new_device("home")
        yield found
