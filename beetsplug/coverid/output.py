"""Results go to stdout and all else to stderr, each as one line that is safe to print."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping

from beets import ui

from coverid_core.terminal import printable

_MAX_LISTED_FILES = 20


def say(line: str) -> None:
    ui.print_(printable(line))


def show(lines: Iterable[str]) -> None:
    """For lines that are printable already."""
    if listed := list(lines):
        ui.print_("\n".join(listed))


def warn(line: str) -> None:
    print(f"coverid: {printable(line)}", file=sys.stderr, flush=True)


def warn_of_files(what: str, reasons: Mapping[str, str], see_all: str) -> None:
    """A drive that is not mounted must not fill the screen with 100,000 lines."""
    for path, reason in list(reasons.items())[:_MAX_LISTED_FILES]:
        warn(f"{what} {path}: {reason}")
    if len(reasons) > _MAX_LISTED_FILES:
        warn(f"{what} {len(reasons) - _MAX_LISTED_FILES:,} more: `{see_all}` lists them")
