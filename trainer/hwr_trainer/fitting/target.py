"""The release of hwr that a model's devices run, which limits what the model may use."""

from dataclasses import dataclass

from hwr_runtime._internal.releases import release_needed
from hwr_runtime.bundle.manifest import RELEASES
from hwr_runtime.version import FIRST_RELEASE, release_order
from hwr_trainer.errors import RecipeError
from hwr_trainer.recipes.settings import Value
from hwr_trainer.store.model import Model


@dataclass(frozen=True)
class Target:
    """Raises RecipeError for a release that does not exist."""

    release: str | None
    """None sets no limit."""

    def __post_init__(self) -> None:
        if self.release is not None and self.release not in RELEASES:
            raise RecipeError(f"runtime must be one of {', '.join(RELEASES)}, not {self.release!r}")

    @property
    def settings(self) -> dict[str, Value]:
        """What the default recipe needs changed to suit that release."""
        return {"cleaning": 1} if self.release == FIRST_RELEASE else {}

    def fitted(self, model: Model) -> Model:
        """Return a model without provinces, unless it sorts mail: older releases refuse them."""
        is_older = self.release and self.release != RELEASES[-1]
        return model.without_regions() if is_older or not model.sorts_mail else model

    def require(self, parts: object, name: str) -> None:
        """Raise RecipeError unless that release reads some parts of the model `name`."""
        needed = release_needed(parts)
        if self.release and release_order(needed) > release_order(self.release):
            what = (
                "forms, several codes for one name, or the recipe's newer keys"
                if self.release == FIRST_RELEASE
                else "members, fields without zones, languages, rules, code lines or other keys "
                "that docs/formats.md lists under format 3"
            )
            raise RecipeError(
                f"{name}: would need hwr {needed} on devices; {self.release} has no {what}"
            )
