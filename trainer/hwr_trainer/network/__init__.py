"""The networks: one for `words`, which also gives an embedding, and one for `lines`.

Only training them needs torch. Reading their ONNX files (`files`) does not.
"""

from collections.abc import Collection, Mapping
from pathlib import Path

SHIPPED = Path(__file__).with_name("shipped.onnx")
CREDITS = "credits"
"""The key in a network's metadata that names the public data that it has learnt from."""


def adapted_on(notes: Mapping[str, str]) -> set[str]:
    """Return the digests of the real scans that a network has learnt from, given its metadata."""
    return set(notes.get("adapted_on", "").split())


def adaptation_notes(seen: Collection[str]) -> dict[str, str]:
    """Return the metadata that records those digests."""
    return {"adapted_on": " ".join(sorted(seen))} if seen else {}
