"""The `hwr-serve` command."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from hwr_runtime.cli import console

TOKEN = "HWR_SERVE_TOKEN"
_SHORTEST_TOKEN = 16


def main(argv: Sequence[str] | None = None) -> int:
    purpose = "Read images over HTTP, with a page to try it and a page to review a queue."
    parser = console.new_parser("hwr-serve", purpose)
    parser.add_argument(
        "bundle",
        type=Path,
        metavar="BUNDLE.hwr",
        help="a model from hwr-export; it follows updates",
    )
    parser.add_argument(
        "--queue", type=Path, metavar="DIR", help="keep images for review here, and review them"
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help=f"the address to listen on; beyond loopback, set {TOKEN} (default: %(default)s)",
    )
    parser.add_argument(
        "--port", type=int, default=8080, metavar="N", help="the port (default: %(default)s)"
    )
    parser.add_argument(
        "--tls-cert", type=Path, metavar="CERT.pem", help="serve HTTPS with this certificate"
    )
    parser.add_argument(
        "--tls-key",
        type=Path,
        metavar="KEY.pem",
        help="its private key, if that is a separate file",
    )
    parser.add_argument(
        "--jobs",
        type=console.at_least(1),
        default=1,
        metavar="N",
        help="how many images are read at once (default: %(default)s)",
    )
    parser.set_defaults(action=_serve, usage_error=parser.error)
    return console.run(parser, argv, extra="serve")


def _serve(a: argparse.Namespace) -> int:
    # Imported here, so that a missing pip extra can be reported.
    from hwr_devices.hosting.listening import Endpoint
    from hwr_devices.serving.application import serve

    if a.tls_key and not a.tls_cert:
        a.usage_error("--tls-key needs --tls-cert")
    endpoint = Endpoint(a.host, a.port, a.tls_cert and (a.tls_cert, a.tls_key or a.tls_cert))
    token = os.environ.get(TOKEN) or None
    if not (token or endpoint.is_loopback):
        a.usage_error(f"beyond loopback it needs a token; set {TOKEN}")
    if token and not (len(token) >= _SHORTEST_TOKEN and all("!" <= x <= "~" for x in token)):
        a.usage_error(f"{TOKEN} must be at least {_SHORTEST_TOKEN} ASCII characters, with no space")
    serve(a.bundle, a.queue, endpoint, token, a.jobs)
    return 0
