"""Checks that self-training did no harm, mostly without labels."""

from collections.abc import Sequence
from dataclasses import dataclass

from hwr_runtime._internal.arrays import Ink
from hwr_trainer.network.self_training.guessing import Guesser

_SURE = 0.9  # the support of a guess that is taken to be right
_SLACK = 0.1  # of the images; adapting to one site always costs some of what it never writes


@dataclass(frozen=True)
class Check:
    """How many of some images each network did well on."""

    what: str
    images: int
    before: int
    after: int
    slack: float = _SLACK

    @property
    def is_harmed(self) -> bool:
        """One image may always be lost, since that much is chance."""
        return self.before - self.after > max(1, self.slack * self.images)

    def __str__(self) -> str:
        return f"{self.what}: {self.before} of {self.images} before, and {self.after} after"


def unlabelled_checks(old: Guesser, new: Guesser, held_back: Sequence[Ink]) -> list[Check]:
    """Neither can show that an answer is right, but a network that has drifted fails them."""
    before, after = ([*map(each, held_back)] for each in (old, new))
    pairs = [(a, b) for a, b in zip(before, after, strict=True) if a.support >= _SURE]
    kept = sum(old.value_of(a.label) == new.value_of(b.label) for a, b in pairs)
    was, now = (sum(x.support >= 0.5 for x in guesses) for guesses in (before, after))
    return [
        Check("held-back images whose sure answer stands", len(pairs), len(pairs), kept, 0.05),
        Check("held-back images read alike in most slants and widths", len(before), was, now),
    ]


def labelled_check(
    what: str,
    old: Guesser,
    new: Guesser,
    labelled: Sequence[tuple[Ink, str]],
    slack: float = _SLACK,
) -> Check:
    before, after = (
        sum(each.value_of(each.plain(ink)) == each.value_of(label) for ink, label in labelled)
        for each in (old, new)
    )
    return Check(f"{what} read wholly right", len(labelled), before, after, slack)
