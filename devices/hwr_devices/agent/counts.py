"""Collects the counts that following recognisers leave in the home. They hold no image."""

import stat
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hwr_devices.agent.home import Home, stamp_of
from hwr_devices.agent.staging import discard
from hwr_devices.errors import UpdateError
from hwr_devices.storage import parse_versioned
from hwr_runtime._internal.files import read_at_most
from hwr_runtime.pipeline.counting import Counts

_DROP_BOX = 0o1733  # any user's reader may add a file, and only the agent may list them
_LONGEST = 1024  # bytes in a file
_KEPT = 1000  # files that wait for a server


@dataclass(frozen=True)
class Left:
    """One run's counts, with the file that held them."""

    counts: Counts
    path: Path
    stamp: str | None

    def discard(self) -> None:
        """Delete the file, unless the reader has written newer counts to it."""
        if stamp_of(self.path) == self.stamp:
            discard(self.path)


def open_drop_box(home: Home) -> None:
    """Make the folder that readers write to. A failure costs only the counts."""
    with suppress(UpdateError, OSError):
        if not home.counts.is_dir():
            home.make_folder(home.counts)
            home.counts.chmod(_DROP_BOX)


def collect(home: Home) -> list[Left]:
    """Return the counts that are waiting, oldest first, and delete any beyond the limit."""
    files = []
    with suppress(OSError):
        for path in home.counts.iterdir():
            with suppress(OSError):
                if stat.S_ISREG((found := path.lstat()).st_mode):
                    files.append((found.st_mtime_ns, path))
    paths, left = [path for _, path in sorted(files)], []
    for path in paths[:-_KEPT]:
        discard(path)
    for path in paths[-_KEPT:]:
        with suppress(OSError, ValueError, UpdateError):  # it may be cut short by a power cut
            if path.suffix == ".json":
                stamp, data = stamp_of(path), read_at_most(path, _LONGEST)
                left.append(Left(parse_versioned(Counts, data, path, UpdateError), path, stamp))
    return left
