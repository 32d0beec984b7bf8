"""Remembers the halts that a device has been told of, so that each stands until it is lifted.

A halt is an unsigned file, so a copy that lacks it may just be older than the halt. Only the
server can lift it, or a kind of source that had shown it.
"""

import logging
from dataclasses import dataclass

from hwr_devices.agent.addresses import Addresses, Teller
from hwr_devices.agent.home import Home
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import Release
from hwr_devices.storage import parse_versioned, read_file
from hwr_runtime._internal.schema import to_json
from hwr_runtime.errors import HwrError

_MOST = 20  # of the latest releases; only two are live at a time

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class _Halt:
    release: int
    model: str
    told_by: tuple[Teller, ...]


@dataclass(frozen=True, kw_only=True)
class _Record:
    """The content of halts.json."""

    format: int = 1
    halts: tuple[_Halt, ...] = ()


class Halts:
    """The halts that stand on one device."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._unsaved: _Record | None = None

    def stands(self, release: Release, addresses: Addresses) -> bool:
        """Ask whether a release is halted, and weigh the answer against what is remembered."""
        is_shown, teller = addresses.word_on(release.number)
        record, key = self._unsaved or self._stored(), (release.number, release.model)
        others = [x for x in record.halts if (x.release, x.model) != key]
        told_by = {teller for x in record.halts if x not in others for teller in x.told_by}
        if is_shown:
            told_by.add(teller)
        elif told_by and (teller in {"server", *told_by} or addresses.is_source_the_server()):
            told_by.clear()
        own = [_Halt(*key, tuple(sorted(told_by)))] if told_by else []
        halts = sorted([*others, *own], key=lambda each: each.release)[-_MOST:]
        if self._unsaved or tuple(halts) != record.halts:
            self._save(_Record(halts=tuple(halts)))
        return bool(told_by)

    def _stored(self) -> _Record:
        path = self._home.halts
        try:
            if path.exists():
                return parse_versioned(_Record, read_file(path, UpdateError), path, UpdateError)
        except UpdateError as error:
            _log.warning("%s; continuing without this file", error)
        return _Record()

    def _save(self, record: _Record) -> None:
        """On a full disk, a halt stands for as long as this process runs."""
        try:
            self._home.write(self._home.halts, to_json(record))
            self._unsaved = None
        except HwrError as error:
            _log.warning("%s", error)
            self._unsaved = record
