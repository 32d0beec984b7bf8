"""Fits a model's confidence and its thresholds to trials. docs/confidence.md has the method.

`outcomes` makes right and wrong answers of the trials, `fitting` fits the confidence to those, and
`scans` selects the user's scans that are fit to calibrate on. `fields` does so for a form's field.
`aim` is what the user asks for, and `bound` chooses a threshold whose rate is assured.
"""

import logging

from hwr_trainer.store.model import Model, ModelFolder

_log = logging.getLogger("hwr")


def warn_if_generic(folder: ModelFolder, model: Model) -> None:
    """Warn of the classes whose confidence was not fitted to the user's own scans."""
    confidence = model.recipe.confidence
    if count := sum(confidence.of(entry.enrolled).basis == "generic" for entry in model.classes):
        _log.warning(
            "%s: the calibration of %d of %d classes is generic, so their error rate is not "
            "assured; run hwr-train calibrate on labelled scans",
            *(folder.path, count, len(model.classes)),
        )
    fields = model.form.fields if model.form else {}
    if names := [
        k for k, x in fields.items() if not x.confidence or x.confidence.basis == "generic"
    ]:
        _log.warning(
            "%s: the calibration of %s is generic, so no error rate is assured; run hwr-train "
            "calibrate --field on labelled scans",
            *(folder.path, ", ".join(names)),
        )
