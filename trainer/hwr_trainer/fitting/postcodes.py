"""Checks that a lexicon's codes are what an address's postcode can be."""

import logging

from hwr_runtime.documents.spec import Address
from hwr_runtime.fields.kinds import NumberField
from hwr_runtime.text.codes import all_codes, digits_of
from hwr_trainer.store.model import Model

_log = logging.getLogger("hwr")


def warn_of_towns_without_postcodes(model: Model, name: str) -> None:
    """Letters to those towns can never be accepted. `name` is the model's, for the message."""
    if not (model.form and isinstance(address := model.form.document, Address)):
        return
    field = model.form.fields[address.postcode]
    lengths = field.digits if isinstance(field, NumberField) and field.digits else ()
    codes = {x.label: map(digits_of, all_codes(x)) for x in model.classes}
    if lacking := [x for x, own in codes.items() if not any(len(code) in lengths for code in own)]:
        _log.warning(
            "%s: %d of %d towns, such as %r, have no code of %s digits, so their letters go to a "
            "person; a spreadsheet may have dropped leading zeros",
            *(name, len(lacking), len(codes), lacking[0], " or ".join(map(str, lengths))),
        )
