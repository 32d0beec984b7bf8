"""Fits a model's confidence and its thresholds to trials. docs/confidence.md has the method.

`outcomes` makes right and wrong answers of the trials, `fitting` fits the confidence to those, and
`scans` selects the user's scans that are fit to calibrate on. `fields` does all that for a form,
from its `answers`, and also refits its `fusion` and guards against `altered` pages.
`aim` is what the user asks for, and `bound` chooses a threshold whose rate is assured.
"""

import logging

from hwr_runtime.decision.calibration import Calibration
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
    if not (form := model.form):
        return
    # A document's two fields decide through it, so it is what needs calibrating.
    joined = form.document.field_names if form.document else []
    names = [k for k, x in form.fields.items() if k not in joined and _is_generic(x.confidence)]
    whole = ["the document"] if form.document and _is_generic(form.document.confidence) else []
    for what, flag in ((whole, "--document"), (names, "--field")):
        if what:
            _log.warning(
                "%s: the calibration of %s is generic, so no error rate is assured; run hwr-train "
                "calibrate %s on labelled scans",
                *(folder.path, ", ".join(what), flag),
            )


def _is_generic(calibration: Calibration | None) -> bool:
    return not calibration or calibration.basis == "generic"
