"""Enrolment that is interrupted, or runs on a cluster. Its bundle must be the same."""

import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

import hwr_trainer
from drawing import samples
from fleets import until
from hwr_export import export
from hwr_runtime import HwrError
from hwr_trainer import add
from hwr_trainer.fitting.enrolment import Enroller
from hwr_trainer.parallel import cluster

pytestmark = pytest.mark.slow

WORDS = ["تونس", "قابس", "صفاقس", "توزر", "باجة", "سوسة", "نابل", "قفصة", "مدنين", "زغوان"]
DATA = samples(["ring", "wave"], range(2))
fit = partial(hwr_trainer.fit, recipe="synthetic")  # so that each word is a task, as with samples


def bundle_of(model):
    export(model, model.with_suffix(".hwr"))
    return model.with_suffix(".hwr").read_bytes()


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    fit(model := tmp_path_factory.mktemp("local") / "model", DATA, lexicon=WORDS, jobs=1)
    return bundle_of(model)


@pytest.fixture
def fitted(monkeypatch):
    """The labels that are fitted. An interruption comes at the place of a None."""
    labels, real = [], Enroller.__call__

    def counted(enroller, entry):
        if len(labels) == 5:
            labels.append(None)
            raise KeyboardInterrupt
        labels.append(entry.word.label)
        return real(enroller, entry)

    monkeypatch.setattr(Enroller, "__call__", counted)
    return labels


def test_an_interrupted_fit_resumes_and_redoes_only_what_was_lost(local, fitted, tmp_path):
    model = tmp_path / "model"
    with pytest.raises(KeyboardInterrupt):
        fit(model, DATA, lexicon=WORDS, jobs=1)
    (model / ".journal").write_bytes((model / ".journal").read_bytes()[:-20])  # a power cut
    fit(model, DATA, lexicon=WORDS, jobs=1)
    assert fitted[6:] == sorted(["ring", "wave", *WORDS])[4:]
    assert bundle_of(model) == local
    assert not (model / ".journal").exists()


def test_work_done_with_another_seed_is_not_resumed(fitted, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        fit(tmp_path / "model", lexicon=WORDS, jobs=1)
    fit(tmp_path / "model", lexicon=fitted[:2], seed=1, jobs=1)
    assert fitted[6:] == fitted[:2]


def test_an_interrupted_add_resumes_and_says_so(fitted, tmp_path, caplog):
    fit(model := tmp_path / "model", DATA[:2], jobs=1)
    fitted.clear()
    caplog.set_level("INFO", "hwr")
    with pytest.raises(KeyboardInterrupt):
        add(model, lexicon=WORDS[:6], jobs=1)
    assert "resuming" not in caplog.text
    add(model, lexicon=WORDS[:6], jobs=1)
    assert "resuming" in caplog.text
    assert fitted[6:] == sorted(WORDS[:6])[5:]


def test_a_cluster_that_loses_a_worker_gives_the_local_bundle(local, tmp_path):
    from distributed import Client

    model, record = tmp_path / "model", tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def dask(*arguments):
            options = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            program = [Path(sys.executable).with_name("dask"), *arguments, *options]
            process = subprocess.Popen([*program, "--scheduler-file", record], cwd=tmp_path)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0")
        workers = {
            name: dask("worker", "--nthreads=1", "--no-nanny", "--name", name) for name in "ab"
        }
        client = stack.enter_context(Client(scheduler_file=record, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        pool = stack.enter_context(ThreadPoolExecutor(1))
        fitting = pool.submit(fit, model, DATA, lexicon=WORDS, scheduler=client.scheduler.address)
        until(lambda: fitting.done() or (model / ".journal").exists())
        assert not fitting.done(), fitting.exception()
        busy = next(address for address, tasks in client.processing().items() if tasks)
        workers[client.scheduler_info()["workers"][busy]["name"]].kill()
        fitting.result(120)
        assert len(client.nthreads()) == 1
    assert bundle_of(model) == local


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.2)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(HwrError, match=f"{address}: no Dask scheduler answers"):
            fit(tmp_path / "model", lexicon=WORDS, scheduler=address)
