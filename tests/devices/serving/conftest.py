import pytest

from hwr_export import export
from hwr_runtime.review.queue import Queue
from hwr_trainer import Word, fit
from queues import served

FORM = """
fields.figures = { kind = "amount-in-figures", currency = "dzd" }
fields.millimes = { kind = "amount-in-figures", currency = "TND" }
fields.date = { kind = "date" }
fields.town = { kind = "name" }
fields.postcode = { kind = "number", digits = [5] }
document = { kind = "address", town = "town", postcode = "postcode" }
"""
TOWNS = [
    Word("وهران", code="31000"),
    Word("قسنطينة", code="25000"),
    Word("الشريعة", codes=("09027", "12002")),
]


@pytest.fixture(scope="session")
def office_model(tmp_path_factory):
    """A model for envelopes that has amounts and dates too. Its bundle is beside it."""
    folder = tmp_path_factory.mktemp("office")
    (folder / "form.toml").write_text(FORM)
    fit(folder / "model", form=folder / "form.toml", lexicon=TOWNS, runtime="0.2.0", jobs=1)
    export(folder / "model", folder / "model.hwr")
    return folder / "model"


@pytest.fixture(scope="session")
def _office(office_model):
    queue = Queue(office_model.with_name("queue"))
    with served(office_model.with_suffix(".hwr"), "--queue", queue.folder) as running:
        running.queue = queue
        yield running


@pytest.fixture
def office(_office):
    """A server of that model, whose `queue` is empty."""
    with _office.queue.transaction() as db:
        db.execute("DELETE FROM items")
    return _office
