"""The distribution's version, and how versions compare."""

import re

__version__ = "0.3.0"

FIRST_RELEASE = "0.1.0"


def release_order(version: object) -> tuple[int, ...]:
    """Return a key that sorts versions such as "1.2.3". It is empty for anything else."""
    match = re.match(r"(\d{1,9})\.(\d{1,9})\.(\d{1,9})", str(version))
    return tuple(map(int, match.groups())) if match else ()
