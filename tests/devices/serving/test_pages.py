"""The pages of hwr-serve in one Chromium: the desk as a clerk uses it, and then the try page."""

import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

import fleets
from clerks import adds_name, enters, hurries, looks, marks, types
from drawing import FIGURES, draw
from fleets import free_port, mirror, until
from hwr_runtime import Candidate, Result
from hwr_runtime.review.desk import Desk
from hwr_runtime.review.items import Decision, Subject
from hwr_runtime.review.queue import Queue
from hwr_runtime.review.rates import rates_of
from hwr_trainer import learn
from queues import entry, served, waiting
from writing import figures

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[2] / "stored"
DROP_A_FOLDER = """() => document.ondrop({preventDefault() {}, dataTransfer: {
    files: [new File([], "scans")], items: [{webkitGetAsEntry: () => ({isDirectory: true})}]}})"""
MARKUP = '<img src=x onerror="document.title=1">'
CHEQUE = Subject("cheque", pair=("figures", "words"))
ENVELOPE = Subject("address", pair=("town", "postcode"))
HUMAN = 500  # milliseconds between keys


def decisions(queue):
    return [item.decision for item in queue.items()]


def result(*labels, **more):
    return Result(
        label=labels[0], candidates=tuple(Candidate(label=x, score=0.5) for x in labels), **more
    )


def differing(subject, first, second):
    """The result for a document whose two fields differ."""
    own = result(first, box=(0, 0, 30, 20), confidence=0.9), result(second, box=(9, 20, 60, 40))
    return result(first, reason="mismatch", fields=dict(zip(subject.pair, own, strict=True)))


def at_the_desk(visit, office, count, **more):
    waiting(office.queue.folder, count, **more)
    looks(page := visit(f"{office.url}/review"))
    return page


def saved(page, queue):
    expect(page.locator("#saving")).to_have_text("Saved")
    return decisions(queue)


def test_amounts_are_typed_at_any_speed_and_shown_before_they_are_stored(visit, office):
    page = at_the_desk(visit, office, 5, read=("7.00", "8.00"), subject=CHEQUE)
    for text, pause, shown in (("1 500", HUMAN, "1 500.00"), ("10000", 120, "10 000.00")):
        item = looks(page)
        types(page, text, pause)
        expect(page.locator(".chosen")).to_have_text(shown)
        assert looks(page) == item
        enters(page)
    item = looks(page)
    types(page, " 95.000\n")
    expect(page.locator("#hint")).to_contain_text("Which is it? Mark an answer")
    expect(page.locator("#choices .label")).to_have_text(["95 000.00", "95.00"])
    marks(page, "95 000.00")
    enters(page)
    item = looks(page)
    types(page, "12,3456\n")
    expect(page.locator("#hint")).to_have_text(
        "Type the amount in figures, such as \u20681258.75\u2069."
    )
    page.click("#language")
    expect(page.locator("#hint")).to_contain_text("اكتب المبلغ بالأرقام")
    page.click("#language")
    page.keyboard.press("Escape")
    assert looks(page) == item
    types(page, "١٢٥٨,٧٥\n")  # with an Enter that overtakes the server's answer
    expect(page.locator("#last")).to_contain_text("1 258.75")
    labels = "1500.00", "10000.00", "95000.00", "1258.75"
    assert saved(page, office.queue) == [*map(Decision, labels), None]


def test_no_key_or_click_for_one_item_lands_on_the_next(visit, office):
    page = at_the_desk(visit, office, 4, read=("7.00", "8.00"), subject=CHEQUE)
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 60)
    page.locator("#choices li").first.dblclick()
    page.clock.run_for(300)
    page.locator("#choices li").first.click()
    second = looks(page)
    marks(page, "8.00")
    for key in ("Enter", "Enter", "ArrowDown", "Enter", "5", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#hint")).to_contain_text("only just appeared")
    third = looks(page)
    for key in ("Backspace", "Backspace", "Enter", "Enter"):
        page.keyboard.press(key)
    assert looks(page) == third
    assert saved(page, office.queue) == [Decision("7.00"), Decision("8.00"), None, None]
    page.keyboard.press("Control+z")
    assert looks(page) == second
    until(lambda: decisions(office.queue)[1] is None)

    types(page, "15")  # and the item is lost in the middle of its amount
    office.queue.delete(second)
    hurries(page, 5000, lambda: "gone to another" in page.inner_text("#hint"))
    types(page, "00\n")
    assert looks(page) == third
    assert decisions(office.queue) == [Decision("7.00"), None, None]


def test_an_envelope_shows_the_province_that_is_sure(visit, office):
    result = replace(differing(CHEQUE, "1.00", "2.00"), region="<b>تلمسان")
    page = at_the_desk(visit, office, 1, subject=CHEQUE, result=result)
    expect(page.locator("#region")).to_contain_text("<b>تلمسان")


def test_a_cheque_that_differs_shows_why_with_both_fields_enlarged(visit, office):
    page = at_the_desk(
        visit, office, 1, subject=CHEQUE, result=differing(CHEQUE, "95000.00", "5000.00")
    )
    expect(page.locator("#reason")).to_have_text("the two fields differ")
    expect(page.locator("#readings .label")).to_have_text(["5 000.00", "95 000.00"])
    expect(page.locator("#choices .label")).to_have_text(["95 000.00", "5 000.00"])
    scales = "all => all.map(x => x.clientWidth / (x.naturalWidth ?? x.width))"
    whole, *fields = page.locator("#scan, #readings canvas").evaluate_all(scales)
    assert len(fields) == 2 and min(fields) > whole
    page.keyboard.press("PageUp")
    assert page.locator("#scan").evaluate_all(scales) == [pytest.approx(1.5 * whole, rel=0.02)]
    marks(page, "The figures and the words differ")
    enters(page)
    assert saved(page, office.queue) == [Decision(mismatch=True)]


def test_envelopes_are_reviewed_and_then_learnt_from(visit, office, office_model, tmp_path):
    page = at_the_desk(
        visit, office, 6, subject=ENVELOPE, result=differing(ENVELOPE, "الشريعة", "31000")
    )
    expect(page.locator("#choices .code")).to_have_text(["09027", "12002", "31000"])
    marks(page, "12002")
    enters(page)
    looks(page)
    types(page, "25000", HUMAN)
    expect(page.locator(".chosen")).to_have_text("قسنطينة25000")
    enters(page)
    looks(page)
    types(page, "37000\n")
    expect(page.locator("#hint")).to_contain_text("No town has the postcode")
    page.keyboard.press("Escape")
    adds_name(page, "تندوف", "31000\n")
    expect(page.locator("#hint")).to_contain_text("is the code of \u2068وهران")
    page.fill("#code", "37000")
    held = []
    page.route("**/decide", lambda route: held.append(route), times=1)
    enters(page)
    looks(page)
    types(page, "تندوف")  # which is found, although its decision is slow to reach the server
    page.evaluate("new Promise(requestAnimationFrame)")
    held[0].continue_()
    expect(page.locator(".chosen")).to_have_text("تندوف37000")
    enters(page)
    for words in ("The town and the postcode differ", "Illegible"):
        looks(page)
        marks(page, words)
        enters(page)
    towns = [("الشريعة", "12002"), ("قسنطينة", "25000"), *[("تندوف", "37000")] * 2]
    expected = [*(Decision(*each) for each in towns), Decision(mismatch=True), Decision()]
    assert saved(page, office.queue) == expected
    learnt = learn(shutil.copytree(office_model, tmp_path / "model"), office.queue.folder, jobs=1)
    assert (learnt.decisions, learnt.names) == (6, ("تندوف",))


def test_markup_stays_text_and_a_part_of_a_name_chooses_nothing(visit, office):
    office.queue.add([entry(draw("ring"), why="sampled", read=(MARKUP, "wave"))])
    looks(page := visit(f"{office.url}/review"))
    expect(page.locator("#choices .label").first).to_have_text(MARKUP)
    types(page, "وه\n")
    expect(page.locator("#hint")).to_contain_text("Mark an answer")
    held = []
    page.route("**/lexicon?*", lambda route: held.append(route), times=1)
    with page.expect_request("**/lexicon?*"):
        page.fill("#typed", "وهران")
    types(page, "\nx")  # a key overtakes the slow search, and the Enter that waits for it
    expect(page.locator(".chosen")).to_have_text("وهرانxNew name")
    with page.expect_request_finished():
        held[0].continue_()
    page.keyboard.press("Escape")
    marks(page, "wave")
    enters(page)
    expect(page.locator("#error-rate")).to_contain_text("20.7")  # Wilson's lower bound for 1 of 1
    assert (page.title(), decisions(office.queue)) == ("hwr", [Decision("wave")])


def test_an_empty_desk_says_what_happens_next_and_does_not_flicker(visit, office):
    (other := Desk(waiting(office.queue.folder, 2), "another clerk")).take(2)
    page = visit(f"{office.url}/review")
    expect(empty := page.locator("#empty")).to_contain_text("Other reviewers hold all")
    for key in other.take(2)[0]:
        other.decide(key, Decision())
    page.route("**/take", lambda route: None, times=1)
    with page.expect_request("**/take") as polling:
        page.clock.run_for(5000)
    assert empty.is_visible() and "Other reviewers" in empty.inner_text() and polling.value
    page.reload()
    expect(empty).to_contain_text("Nothing is waiting. New items will appear")


def test_each_tab_hears_of_its_own_troubles_and_nothing_is_lost_while_the_server_is_away(
    visit, office_model, tmp_path
):
    queue, port = waiting(tmp_path, 8, read=("7.00", "8.00"), subject=CHEQUE), free_port()
    server = office_model.with_suffix(".hwr"), "--queue", tmp_path
    with served(*server, port=port) as running:
        lost = looks(first := visit(f"{running.url}/review"))
        second = visit(f"{running.url}/review", beside=first)
        assert looks(second) != lost
        running.process.kill()
        running.process.join()
    queue.delete(lost)
    for page in (first, second, second):  # they have the next images already
        looks(page)
        marks(page, "8.00")
        enters(page)
    item = looks(first)
    types(first, "12,3456\n")
    expect(first.locator("#hint")).to_contain_text("is not stored")
    expect(second.locator("#saving")).to_have_text("Not yet saved: \u20682\u2069")
    second.goto("about:blank")  # with two decisions, which any other tab must now send
    with served(*server, port=port):
        second.goto(f"{running.url}/review")
        first.clock.run_for(1000)
        expect(first.locator("#notice")).to_contain_text("Not saved")
        expect(first.locator("#hint")).to_contain_text("Type the amount in figures")
        until(lambda: decisions(queue).count(Decision("8.00")) == 2)
        assert looks(first) == item and sum(map(bool, decisions(queue))) == 2
        expect(first.locator("#saving")).to_have_text("Not saved")
        expect(second.locator("#notice")).to_be_hidden()


def test_another_sites_page_cannot_drive_it(browser, office, tmp_path):
    waiting(office.queue.folder, 1)
    script = """url => fetch(url + "/api/v1/review/take",
        {method: "POST", mode: "no-cors", body: '{"reviewer": "other"}'}).catch(() => null)"""
    with mirror(tmp_path) as site, browser.new_page() as page:
        for name in ("127.0.0.1", "localhost"):
            page.goto(site.url.replace("127.0.0.1", name))
            page.evaluate(script, office.url)
    assert office.post("review/take", json={"reviewer": "own"}).json()["held"]


def writes(page, points):
    """`points` are in pixels from the corner of the white box."""
    box = page.locator("#sheet").bounding_box()
    first, *rest = [(box["x"] + x, box["y"] + y) for x, y in points]
    page.mouse.move(*first)
    page.mouse.down()
    for point in rest:
        page.mouse.move(*point)
    page.mouse.up()
    page.clock.run_for(500)


def test_writing_is_read_and_the_page_follows_its_language_and_the_model(visit, tmp_path):
    current = Path(shutil.copy(STORED / "bundle-1.hwr", tmp_path))
    Image.fromarray(draw("comb")).save(tmp_path / "comb.png")
    with served(current, "--queue", tmp_path / "queue") as server:
        page = visit(server.url)
        expect(page.locator("#subject option")).to_have_count(1)
        writes(page, FIGURES["ring"][0][::3] * (260, 130) + (200, 60))
        expect(page.locator(".best")).to_have_text("ring007")
        expect(page.locator(".rival").first).to_have_text("wave")
        page.click("#language")
        expect(page.locator("#answer h2")).to_contain_text("بدائل")
        assert (
            page.locator("#answer").bounding_box()["x"] < page.locator("#pad").bounding_box()["x"]
        )

        page.set_input_files("#file", tmp_path / "comb.png")
        expect(page.locator(".card.rejected")).to_contain_text("غير مقبول")
        page.dblclick("#keep")
        until(Queue(tmp_path / "queue").items)
        Path(shutil.copy(STORED / "form-bundle-2.hwr", tmp_path)).replace(current)
        until(lambda: server.get("api/v1/model").json()["fields"])
        page.clock.run_for(5000)
        expect(page.locator("#subject option")).to_have_count(3)
    rates = rates_of(Queue(tmp_path / "queue"))
    assert (rates.waiting, rates.read) == (1, 1)


def test_on_a_phone_all_of_the_pad_takes_ink_and_a_scan_is_still_a_page(visit, office, tmp_path):
    first, second = Image.fromarray(figures("25000")), Image.fromarray(figures("31"))
    first.save(tmp_path / "two.tif", save_all=True, append_images=[second])
    (tmp_path / "notes.txt").write_text("no image")
    page = visit(office.url, viewport={"width": 390, "height": 800})
    expect(page.locator("#subject")).to_have_value("document=true")
    page.set_input_files("#file", tmp_path / "notes.txt")
    expect(page.locator("#notice")).to_contain_text("not an image")
    place = page.locator("#pad").bounding_box()
    assert place == pytest.approx(page.locator("#sheet").bounding_box(), abs=2)
    page.click("#language")
    expect(page.locator("#notice")).to_contain_text("ليست صورة")
    assert "الرمز البريدي" in page.locator("#subject option").all_inner_texts()
    page.click("#language")
    page.evaluate(DROP_A_FOLDER)
    expect(page.locator("#notice")).to_contain_text("is a folder")

    held = []
    page.route("**/read?*", lambda route: held.append(route), times=1)
    with page.expect_request("**/read?*"):
        writes(page, [(20, 20), (40, 220)])
    expect(page.locator(".busy")).to_have_text("Reading…")
    assert page.locator("#pad").bounding_box() == place
    held[0].continue_()
    page.select_option("#subject", "field=postcode")
    expect(page.locator("#boxes rect")).to_have_count(1)

    with page.expect_request("**/read?document=true&*page=1&*"):
        page.set_input_files("#file", tmp_path / "two.tif")
    page.fill("#page", "2")
    with page.expect_request("**/read?document=true&*page=2&*"):
        page.press("#page", "Enter")
    assert page.evaluate("scan.naturalWidth") == second.width


def test_a_wrong_token_is_called_wrong_and_each_page_asks_for_its_own(visit, tmp_path):
    tokens = partial(fleets.environment, HWR_SERVE_TOKEN="s" * 16, HWR_REVIEW_TOKEN="r" * 16)
    with served(STORED / "bundle-1.hwr", "--queue", tmp_path, fault=tokens) as server:
        page = visit(server.url)
        for token, is_after_a_wrong_one in (("wrong", False), ("s" * 16, True)):
            expect(page.locator("#token")).to_be_focused()
            assert page.locator("#wrong-token").is_visible() == is_after_a_wrong_one
            page.keyboard.press("Escape")
            page.keyboard.type(f"{token}\n")
        expect(page.locator("#subject option")).to_have_count(1)
        page.click("a[href=review]")
        page.fill("#token", "r" * 16)
        page.press("#token", "Enter")
        expect(page.locator("#empty")).to_contain_text("Nothing is waiting")
