"""Creates and loads a repository's Ed25519 private keys, each in its own PKCS #8 file."""

import getpass
import os
import sys
from functools import cached_property
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from securesystemslib.signer import CryptoSigner

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.storage import PRIVATE, read_file
from hwr_runtime._internal.files import write_atomically
from hwr_runtime.errors import reason

PASSPHRASE = "HWR_FLEET_PASSPHRASE"


class Keys:
    """A repository's private keys. `root_key` is the root key's file, if it is kept elsewhere."""

    def __init__(self, repo: Repository, root_key: Path | None = None) -> None:
        self._repo, self._root_key = repo, root_key

    def path(self, role: str, keyid: str) -> Path:
        return self._repo.keys / f"{role}-{keyid[:16]}.pem"

    def create(self, role: str, encrypted: bool, path: Path | None = None) -> CryptoSigner:
        """Generate a key for a role, and write it to `path`, by default in the keys folder."""
        if path and path.resolve().is_relative_to(self._repo.public.resolve()):
            raise FleetError(f"{path}: a private key must not be in the public folder")
        if path and path.exists():
            raise FleetError(f"{path}: exists already, and a key is never overwritten")
        key = Ed25519PrivateKey.generate()
        signer = CryptoSigner(key)
        protection = (
            serialization.BestAvailableEncryption(self._passphrase)
            if encrypted
            else serialization.NoEncryption()
        )
        try:
            self._repo.keys.mkdir(0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise FleetError(f"{self._repo.keys}: cannot write: {reason(error)}") from error
        data = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, protection
        )
        write_atomically(path or self.path(role, signer.public_key.keyid), data, PRIVATE)
        return signer

    def signer(self, role: str, keyid: str) -> CryptoSigner:
        """Load a role's private key, and check that it is the one with this id."""
        path = self._root_key if role == "root" and self._root_key else self.path(role, keyid)
        if not path.exists() and path != self._root_key:
            remedy = (
                "give --root-key FILE" if role == "root" else f"run hwr-fleet rotate for {role}"
            )
            raise FleetError(f"{path}: the {role} key is not here; {remedy}")
        data = read_file(path, FleetError)
        passphrase = self._passphrase if b"ENCRYPTED" in data else None
        try:
            signer = CryptoSigner(serialization.load_pem_private_key(data, passphrase))
        except (ValueError, TypeError, UnsupportedAlgorithm) as error:
            cause = "the passphrase is wrong" if passphrase else "is not a private key"
            raise FleetError(f"{path}: {cause}") from error
        if signer.public_key.keyid != keyid:
            raise FleetError(f"{path}: is not the repository's current {role} key")
        return signer

    @cached_property
    def _passphrase(self) -> bytes:
        text = os.environ.get(PASSPHRASE, "")
        if not text and sys.stdin.isatty():
            text = getpass.getpass(f"Passphrase for {self._repo.keys}: ")
            if not self._repo.ledger_file.exists() and getpass.getpass("Again: ") != text:
                raise FleetError(f"{self._repo.keys}: the two passphrases differ")
        if not text:
            raise FleetError(f"{self._repo.keys}: need a passphrase; set {PASSPHRASE}")
        return text.encode(errors="surrogateescape")
