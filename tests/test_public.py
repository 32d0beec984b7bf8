"""A program written against a release must work with every later one."""

from pathlib import Path

from public import surface

RELEASED = Path(__file__).with_name("stored") / "public.txt"


def test_the_public_surface_is_the_recorded_one():
    found, released = set(surface()), set(RELEASED.read_text(encoding="utf-8").splitlines())
    assert not released - found, "these were released, and must stay"
    assert not found - released, "these are new: make them private, or add them to public.txt"
