"""From a bundle's file to a model that is ready to be asked."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.words.loading import scorer_of
from hwr_runtime.words.scoring import Scorer


@dataclass(frozen=True)
class LoadedModel:
    """Everything that one call needs, so that a swap is one assignment."""

    scorer: Scorer
    indices: dict[str, int]
    codes: Mapping[str, str]
    retired: frozenset[str] = frozenset()
    """Labels of the models that it followed. A caller may not yet know that they are gone."""

    @classmethod
    def of(cls, scorer: Scorer) -> "LoadedModel":
        indices = {entry.label: index for index, entry in enumerate(scorer.classes)}
        codes = {entry.label: entry.code for entry in scorer.classes if entry.code}
        return cls(scorer, indices, MappingProxyType(codes))


def load_scorer(path: Path) -> Scorer:
    with open_bundle(path) as bundle:
        for part in bundle.manifest.parts:
            if part.startswith("probes"):  # unused here, but a damaged file is not to be trusted
                bundle.read(part)
        return scorer_of(bundle)
