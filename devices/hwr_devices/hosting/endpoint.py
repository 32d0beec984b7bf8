"""Where a server listens, and the flags that say so."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from hwr_devices.protocol import is_loopback


@dataclass(frozen=True)
class Endpoint:
    """An address. `tls` is a certificate's file and its key's."""

    host: str
    port: int
    tls: tuple[Path, Path] | None = None

    @property
    def is_loopback(self) -> bool:
        return is_loopback(self.host)


def add_endpoint_arguments(parser: argparse.ArgumentParser, port: int) -> None:
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)"
    )
    parser.add_argument(
        "--port", type=int, default=port, metavar="N", help="the port (default: %(default)s)"
    )
    parser.add_argument(
        "--tls-cert", type=Path, metavar="CERT.pem", help="serve HTTPS with this certificate"
    )
    parser.add_argument(
        "--tls-key",
        type=Path,
        metavar="KEY.pem",
        help="the certificate's private key, if it is in a separate file",
    )


def endpoint_of(a: argparse.Namespace) -> Endpoint:
    """Return what the flags say, or end with `a.usage_error`."""
    if a.tls_key and not a.tls_cert:
        a.usage_error("--tls-key needs --tls-cert")
    return Endpoint(a.host, a.port, a.tls_cert and (a.tls_cert, a.tls_key or a.tls_cert))
