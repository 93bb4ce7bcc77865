"""Parse the command line, run a subcommand, and turn whatever stops it into an exit status."""

from __future__ import annotations

import argparse
import io
import logging
import sys
from collections.abc import Sequence

from coverid_core import __version__
from coverid_core.cli import (
    cleanup,
    compare,
    corrections,
    demo,
    evaluate,
    find,
    lookup,
    measures,
    review,
    tracklist,
)
from coverid_core.cli.console import warn
from coverid_core.cli.options import Command
from coverid_core.errors import CoveridError, UsageError
from coverid_core.terminal import quiet_interruption

DONE, NOTHING_DONE, WRONG_USAGE, INTERRUPTED = 0, 1, 2, 130

_MODULES = {
    "find": find,
    "review": review,
    "lookup": lookup,
    "tracklist": tracklist,
    "compare": compare,
    "evaluate": evaluate,
    "measures": measures,
    "demo": demo,
}
COMMANDS = {
    name: Command(str(module.__doc__), module.add_arguments, module.run)
    for name, module in _MODULES.items()
}
COMMANDS |= cleanup.COMMANDS | corrections.COMMANDS


def build_parser() -> argparse.ArgumentParser:
    # Abbreviations would stop working whenever an option is added.
    parser = argparse.ArgumentParser(
        prog="coverid",
        description="Find covers, live versions and duplicates in a music library from the audio.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"coverid {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=command.help, description=command.help, allow_abbrev=False
        )
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings = _Warnings(logging.WARNING)
    logging.getLogger("coverid_core").addHandler(warnings)
    try:
        with quiet_interruption():
            options.run(options)
    except CoveridError as error:
        warn(str(error))
        return WRONG_USAGE if isinstance(error, UsageError) else NOTHING_DONE
    except MemoryError:
        warn("out of memory")
        return NOTHING_DONE
    except KeyboardInterrupt:
        warn("interrupted; the next run picks up from here")
        return INTERRUPTED
    finally:
        logging.getLogger("coverid_core").removeHandler(warnings)
    return DONE
