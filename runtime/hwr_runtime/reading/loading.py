"""Loads a bundle file into a model that is ready to recognise images."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

from hwr_runtime.bundle.reader import open_bundle
from hwr_runtime.words.loading import scorer_of
from hwr_runtime.words.scoring import Scorer


@dataclass(frozen=True)
class LoadedModel:
    """A scorer with its label look-ups, held together so that an update is one assignment."""

    scorer: Scorer
    indices: dict[str, int]
    """Each label's index in the lexicon."""
    codes: Mapping[str, str]
    """The code of each label that has one."""
    retired: frozenset[str] = frozenset()
    """Labels that updates have removed. A caller may not yet know, and still allow them."""

    @classmethod
    def of(cls, scorer: Scorer) -> "LoadedModel":
        indices = {entry.label: index for index, entry in enumerate(scorer.classes)}
        codes = {entry.label: entry.code for entry in scorer.classes if entry.code}
        return cls(scorer, indices, MappingProxyType(codes))


def load_scorer(path: Path) -> Scorer:
    """Open and verify a bundle, and build its scorer. Raises BundleError."""
    with open_bundle(path) as bundle:
        for part in bundle.manifest.parts:
            if part.startswith("probes"):  # unused here, but a damaged file is not to be trusted
                bundle.read(part)
        return scorer_of(bundle)
