"""Signs a history of releases as TUF metadata. It takes effect when timestamp.json is replaced."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from securesystemslib.signer import Signer
from tuf.api.metadata import Metadata, MetaFile, Root, Snapshot, TargetFile, Targets, Timestamp

from hwr_devices.errors import FleetError
from hwr_devices.fleet.keys import Keys
from hwr_devices.fleet.ledger import History, Ledger, Repository, Signing
from hwr_devices.fleet.permissions import make_folder, store
from hwr_devices.protocol import ROLLOUT, WITHDRAWN, moment, rollout_path
from hwr_devices.storage import read_file, self_signed_root
from hwr_runtime._internal.files import PARTIAL_SUFFIX
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.manifest import digest

ONLINE_ROLES = ("targets", "snapshot", "timestamp")


def in_days(days: int) -> datetime:
    return datetime.now(UTC).replace(microsecond=0) + timedelta(days=days)


def signed(payload: Root | Targets | Snapshot | Timestamp, signers: list[Signer]) -> bytes:
    """Return the payload as TUF metadata, signed once by each distinct key."""
    metadata: Metadata = Metadata(payload)
    for signer in {each.public_key.keyid: each for each in signers}.values():
        metadata.sign(signer, append=True)
    return metadata.to_bytes()


def root_files(repo: Repository) -> list[Path]:
    """Return the path of every version of the root, oldest first."""
    count = len(list(repo.roots.glob("*.root.json")))
    return [repo.roots / f"{version}.root.json" for version in range(1, max(count, 1) + 1)]


def read_root(path: Path) -> Root:
    if (root := self_signed_root(read_file(path, FleetError))) is None:
        raise FleetError(f"{path}: is damaged; restore it from a backup")
    return root


def unlock(repo: Repository, keys: Keys) -> dict[str, list[Signer]]:
    """Load the online roles' private keys, and return the signers for `commit` by role.

    During a rotation the old keys sign too, so that devices can update whether or not they have the
    new root yet.
    """
    *earlier, newest = root_files(repo)
    root, signers = read_root(newest), dict[str, list[Signer]]()
    for role in ONLINE_ROLES:
        signers[role] = [keys.signer(role, root.roles[role].keyids[0])]
    for path in earlier if is_rotating(repo) else ():
        for role in ONLINE_ROLES:
            with suppress(FleetError):
                signers[role].append(keys.signer(role, read_root(path).roles[role].keyids[0]))
    return signers


def commit(
    repo: Repository, ledger: Ledger, history: History, signers: dict[str, list[Signer]]
) -> Signing:
    """Sign a history and publish its metadata, with timestamp.json as the commit point.

    The caller must hold the lock, and must have stored the releases' parts.
    """
    version, expires = ledger.version + 1, in_days(ledger.days)
    rollout = to_json(history.rollout)
    target = TargetFile.from_data(ROLLOUT, rollout, ["sha256"])
    if (
        withdrawn := history.withdrawn_models
    ):  # not in the rollout, where old agents allow no new key
        target.unrecognized_fields["custom"] = {WITHDRAWN: withdrawn}
    targets = signed(Targets(version, None, expires, {ROLLOUT: target}), signers["targets"])
    listed = {"targets.json": MetaFile.from_data(version, targets, ["sha256"])}
    snapshot = signed(Snapshot(version, None, expires, listed), signers["snapshot"])
    latest = MetaFile.from_data(version, snapshot, ["sha256"])
    timestamp = signed(Timestamp(version, None, expires, latest), signers["timestamp"])
    signing = Signing(
        history=history, version=version, expires=moment(expires), timestamp=digest(timestamp)
    )
    repo.write_ledger(replace(ledger, version=version, pending=signing))
    for name, data in zip(signed_paths(signing), (rollout, targets, snapshot), strict=True):
        store(repo.public / name, data)
    make_folder(repo.halts)
    store(repo.timestamp, timestamp)
    repo.write_ledger(replace(ledger, version=version, done=signing))
    _publish_roots(repo)
    return signing


def signed_paths(signing: Signing) -> list[str]:
    """Return the public paths that timestamp.json leads to: rollout, targets and snapshot."""
    metadata = [f"metadata/{signing.version}.{role}.json" for role in ("targets", "snapshot")]
    return [rollout_path(digest(to_json(signing.history.rollout))), *metadata]


def is_rotating(repo: Repository) -> bool:
    """Return whether the newest root has yet to be made public."""
    return not (repo.timestamp.parent / root_files(repo)[-1].name).exists()


def _publish_roots(repo: Repository) -> None:
    """Make every root public, then delete retired keys and leftover temporary files."""
    files = root_files(repo)
    for path in files:
        store(repo.timestamp.parent / path.name, read_file(path, FleetError))
    store(repo.anchor, read_file(files[-1], FleetError))
    keys, roots = Keys(repo), list(map(read_root, files))
    *earlier, current = (
        {keys.path(name, role.keyids[0]) for name, role in root.roles.items()} for root in roots
    )
    partial = [*repo.path.glob(f".*{PARTIAL_SUFFIX}"), *repo.public.glob(f"*/.*{PARTIAL_SUFFIX}")]
    for path in [*set().union(*earlier) - current, *partial]:
        with suppress(OSError):
            if path.parent.name != "halted":  # the server writes there, and takes no lock
                path.unlink()
