"""Works the review page as a person does. Pauses pass on the browser's clock, and cost no time."""

from playwright.sync_api import expect

from fleets import until


def hurries(page, milliseconds, condition):
    """Put the clock forward, by so much at a time, until a condition holds."""
    until(lambda: condition() or page.clock.run_for(milliseconds))


def looks(page):
    """Wait until the item takes answers, and return its id."""
    expect(page.locator("#desk")).to_be_visible()
    hurries(page, 500, lambda: page.get_attribute("#choices", "aria-busy") == "false")
    return page.get_attribute("#desk", "data-item")


def types(page, text, pause=0):
    """`pause` is the milliseconds between keys."""
    for keys in text if pause else [text]:
        page.keyboard.type(keys)
        page.clock.run_for(pause)


def marks(page, text):
    """Go down to the first row that shows a text."""
    row = page.locator("#choices li", has_text=text).first
    for _ in range(int(row.get_attribute("id").removeprefix("row-")) + 1):
        page.keyboard.press("ArrowDown")
    expect(row).to_have_class("chosen")


def enters(page):
    """Press Enter, and wait for the item to go."""
    item = looks(page)
    page.keyboard.press("Enter")
    expect(page.locator("#desk")).not_to_have_attribute("data-item", item)


def adds_name(page, name, code):
    """Type a new name and its code, short of the last Enter."""
    looks(page)
    types(page, f"{name}\n")
    expect(page.locator("#code")).to_be_focused()
    looks(page)
    types(page, code)
