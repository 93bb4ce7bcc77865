"""Results go to stdout, and everything else to stderr."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice

from coverid_core.errors import CoveridError
from coverid_core.terminal import printable

_MAX_SKIPPED_SHOWN = 20


def show(lines: Iterable[str]) -> None:
    """Print results. A reader that leaves early, such as ``head``, is no failure."""
    try:
        for line in lines:
            print(line)
        print(end="", flush=True)
    except OSError as error:
        # Python flushes stdout again as it exits, and would complain once more.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise CoveridError(f"cannot write the results: {error.strerror}") from error


def tell(message: str) -> None:
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"coverid: {message}")


def warn_of_skipped(reasons: Mapping[str, str]) -> None:
    for path, reason in islice(reasons.items(), _MAX_SKIPPED_SHOWN):
        warn(f"skipped {path}: {reason}")
    if len(reasons) > _MAX_SKIPPED_SHOWN:
        warn(f"skipped {len(reasons) - _MAX_SKIPPED_SHOWN:,} more, which --json lists")
