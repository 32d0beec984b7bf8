"""The pages of hwr-serve, in Chromium."""

from functools import partial
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

import fleets
from drawing import FIGURES, draw
from fleets import free_port, mirror, until
from hwr_runtime.review.items import Decision, Subject
from queues import entry, filled, served, waiting
from writing import figures

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[2] / "stored"
BUNDLE = STORED / "bundle-1.hwr"
MARKUP = '<img src=x onerror="document.title=1">'


def decisions(queue):
    return [item.decision for item in queue.items()]


def shown(page):
    expect(page.locator("#desk")).to_be_visible()
    return page.get_attribute("#desk", "data-item")


def test_writing_with_the_mouse_is_read_and_the_page_turns_arabic(visit):
    with served(BUNDLE) as server:
        page = visit(server.url)
        expect(page.locator("#subject option")).to_have_count(1)
        box = page.locator("#pad").bounding_box()
        points = FIGURES["ring"][0] * (260, 130) + (box["x"] + 200, box["y"] + 60)
        page.mouse.move(*points[0])
        page.mouse.down()
        for point in points[1::2]:
            page.mouse.move(*point)
        page.mouse.up()
        expect(page.locator(".best")).to_have_text("ring007")
        expect(page.locator(".rival").first).to_contain_text("wave")
        page.click("#language")
        expect(page.locator("html")).to_have_attribute("dir", "rtl")
        expect(page.locator("#answer h2")).to_have_text("البدائل")
        assert (
            page.locator("#answer").bounding_box()["x"] < page.locator("#pad").bounding_box()["x"]
        )


def test_a_tiff_is_shown_with_its_box_after_the_token_is_given(visit, tmp_path):
    Image.fromarray(figures("2583")).save(tmp_path / "scan.tif")
    (tmp_path / "notes.txt").write_text("no image")
    token = partial(fleets.environment, HWR_SERVE_TOKEN="x" * 16)
    with served(STORED / "form-bundle-2.hwr", fault=token) as server:
        page = visit(server.url, answer="x" * 16)
        page.select_option("#subject", index=1)
        page.set_input_files("#file", tmp_path / "scan.tif")
        expect(page.locator("#boxes rect")).to_have_count(1)
        assert page.evaluate("scan.naturalWidth") == 160
        page.set_input_files("#file", tmp_path / "notes.txt")
        expect(page.locator("#notice")).to_contain_text("notes.txt")


def test_a_queue_is_reviewed_with_the_keyboard_alone(visit, tmp_path):
    entries = [entry(draw("zed", hand), read=(MARKUP, "wave")) for hand in range(4)]
    queue = filled(tmp_path, [*entries, entry(draw("ring"), why="sampled")])
    with served(BUNDLE, "--queue", tmp_path) as server:
        page = visit(f"{server.url}/review")
        first, keys = shown(page), page.keyboard
        expect(page.locator("#candidates .label").first).to_have_text(MARKUP)
        keys.press("1")
        assert shown(page) != first
        keys.press("Backspace")
        assert shown(page) == first
        keys.press("2")
        keys.press("0")
        keys.type("rin\n")
        expect(page.locator("#last")).to_have_text("ring")
        keys.press("Space")
        keys.type("توزر\n")
        expect(page.locator("#code")).to_be_focused()
        keys.type("2200\n")
        shown(page)
        keys.type(" تو")
        expect(page.locator("#matches .chosen")).to_have_text("توزر2200")
        keys.press("Escape")
        keys.press("2")
        expect(page.locator("#error-rate")).to_contain_text("1 of 1; from \u206620.7")
        expect(page.locator("#empty")).to_be_visible()
        assert page.title() == "hwr"
    expected = [("wave",), (), ("ring", "007"), ("توزر", "2200"), ("wave",)]
    assert decisions(queue) == [Decision(*each) for each in expected]


def test_a_name_is_found_although_its_decision_was_slow_to_reach_the_server(visit, tmp_path):
    waiting(tmp_path, 2)
    held = []
    with served(BUNDLE, "--queue", tmp_path) as server:
        shown(page := visit(f"{server.url}/review"))
        page.route("**/decide", lambda route: held.append(route))
        page.keyboard.type(" توزر\n")
        expect(page.locator("#code")).to_be_focused()
        page.keyboard.type("2200\n تو")
        page.wait_for_timeout(300)  # in which a search that did not wait would be answered
        held[0].continue_()
        expect(page.locator("#matches .chosen")).to_have_text("توزر2200")


def test_a_key_that_overtakes_a_slow_search_chooses_no_name(visit, tmp_path):
    queue, held = waiting(tmp_path, 1), []
    with served(BUNDLE, "--queue", tmp_path) as server:
        shown(page := visit(f"{server.url}/review"))
        page.keyboard.type("r")
        expect(page.locator("#matches .chosen")).to_have_text("ring007")
        page.route("**/lexicon?q=ro", lambda route: held.append(route))
        page.keyboard.type("o\nw")
        expect(page.locator("#matches .chosen")).to_have_text("New namerow")
        with page.expect_request_finished():
            held[0].continue_()
        page.wait_for_timeout(300)  # in which Enter would take effect
        expect(page.locator("#code")).to_be_hidden()
    assert decisions(queue) == [None]


def test_an_amount_that_is_typed_straight_away_is_no_choice_of_candidates(visit, tmp_path):
    queue = waiting(
        tmp_path, 2, read=("7", "8"), subject=Subject("cheque", pair=("figures", "words"))
    )
    with served(STORED / "documents-2/cheque.hwr", "--queue", tmp_path) as server:
        shown(page := visit(f"{server.url}/review"))
        page.evaluate("""() => {  // as one task, so that a slow machine does not part the two keys
            for (const x of "12") document.body.dispatchEvent(
                new KeyboardEvent("keydown", {key: x, code: `Digit${x}`, bubbles: true}))}""")
        page.keyboard.type("50\n")
        until(lambda: decisions(queue) == [Decision("1250"), None])


def test_two_reviewers_get_different_items_and_lose_nothing_when_the_server_is_killed(
    visit, tmp_path
):
    queue, port = waiting(tmp_path, 8), free_port()
    with served(BUNDLE, "--queue", tmp_path, port=port) as server:
        pages = [visit(f"{server.url}/review") for _ in range(2)]
        assert shown(pages[0]) != shown(pages[1])
        pages[0].keyboard.press("1")
        expect(pages[0].locator("#saving")).to_have_text("Saved")
        server.process.kill()
        server.process.join()
    for page in pages:  # they have the next images already
        page.keyboard.type("22")
        expect(page.locator("#saving")).to_have_text("Not yet saved: 2")
    pages[1].goto("about:blank")
    with served(BUNDLE, "--queue", tmp_path, port=port):
        pages[1].goto(f"{server.url}/review")
        until(lambda: sum(map(bool, decisions(queue))) == 5)
    assert sorted(each.label for each in decisions(queue) if each) == ["ring", *["wave"] * 4]


@pytest.mark.parametrize("name", ["127.0.0.1", "localhost"])
def test_another_sites_page_cannot_drive_it(browser, tmp_path, name):
    queue, script = (
        waiting(tmp_path / "queue", 1),
        """url => fetch(url + "/api/v1/review/take",
        {method: "POST", mode: "no-cors", body: '{"reviewer": "other"}'}).catch(() => null)""",
    )
    with (
        served(BUNDLE, "--queue", queue.folder) as server,
        mirror(tmp_path) as site,
        browser.new_page() as page,
    ):
        page.goto(site.url.replace("127.0.0.1", name))
        page.evaluate(script, server.url)
        assert server.post("review/take", json={"reviewer": "own"}).json()["held"]
