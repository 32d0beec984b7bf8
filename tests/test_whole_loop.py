"""From a rejected envelope to a device that reads it, with real processes and a synthetic scan."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from clerks import adds_name
from fleets import device, fleet, serving, until, watching
from hwr_export import export
from hwr_runtime.images import encode_png
from hwr_runtime.review.queue import Queue
from hwr_trainer import Word, fit
from hwr_trainer.synthesis.pages.envelopes import envelope
from hwr_trainer.synthesis.pages.layout import cropped, scanned
from queues import served
from writing import figures, line

pytestmark = pytest.mark.slow


def test_an_unknown_town_is_named_in_the_browser_and_the_running_device_then_reads_it(
    visit, tmp_path
):
    model, bundle, repo, home, central = (
        tmp_path / x for x in ("model", "a.hwr", "repo", "home", "central")
    )
    rng = np.random.default_rng(0)
    street, town, code = (
        cropped(255 - x) for x in (line("شارع الحرية"), line("صفاقس"), figures("3852"))
    )
    letter = encode_png(scanned(envelope(rng, [street], town, code), rng))
    fit(model, form="address", lexicon=[Word("تونس", code="1000"), Word("قابس", code="6000")])
    export(model, bundle)
    fleet("init", repo)
    fleet("publish", repo, bundle)
    with serving(repo, "--queue", central) as url:
        token = fleet("enrol", repo, "sorter").out.strip()
        options = "--token", token, "--send-queue", home / "queue"
        device("init", home, "--url", url, "--trust", repo / "root.json", *options)
        device("update", home)
        with (
            served(home / "current.hwr", "--queue", home / "queue") as sorter,
            watching(home, "--interval", 0.5),
            served(bundle, "--queue", central) as office,
        ):
            assert not sorter.post("read?document=true", body=letter).json()["accepted"]
            until(Queue(central).items)

            page = visit(f"{office.url}/review")
            adds_name(page, "صفاقس", "38\n")
            expect(page.locator("#hint")).to_contain_text("number of digits")
            page.keyboard.type("٥٢\n")
            expect(page.locator("#saving")).to_have_text("Saved")

            subprocess.run(
                [Path(sys.executable).with_name("hwr-train"), "learn", model, central], check=True
            )
            export(model, bundle)
            assert "added 1\n    صفاقس" in fleet("publish", repo, bundle).out
            until(lambda: sorter.get("api/v1/model").json()["labels"] == 3)
            answer = sorter.post("read?document=true", body=letter).json()
    assert (answer["label"], answer["code"], answer["accepted"]) == ("صفاقس", "3852", True)
