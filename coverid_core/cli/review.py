"""Listen to doubtful pairs in a browser, and decide."""

from __future__ import annotations

import argparse

from coverid_core import web
from coverid_core.cli.console import warn_of_skipped
from coverid_core.cli.corrections import require_user_file
from coverid_core.cli.options import add_library_options, folders_from
from coverid_core.errors import CoveridError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a folder or a file")
    parser.add_argument(
        "--port", type=int, default=0, metavar="N", help="the port to use (default: a free one)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    add_library_options(parser)


def run(options: argparse.Namespace) -> None:
    with folders_from(options, options.paths) as folders:
        require_user_file(folders)
        outcome, left_out = folders.scan()
        warn_of_skipped(left_out | (outcome.analysis.skipped if outcome else {}))
        if not (outcome and (outcome.placements or outcome.analysis.usable)):
            raise CoveridError("no file could be used")
        web.review(folders, port=options.port, open_browser=not options.no_browser)
