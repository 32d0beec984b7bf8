"""Verifies a repository's TUF metadata, to learn which releases are signed and current."""

from collections.abc import Iterator
from pathlib import Path

from tuf.api import exceptions
from tuf.ngclient import FetcherInterface, Updater

from hwr_devices.agent.home import Home
from hwr_devices.agent.transport import Refused, Source
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import ROLLOUT, Rollout, moment, rollout_path
from hwr_devices.storage import parse_versioned, read_file, self_signed_root
from hwr_runtime._internal.files import sync
from hwr_runtime.errors import reason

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
    def _update_root_symlink(self) -> None:
        """Skip the link: FAT cannot hold one, and the trusted root is always passed in."""


def read_anchor(path: Path) -> bytes:
    """Read the trust anchor, a root.json, and check that it is self-signed. Raises UpdateError."""
    data = read_file(path, UpdateError)
    if self_signed_root(data) is None:
        raise UpdateError(f"{path}: is not the root.json of a fleet's repository, or is damaged")
    return data


def fetch_rollout(home: Home, source: Source) -> Rollout:
    """Refresh and verify the TUF metadata, and return the signed rollout. Raises UpdateError."""
    fetcher, anchor = _Fetcher(source), read_anchor(home.anchor)
    try:
        updater = _Updater(str(home.metadata), "metadata", fetcher=fetcher, bootstrap=anchor)
        target = updater.get_targetinfo(ROLLOUT)
        if target is None or "sha256" not in target.hashes:
            raise UpdateError(f"{source.where('metadata')}: lists no {ROLLOUT}")
        data = fetcher.download_bytes(rollout_path(target.hashes["sha256"]), target.length)
        target.verify_length_and_hashes(data)
    except exceptions.ExpiredMetadataError as error:
        raise UpdateError(
            f"{source.where('metadata')}: {reason(error)}, by this device's clock ({moment()}); "
            "set the clock, or run hwr-fleet renew"
        ) from error
    except exceptions.RepositoryError as error:
        cause = _CAUSES.get(type(error), "is not valid metadata")
        raise UpdateError(f"{source.where(fetcher.last)}: {cause} ({reason(error)})") from error
    except OSError as error:
        raise UpdateError(f"{home.metadata}: cannot write: {reason(error)}") from error
    finally:
        # Rollback protection needs these files to survive a power cut, and TUF does not sync them.
        for path in (*home.metadata.rglob("*"), home.metadata):
            sync(path)
    return parse_versioned(Rollout, data, source.where(fetcher.last), UpdateError)
