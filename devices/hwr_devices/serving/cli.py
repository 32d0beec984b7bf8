"""The `hwr-serve` command."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from hwr_devices.hosting.endpoint import add_endpoint_arguments, endpoint_of
from hwr_runtime.cli import console

TOKEN, REVIEW_TOKEN = "HWR_SERVE_TOKEN", "HWR_REVIEW_TOKEN"
_SHORTEST_TOKEN = 16


def main(argv: Sequence[str] | None = None) -> int:
    purpose = (
        "Read images over HTTP, with a page to try it and a page to review a queue. "
        f"Beyond loopback it needs a token, in {TOKEN}. "
        f"With {REVIEW_TOKEN}, reviewers have their own."
    )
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
    add_endpoint_arguments(parser, 8080)
    parser.add_argument(
        "--jobs",
        type=console.at_least(1),
        default=1,
        metavar="N",
        help="how many images are read at once, each on its own core (default: %(default)s)",
    )
    parser.set_defaults(action=_serve, usage_error=parser.error)
    return console.run(parser, argv, extra="serve")


def _serve(a: argparse.Namespace) -> int:
    # Imported here, so that a missing pip extra can be reported.
    from hwr_devices.serving.application import serve
    from hwr_devices.serving.guard import Tokens

    endpoint = endpoint_of(a)
    token, reviewers = _token(a, TOKEN), _token(a, REVIEW_TOKEN)
    if not (token or endpoint.is_loopback):
        a.usage_error(f"beyond loopback it needs a token; set {TOKEN}")
    if token and token == reviewers:
        a.usage_error(f"{REVIEW_TOKEN} must differ from {TOKEN}, or be unset")
    serve(a.bundle, a.queue, endpoint, Tokens(token, reviewers or token), a.jobs)
    return 0


def _token(a: argparse.Namespace, name: str) -> str | None:
    token = os.environ.get(name) or None
    if token and not (len(token) >= _SHORTEST_TOKEN and all("!" <= x <= "~" for x in token)):
        a.usage_error(f"{name} must be at least {_SHORTEST_TOKEN} ASCII characters, with no space")
    return token
