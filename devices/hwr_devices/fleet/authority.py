"""Creates a repository, renews its signed metadata and rotates its keys."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from securesystemslib.signer import Signer
from tuf.api.metadata import Root

from hwr_devices.errors import FleetError
from hwr_devices.fleet.keys import Keys
from hwr_devices.fleet.ledger import Ledger, Repository, Signing
from hwr_devices.fleet.permissions import make_folder, store
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.signing import (
    ONLINE_ROLES,
    commit,
    in_days,
    read_root,
    root_files,
    signed,
    unlock,
)
from hwr_devices.storage import taking_turns

ROOT_DAYS = 1095  # how long the root metadata is valid: three years


def create(repo: Repository, days: int, encrypted: bool, root_key: Path | None) -> Signing:
    """Create a repository and its keys, and sign its first metadata, valid for `days`.

    `root_key` is where to write the root key, if not in the repository.
    """
    _refuse_if_used(repo)
    keys, ledger = Keys(repo), Ledger(days=days, encrypted=encrypted)
    make_folder(repo.path)
    with taking_turns(repo.path, FleetError):
        _refuse_if_used(repo)
        root = Root(expires=in_days(ROOT_DAYS))
        signers: dict[str, list[Signer]] = {}
        for role in ("root", *ONLINE_ROLES):
            signers[role] = [keys.create(role, encrypted, root_key if role == "root" else None)]
            root.add_key(signers[role][0].public_key, role)
        store(repo.roots / "1.root.json", signed(root, signers["root"]))
        signing = commit(repo, ledger, ledger.history, signers)
    with Registry(repo):  # which makes the database, for a server that could not
        return signing


def renew(repo: Repository, days: int | None) -> Signing:
    """Sign the metadata again with a new expiry. `days`, if given, becomes its lifetime."""
    with repo.changing() as ledger:
        ledger = replace(ledger, days=days or ledger.days)
        return commit(repo, ledger, ledger.history, unlock(repo, Keys(repo)))


def new_root(
    repo: Repository, roles: Sequence[str], root_key: Path | None, new_root_key: Path | None = None
) -> Signing:
    """Sign the next root, with new keys for `roles`. Devices follow the chain of roots."""
    if "root" in roles and root_key and not new_root_key:
        raise FleetError(
            f"{root_key}: the root key is kept elsewhere; give --new-root-key FILE for the new one"
        )
    with repo.changing() as ledger:
        keys, root = Keys(repo, root_key), read_root(root_files(repo)[-1])
        signers: list[Signer] = [keys.signer("root", root.roles["root"].keyids[0])]
        for role in sorted(set(ONLINE_ROLES) - set(roles)):  # a missing key must fail first
            keys.signer(role, root.roles[role].keyids[0])
        for role in sorted(set(roles)):
            signer = keys.create(role, ledger.encrypted, new_root_key if role == "root" else None)
            root.revoke_key(root.roles[role].keyids[0], role)
            root.add_key(signer.public_key, role)
            signers += [signer] if role == "root" else []
        root.version, root.expires = root.version + 1, in_days(ROOT_DAYS)
        store(repo.roots / f"{root.version}.root.json", signed(root, signers))
        return commit(repo, ledger, ledger.history, unlock(repo, keys))


def _refuse_if_used(repo: Repository) -> None:
    if repo.ledger_file.exists():
        raise FleetError(f"{repo.path}: is a repository already")
    if repo.path.is_file() or any(repo.path.glob("[!.]*")):
        raise FleetError(f"{repo.path}: is not an empty folder")
