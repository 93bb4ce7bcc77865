"""Results go to stdout, and everything else to stderr."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import TextIO

from coverid_core.errors import CoveridError
from coverid_core.terminal import printable, recent_warnings

_MAX_LISTED_FILES = 20


def show(lines: Iterable[str]) -> None:
    """Print results. A reader that leaves early, such as ``head``, is no failure."""
    try:
        for line in lines:
            print(line)
        print(end="", flush=True)
    except OSError as error:
        _silence(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise CoveridError(f"cannot write the results: {error.strerror}") from error


def say(line: str) -> None:
    """Print one result that may hold names."""
    show([printable(line)])


def tell(message: str) -> None:
    try:
        if sys.stderr:  # else `print` would put it among the results
            print(printable(message), file=sys.stderr, flush=True)
    except OSError:
        _silence(sys.stderr)


def _silence(stream: TextIO) -> None:
    """Python flushes the stream again as it exits, and would fail once more."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def warn(message: str) -> None:
    recent_warnings.append(printable(message))
    tell(f"coverid: {message}")


def warn_of_files(what: str, reasons: Mapping[str, str], see_all: str = "--json") -> None:
    """A drive that is not mounted must not fill the screen with 100,000 lines."""
    for path, reason in islice(reasons.items(), _MAX_LISTED_FILES):
        warn(f"{what} {path}: {reason}")
    if len(reasons) > _MAX_LISTED_FILES:
        warn(f"{what} {len(reasons) - _MAX_LISTED_FILES:,} more: `{see_all}` lists them")
