"""Generate a few songs, with covers and duplicates, to try coverid on."""

from __future__ import annotations

import argparse

from coverid_core.api import path_text
from coverid_core.cli.console import tell
from coverid_core.terminal import shell_word


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="a new or empty folder")


def run(options: argparse.Namespace) -> None:
    folder = path_text(options.folder)
    from coverid_core.demo.library import write_demo_library

    write_demo_library(folder)
    tell(f"Wrote the songs. Now try: coverid find {shell_word(folder)} --html covers.html")
