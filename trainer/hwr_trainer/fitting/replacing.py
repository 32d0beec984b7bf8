"""Compares a model's lexicon with a new edition of its list."""

import logging
from collections.abc import Collection, Iterator, Sequence

from hwr_runtime.text.codes import all_codes
from hwr_trainer.errors import DataError
from hwr_trainer.store.model import Model, StoredClass

_MANY = 100  # classes; to drop more, and most of the model, is taken for a mistake
_SHOWN = 5

_log = logging.getLogger("hwr")


def dropped(model: Model, listed: Collection[str], is_replacing: bool, name: str) -> list[str]:
    """Return the labels to remove. If the list only adds, warn of them. Raises DataError."""
    missing = [entry.label for entry in model.classes if entry.label not in listed]
    is_most = 2 * len(missing) > len(model.classes)
    if is_replacing and is_most and len(missing) > _MANY:
        raise DataError(
            f"{name}: the list lacks {len(missing)} of its {len(model.classes)} names; "
            "--replace takes the whole list, and fit makes a new model"
        )
    if missing and not (is_replacing or is_most):
        message = "%s: %d names are not in this list, and stay; --replace removes them: %s"
        _log.warning(message, name, len(missing), ", ".join(missing[:_SHOWN]))
    return missing if is_replacing else []


def changes(old: Sequence[StoredClass], new: Sequence[StoredClass]) -> Iterator[str]:
    """Yield a line for each class that is added, renamed, changed or removed."""
    before, after = ({entry.label: entry for entry in own} for own in (old, new))
    gone = {label: entry for label, entry in before.items() if label not in after}
    for entry in new:
        renamed = [gone.pop(x).label for x in entry.spellings if x in gone]
        if renamed:
            yield f"renamed {', '.join(renamed)}: now {_described(entry)}"
        elif entry.label not in before:
            yield f"added {_described(entry)}"
        elif (was := _described(before[entry.label])) != _described(entry):
            yield f"changed {was}: now {_described(entry)}"
    for entry in gone.values():
        yield f"removed {_described(entry)}" + f", with its {entry.samples} samples" * bool(
            entry.samples
        )


def _described(entry: StoredClass) -> str:
    details = *entry.spellings, *all_codes(entry), *(region.name for region in entry.regions)
    return entry.label + f" ({', '.join(details)})" * bool(details)
