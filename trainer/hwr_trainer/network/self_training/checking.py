"""Checks that self-training did no harm, mostly without labels."""

from collections.abc import Sequence
from dataclasses import dataclass

from hwr_runtime._internal.arrays import Ink
from hwr_trainer.network.self_training.guessing import Guesser

_SURE = 0.9  # the support of a guess that is taken to be right
_SLACK = 0.1  # of the images; adapting to one site always costs some of what it never writes
_SLACK_OF_SURE, _SLACK_OF_SURE_LINES = 0.05, 0.2  # a tenth of a sure line may be wrong, and mended


@dataclass(frozen=True)
class Check:
    """How many of some images each network did well on. One may count in part."""

    what: str
    images: int
    before: float
    after: float
    slack: float = _SLACK

    @property
    def is_harmed(self) -> bool:
        """One image may always be lost, since that much is chance."""
        return self.before - self.after > max(1, self.slack * self.images)

    def __str__(self) -> str:
        before, after = round(self.before, 1), round(self.after, 1)
        return f"{self.what}: {before:g} of {self.images} before, and {after:g} after"


def unlabelled_checks(old: Guesser, new: Guesser, held_back: Sequence[Ink]) -> list[Check]:
    """Neither can show that an answer is right, but a network that has drifted fails them."""
    before, after = ([*map(each, held_back)] for each in (old, new))
    pairs = [(a, b) for a, b in zip(before, after, strict=True) if a.support >= _SURE]
    kept = sum(new.likeness(a.label, b.label) for a, b in pairs)
    was, now = (sum(x.support for x in guesses) for guesses in (before, after))
    slack = _SLACK_OF_SURE_LINES if new.reads_lines else _SLACK_OF_SURE
    return [
        Check("held-back images whose sure answer stands", len(pairs), len(pairs), kept, slack),
        Check("held-back images read alike in all slants and widths", len(before), was, now),
    ]


def labelled_check(
    what: str,
    old: Guesser,
    new: Guesser,
    labelled: Sequence[tuple[Ink, str]],
    slack: float = _SLACK,
) -> Check:
    before, after = (
        sum(each.likeness(each.plain(ink), label) for ink, label in labelled) for each in (old, new)
    )
    return Check(f"{what} read right", len(labelled), before, after, slack)
