"""The HTML report, as Chromium shows it."""

import pytest

from drawing import draw
from hwr_export import export
from hwr_trainer import Sample, evaluate, fit, study
from hwr_trainer.cli import main

HOSTILE, ARABIC = '<b>&"</td><script>alert(1)</script>', "سيدي بوزيد 2"
LABELS = {"ring": HOSTILE, "wave": ARABIC, "zed": "<b>&"}
TRAIN = [Sample(draw(x, hand), label) for x, label in LABELS.items() for hand in range(4)]
TEST = [Sample(draw(x, 9), label) for x, label in LABELS.items()]
TEST += [
    Sample(draw("ring", 10), ARABIC, origin="<i>.csv:2"),
    Sample(draw("wave", 10), "<b>&"),
    Sample(draw("wave", 11), "<b>&"),
]


@pytest.fixture(scope="module", params=["evaluate", "study"])
def page(request, browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    path = folder / "a.html"
    if request.param == "study":
        study("fusion", TRAIN, test=TEST, recipe="gradients", report=path, jobs=1)
    else:
        fit(folder / "model", TRAIN, recipe="gradients", jobs=1)
        export(folder / "model", folder / "a.hwr")
        evaluate(folder / "a.hwr", TEST, report=path)
    page = browser.new_context(offline=True).new_page()
    page.trouble = []
    page.on("console", lambda message: page.trouble.append(message.text))
    page.on("requestfailed", lambda request: page.trouble.append(request.url))
    page.goto(path.as_uri())
    page.evaluate("document.fonts.ready")
    return page


def rows(page, title):
    section = page.locator("section", has=page.get_by_role("heading", name=title, exact=True))
    return [row.locator("td").all_inner_texts() for row in section.locator("tbody tr").all()]


def test_the_page_needs_nothing_else_and_all_its_pictures_show(page):
    assert not page.trouble
    assert page.evaluate("[...document.images].every(i => i.src.startsWith('data:'))")
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 5
    assert min(widths) > 0


def test_it_gives_the_accuracy_and_the_confused_pairs(page):
    assert rows(page, "Accuracy")[0] == ["Top-1", "50.00", "18.76 to 81.24", "3 of 6"]
    assert rows(page, "Most confused pairs") == [["<b>&", ARABIC, "2"], [ARABIC, HOSTILE, "1"]]
    assert {"Read rate against error rate", "Reliability"} <= {
        *page.locator("h2").all_inner_texts()
    }


def test_a_mistake_shows_each_members_opinion(page):
    text = page.locator("figure", has_text="<i>.csv:2").inner_text()
    assert all(f"{member}\t{HOSTILE}" in text for member in ("box", "moments", "equimass"))


def test_labels_stay_text(page):
    assert page.locator("b, i, script").count() == 0


def test_arabic_is_joined_and_right_to_left_everywhere(page):
    found = page.evaluate(
        """label => {
            const box = (node, start, end) => {
                const range = new Range();
                range.setStart(node, start);
                range.setEnd(node, end);
                return range.getBoundingClientRect();
            };
            const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
            const found = [];
            while (walker.nextNode()) {
                const node = walker.currentNode;
                if (node.data !== label) continue;
                const places = [0, 3, 5, 11].map(i => box(node, i, i + 1).left);
                const joined = box(node, 0, 4).width;
                node.data = [...label].join('\\u200c');
                found.push({places, joined, apart: box(node, 0, 7).width});
                node.data = label;
            }
            return found;
        }""",
        ARABIC,
    )
    assert len(found) == page.content().count(ARABIC) >= 5
    for each in found:
        assert each["places"] == sorted(each["places"], reverse=True)
        assert each["joined"] < 0.85 * each["apart"]
    assert page.evaluate("[...document.fonts].map(font => font.status)") == ["loaded"]


def test_a_long_label_does_not_widen_a_narrow_screen(page):
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_a_report_cannot_take_the_place_of_a_manifest(bundle, manifest):
    before = manifest.read_bytes()
    with pytest.raises(SystemExit, match="2"):
        main(["evaluate", str(bundle), str(manifest), "--report", str(manifest)])
    assert manifest.read_bytes() == before
