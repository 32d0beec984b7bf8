"""What became of a queue's images, for the program that sent them: one record a reference."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from hwr_runtime.review.items import Decision, Item

State = Literal["waiting", "decided", "illegible", "mismatch"]


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """An image that went to a person, and that person's answer."""

    reference: str | None
    """The caller's own text for the image, if it gave any."""
    state: State
    label: str | None
    """What the person says that it shows. None unless the state is "decided"."""
    code: str | None
    kind: str
    """That of the field or of the document, or else "word"."""
    field: str | None
    read_at: str
    """In UTC, as in ISO 8601."""
    read_label: str | None
    """The reader's own answer."""
    accepted: bool
    """Whether the reader accepted its answer, so that the image was only drawn for a check."""
    device: str | None
    id: str
    """The item's. Two references have one id if their images are the same."""


def outcomes_of(items: Iterable[Item], references: Collection[str] = ()) -> list[Outcome]:
    """Return the outcomes of some references, or else of all, and of decided items with none."""
    listed: list[tuple[Item, str | None]] = []
    for item in items:
        own = item.references or [None] * bool(item.decision)
        listed += [(item, each) for each in own if not references or each in references]
    return [_outcome(*each) for each in listed]


def _outcome(item: Item, reference: str | None) -> Outcome:
    decision = item.decision or Decision()
    unanswered: State = "mismatch" if decision.mismatch else "illegible"
    return Outcome(
        reference=reference,
        state="decided" if decision.label else unanswered if item.decision else "waiting",
        label=decision.label,
        code=decision.code,
        kind=item.subject.kind,
        field=item.subject.field,
        read_at=f"{datetime.fromtimestamp(item.time, UTC):%Y-%m-%dT%H:%M:%SZ}",
        read_label=item.result.label,
        accepted=item.result.accepted,
        device=item.device,
        id=item.id,
    )
