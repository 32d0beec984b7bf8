"""What synthetic images are made of, beside the scribe and the fonts that are traced."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from hwr_trainer.synthesis.fonts import Font
from hwr_trainer.synthesis.real_digits import RealDigits
from hwr_trainer.synthesis.splicing.hands import RealHands


@dataclass(frozen=True)
class Materials:
    key: str = ""
    """A digest of the rest, which stands for it in comparisons."""
    typefaces: Sequence[Font] = field(default=(), compare=False, repr=False)
    """Fonts that are only printed."""
    digits: Sequence[RealDigits] = field(default=(), compare=False, repr=False)
    hands: RealHands | None = field(default=None, compare=False, repr=False)

    def __reduce__(self) -> tuple[Callable[[bytes], "Materials"], tuple[bytes]]:
        """Each shard takes it to a worker, so its many small arrays are packed only once."""
        return _unpacked, (self._packed,)

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps((self.key, self.typefaces, self.digits, self.hands))


@lru_cache(maxsize=1)
def _unpacked(data: bytes) -> Materials:
    return Materials(*pickle.loads(data))
