"""Verifies a repository's TUF metadata, to learn which releases are signed and current."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tuf.api import exceptions
from tuf.api.metadata import TargetFile
from tuf.ngclient import FetcherInterface, Updater

from hwr_devices.agent.home import Home
from hwr_devices.agent.transport import Refused, Source
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import ROLLOUT, WITHDRAWN, Rollout, moment, rollout_path
from hwr_devices.storage import parse_versioned, read_file, self_signed_root, timestamp_version
from hwr_runtime.errors import HwrError, reason

_ROOTS = "root_history"
_CAUSES: dict[type[Exception], str] = {
    exceptions.UnsignedMetadataError: "is not signed by a key that this device trusts",
    exceptions.BadVersionNumberError: (
        "is older than what this device has seen, or is not the expected version"
    ),
    exceptions.LengthOrHashMismatchError: "is not the file that was signed",
}


class _Fetcher(FetcherInterface):
    """Lets python-tuf read from a `Source`, and remembers the last file for error messages."""

    def __init__(self, source: Source) -> None:
        self._source, self.last = source, "metadata"

    def download_bytes(self, url: str, max_length: int) -> bytes:
        """Download to memory. The base method needs a temporary folder, which a device may lack."""
        self.last = url
        try:
            return self._source.read(url, max_length)
        except Refused as error:
            if error.is_absent and url.endswith(".root.json"):  # there is no newer root
                raise exceptions.DownloadHTTPError(str(error), error.status) from error
            raise

    def _fetch(self, url: str) -> Iterator[bytes]:
        raise exceptions.DownloadError(f"{url}: nothing is fetched without a limit")


class _Updater(Updater):
    """python-tuf's updater, with its files written as the home's others are.

    Rollback protection needs them to survive a power cut, and tuf does not sync them.
    """

    def __init__(self, home: Home, fetcher: _Fetcher) -> None:
        self._home, anchor = home, read_anchor(home.anchor)
        home.make_folder(home.metadata / _ROOTS)
        super().__init__(str(home.metadata), "metadata", fetcher=fetcher, bootstrap=anchor)

    def _persist_file(self, filename: str, data: bytes) -> None:
        _keep(self._home, Path(filename), data)

    def _update_root_symlink(self) -> None:
        """Skip the link: FAT cannot hold one, and the trusted root is always passed in."""


def read_anchor(path: Path) -> bytes:
    """Read the trust anchor, a root.json, and check that it is self-signed. Raises UpdateError."""
    data = read_file(path, UpdateError)
    if self_signed_root(data) is None:
        raise UpdateError(f"{path}: is not the root.json of a fleet's repository, or is damaged")
    return data


def fetch_rollout(home: Home, source: Source) -> tuple[Rollout, list[str]]:
    """Refresh and verify the TUF metadata. Raises UpdateError.

    Returns the signed rollout, and the ids of the models that rollbacks have withdrawn.
    """
    fetcher = _Fetcher(source)
    _refuse_if_unreadable(home.metadata)
    try:
        target = _Updater(home, fetcher).get_targetinfo(ROLLOUT)
        if target is None or "sha256" not in target.hashes:
            raise UpdateError(f"{source.where('metadata')}: lists no {ROLLOUT}")
        data = _content(target, home, fetcher)
    except exceptions.ExpiredMetadataError as error:
        raise UpdateError(
            f"{source.where('metadata')}: {reason(error)}, by this device's clock ({moment()}); "
            "set the clock, or run hwr-fleet renew"
        ) from error
    except exceptions.RepositoryError as error:
        cause = _CAUSES.get(type(error), "is not valid metadata")
        raise UpdateError(f"{source.where(fetcher.last)}: {cause} ({reason(error)})") from error
    withdrawn = target.custom.get(WITHDRAWN) if isinstance(target.custom, dict) else None
    rollout = parse_versioned(Rollout, data, source.where(fetcher.last), UpdateError)
    return rollout, withdrawn if isinstance(withdrawn, list) else []


def trusted_version(home: Home) -> int:
    """Return the version of the newest metadata that the device has verified."""
    return timestamp_version(_local(home.metadata / "timestamp.json"))


def _content(target: TargetFile, home: Home, fetcher: _Fetcher) -> bytes:
    """Return the verified rollout.json, from the device's own copy if that is still the one."""
    with suppress(exceptions.LengthOrHashMismatchError):
        target.verify_length_and_hashes(data := _local(home.metadata / ROLLOUT))
        return data
    data = fetcher.download_bytes(rollout_path(target.hashes["sha256"]), target.length)
    target.verify_length_and_hashes(data)
    _keep(home, home.metadata / ROLLOUT, data)
    return data


def _keep(home: Home, path: Path, data: bytes) -> None:
    """Store metadata unless it is there already, as the root is at every check."""
    if _local(path) != data:
        try:
            home.write(path, data)
        except HwrError as error:
            cause = reason(error.__cause__ or error)
            raise UpdateError(f"{home.metadata}: cannot write: {cause}") from error


def _refuse_if_unreadable(folder: Path) -> None:
    """tuf takes a file that it cannot read for absent, and would then accept older metadata."""
    for role in ("timestamp", "snapshot", "targets"):
        _local(folder / f"{role}.json")
    try:
        for path in (folder / _ROOTS).iterdir():
            _local(path)
    except FileNotFoundError:
        pass
    except OSError as error:
        raise _unreadable(folder / _ROOTS, error) from error


def _local(path: Path) -> bytes:
    """Return a file of the device's metadata, or no bytes if there is none."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
    except OSError as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, error: OSError) -> UpdateError:
    remedy = "; one update as root gives it back" if isinstance(error, PermissionError) else ""
    return UpdateError(f"{path}: cannot be read: {reason(error)}{remedy}")
