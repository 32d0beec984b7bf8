"""What a typed answer is taken to mean, through the routes `check` and `decide`."""

import json

import pytest

from hwr_runtime.review.items import Decision, Subject
from queues import entry
from writing import figures

KINDS = {"figures": "amount-in-figures", "millimes": "amount-in-figures", "date": "date"}
ENVELOPE = Subject("address", pair=("town", "postcode"))


def holding(office, subject):
    """Hold one item, and return a function that posts an answer to one of its routes."""
    item, png = entry(figures("12"), subject=subject)
    office.queue.add([(item, png)])
    office.post("review/take", json={"reviewer": "a"})
    return lambda route, **answer: office.post(
        f"review/{item.id}/{route}", body=json.dumps({"reviewer": "a"} | answer)
    )


MEANINGS = {
    "figures": {
        **dict.fromkeys(["1258,75", "١٢٥٨,٧٥", "١٢٥٨٫٧٥", "1.258,75", "1,258.75"], "1258.75"),
        **dict.fromkeys(["95 000", "95,000", "٩٥٬٠٠٠", "95\u202f000,00", "#95000#"], "95000.00"),
        **dict.fromkeys(["1500 DA", "١٥٠٠ د.ج", "1'500", "01500", "۱۵۰۰"], "1500.00"),
        **dict.fromkeys(["123 456 دج", "دج 123 456", "١٢٣ ٤٥٦ د.ج", "123 456 دينار"], "123456.00"),
        **dict.fromkeys(["1 500,50 دج", "1500 دج 50", "1500 , 50 دج"], "1500.50"),
        "4.720,00": "4720.00",
        "95.000": "95000.00 95.00",
        "12 50": "1250.00 12.50",
        **dict.fromkeys(["-500", "5e3", "1,2,3", "12,3456", "0", "15*00", "½", "1²", "ten"], ""),
    },
    "millimes": {
        "1,250": "1250.000 1.250",
        "1.250,500": "1250.500",
        "12,5": "12.500",
        "120 د.ت 500": "120.500",
    },
    "date": {
        **dict.fromkeys(["20/12/2026", "2026-12-20", "20.12.26", "٢٠٢٦/١٢/٢٠"], "2026-12-20"),
        "1/2/2026": "2026-02-01",
        **dict.fromkeys(["31/04/2026", "20/12", "13/13/2026", "1447-05-12"], ""),
    },
}


@pytest.mark.parametrize("field", MEANINGS)
def test_a_typed_value_means_what_it_would_on_paper(office, field):
    post = holding(office, Subject(KINDS[field], field))
    answers = {text: post("check", label=text).json() for text in MEANINGS[field]}
    found = {x: " ".join(y["label"] for y in z.get("meanings", ())) for x, z in answers.items()}
    assert found == MEANINGS[field]
    assert all("such as" in answers[text]["error"] for text in found if not found[text])


@pytest.mark.parametrize(
    ("field", "label", "stored"),
    [
        ("figures", "95.000", None),
        ("figures", "4.720,00", "4720.00"),
        ("figures", " ٠١٢ ", "12.00"),
        ("millimes", "95.000", "95.000"),
        ("millimes", "95,000", None),
        *(("figures", each, None) for each in ("", "1\x002", "\ud800")),
    ],
)
def test_only_a_text_with_one_meaning_or_a_very_label_is_stored(office, field, label, stored):
    status = holding(office, Subject(KINDS[field], field))("decide", label=label).status
    assert status == (204 if stored else 400)
    assert office.queue.items()[0].decision == (stored and Decision(stored))


def test_an_odd_name_or_code_gets_a_warning(office):
    post = holding(office, ENVELOPE)
    for label, code, causes in (
        ("تندوف", "37000", []),
        ("قسنطينه", "٢٥٠٠٠", []),
        ("تندوف", "31000", ["code-of-another"]),
        ("وهران", "37000", ["other-code"]),
        ("وهران", "25 000", ["code-of-another", "other-code"]),
        ("تندوف 37000", None, ["not-a-name"]),
        ("37000", None, ["no-town"]),
    ):
        warnings = post("check", label=label, code=code).json()["warnings"]
        assert [each["cause"] for each in warnings] == causes, label


def test_a_town_is_stored_with_its_code_and_only_a_document_can_be_a_mismatch(office):
    post = holding(office, ENVELOPE)
    assert post("decide", label="وهران", mismatch=True).status == 400
    assert post("decide", label="وهران", reviewer="another").status == 409
    assert post("decide", label="وهران").status == 204
    assert office.queue.items()[0].decision == Decision("وهران", "31000")
    office.queue.delete(office.queue.items()[0].id)
    post = holding(office, Subject())
    assert post("decide", mismatch=True).status == 400
    assert post("check", label="37000").json()["warnings"][0]["cause"] == "not-a-name"
