import io
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from hypothesis import settings
from playwright.sync_api import expect, sync_playwright

from drawing import samples, write_manifest
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import add, fit, remove

RELEASES = {
    "0.1.0": "bd6e179dbc2e88ee27f704cee8bc4fb98a09ad2c",
    "0.2.0": "b4b2586e5f9a373c3507446ae386238b97e10316",
}

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as a failure")


def pytest_collection_modifyitems(items):
    """Start with the modules that are slow throughout, so that no worker is left with one last."""
    items.sort(key=lambda item: not item.parent.get_closest_marker("slow"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("HWR_DATA", "no HWR_DATA"))
    if not (folder / "words").is_dir():
        pytest.skip("needs real handwriting: set HWR_DATA (see docs/benchmarks.md)")
    return folder


def environment_of(release, folder):
    """The environment in which Python imports the packages of a release, from git's history."""
    parts = ["runtime", "devices", "trainer", "export"]
    command = ["git", "-C", Path(__file__).parents[1], "archive", RELEASES[release], *parts]
    archive = subprocess.run(command, capture_output=True).stdout if shutil.which("git") else b""
    if not archive:
        pytest.skip(f"needs git, and a clone that has release {release} in its history")
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": os.pathsep.join(str(folder / x) for x in parts)}


@pytest.fixture(scope="session")
def first_environment(tmp_path_factory):
    return environment_of("0.1.0", tmp_path_factory.mktemp("0.1.0"))


@pytest.fixture(scope="session")
def second_release(tmp_path_factory):
    """Runs Python with the packages of 0.2.0, and returns all that it prints."""
    environment = environment_of("0.2.0", tmp_path_factory.mktemp("0.2.0"))

    def run(*arguments):
        options = {"env": environment, "capture_output": True, "encoding": "utf-8"}
        done = subprocess.run([sys.executable, *arguments], **options)
        return (done.stdout + done.stderr).strip()

    return run


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not program:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a page as a new user. It must raise no error, and fetch nothing from outside."""
    contexts, trouble = [], []

    def visit(url, beside=None, **options):
        """With `beside`, it is another tab of that page's browser."""
        if not beside:
            contexts.append(browser.new_context(locale="en-GB", **options))
            contexts[-1].clock.install()  # which runs as usual, and can be put forward
        page, own = (
            (beside.context if beside else contexts[-1]).new_page(),
            (url.removesuffix("/review"), "data:", "blob:"),
        )
        page.on("pageerror", trouble.append)
        page.on("request", lambda x: x.url.startswith(own) or trouble.append(x.url))
        page.goto(url)
        return page

    expect.set_options(30_000)
    yield visit
    for context in contexts:
        context.close()
    assert not trouble


@pytest.fixture(scope="session")
def manifest(tmp_path_factory):
    return write_manifest(tmp_path_factory.mktemp("data"), ["ring", "wave", "cross"], range(5))


@pytest.fixture(scope="session")
def shared_model(manifest, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    fit(folder, manifest, jobs=1)
    return folder


@pytest.fixture
def model(shared_model, tmp_path):
    """A copy that the test may change."""
    return shutil.copytree(shared_model, tmp_path / "model")


@pytest.fixture(scope="session")
def bundle(shared_model, tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "figures.hwr"
    export(shared_model, path)
    return path


@pytest.fixture(scope="session")
def recognizer(bundle):
    return Recognizer.load(bundle)


@pytest.fixture(scope="session")
def bundles(tmp_path_factory):
    """Ring and wave; with zed; then with more waves, a cross and no ring."""
    folder = tmp_path_factory.mktemp("releases")
    model, recipe = folder / "model", Path(__file__).parent / "stored/recipe.toml"
    fit(model, samples(["ring", "wave"], range(4)), recipe=recipe, jobs=1)
    export(model, folder / "1.hwr")
    add(model, samples(["zed"], range(4)), jobs=1)
    export(model, folder / "2.hwr")
    add(model, samples(["wave", "cross"], range(4, 8)), jobs=1)
    remove(model, ["ring"])
    export(model, folder / "3.hwr")
    return {number: folder / f"{number}.hwr" for number in (1, 2, 3)}
