"""Keeps an adapted network from losing what it knew, and reports its errors before and after."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from torch import nn

from hwr_trainer.network.weights import blend, copy_of_weights

_RETREATS = (1, 0.7, 0.4)  # of the share of the new weights that was asked for
# An error may rise by chance by this much: in points, and as a share of itself.
_CHANCE = (0.25, 0.04)

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Change:
    """An error on some images, in percent."""

    what: str
    before: float
    after: float

    @property
    def is_worse(self) -> bool:
        return self.after - self.before > _CHANCE[0] + _CHANCE[1] * self.before

    def __str__(self) -> str:
        verdict = ", which is worse" * self.is_worse
        return f"{self.what}: {self.before:.1f} % before, {self.after:.1f} % after{verdict}"


class Adaptation:
    """Remembers a network as it is before training, with its errors."""

    def __init__(self, model: nn.Module, errors: Callable[[nn.Module], dict[str, float]]) -> None:
        self._model, self._errors = model, errors
        self._weights, self._before = copy_of_weights(model), errors(model.eval())

    def finish(self, kept: float) -> list[Change]:
        """Average the trained weights, with the share `kept`, and those from before.

        While any error is worse, a smaller share is tried. A share of 1 stands as it is.
        """
        trained = copy_of_weights(self._model)
        for factor in _RETREATS:
            blend(self._model, trained, 0)
            blend(self._model, self._weights, kept * factor)
            after = self._errors(self._model)
            changes = [Change(what, before, after[what]) for what, before in self._before.items()]
            if kept == 1 or not any(each.is_worse for each in changes):
                break
        if factor < 1:
            _log.info("the new weights count for %.0f %%, as more did harm", 100 * kept * factor)
        return changes
