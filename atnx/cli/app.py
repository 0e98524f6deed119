"""Open the widgets as a web page, served to this computer alone."""

import argparse
import secrets

from atnx._common.checks import require_number
from atnx._common.extras import require_extra

_HIGHEST_PORT = 65535


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of ``atnx app``."""
    add = parser.add_argument
    add("--port", type=int, metavar="N", help="on 127.0.0.1 (default: 8866, or a free one near it)")
    add("--no-browser", action="store_true", help="print the address, but do not open it")
    add(
        "--token",
        nargs="?",
        const="",
        metavar="TEXT",
        help="on a shared computer: let in only the printed address (default: a random token)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Serve the page until Ctrl-C."""
    if arguments.port is not None:
        require_number("--port", arguments.port, 1, _HIGHEST_PORT)
    require_extra("The app", "app", "voila", "ipykernel")
    from atnx.widgets.server import serve

    token = None if arguments.token is None else arguments.token or secrets.token_urlsafe(24)
    serve(arguments.port, browse=not arguments.no_browser, token=token)
    return 0
