"""Parse the command line of `coverid` by the table of commands."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

from coverid_core import __version__
from coverid_core.commands.log import show_warnings
from coverid_core.commands.options import LIBRARY, Option
from coverid_core.commands.table import Command, commands_of, overview

_ARGUMENT_HELP = {
    "PATH": "a folder or a file of your music",
    "A": "an audio or chroma file",
    "B": "another",
    "BATCH": "the number of a clean-up, or a folder for its latest",
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = build_parser()
    given = vars(parser.parse_args(arguments))
    command: Command = given.pop("command")
    words, roots = list[str](), list[str]()
    for name in _argument_names(command):
        value = given.pop(name)
        values = [value] if isinstance(value, str) else value or []
        (roots if name == "PATH" else words).extend(values)
    if given.get("in"):
        words, roots = words + roots, given["in"]

    from coverid_core.cli.front_end import FolderFrontEnd
    from coverid_core.commands.running import run

    show_warnings()
    return run(command, FolderFrontEnd(given, roots), words)


def build_parser() -> argparse.ArgumentParser:
    # Abbreviations would stop working whenever an option is added.
    parser = argparse.ArgumentParser(
        prog="coverid",
        description="Find covers, live versions and duplicates in a music library from the audio."
        f"\n{overview('folders')}",
        usage="%(prog)s COMMAND [options] [ARGUMENTS]",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"coverid {__version__}")
    subparsers = parser.add_subparsers(
        prog="coverid", required=True, metavar="COMMAND", help=argparse.SUPPRESS
    )
    for name, command in commands_of("folders").items():
        usage = f"%(prog)s [options] {command.folders}".rstrip()
        subparser = subparsers.add_parser(
            name, usage=usage, description=command.sentence, allow_abbrev=False
        )
        subparser.set_defaults(command=command)
        _add_arguments(subparser, command)
    return parser


def _argument_names(command: Command) -> dict[str, str]:
    """The name of each argument, and how the usage writes it."""
    return {word.strip("[]."): word for word in str(command.folders).split()}


def _add_arguments(parser: argparse.ArgumentParser, command: Command) -> None:
    for name, word in _argument_names(command).items():
        details: dict[str, Any] = {"help": _ARGUMENT_HELP.get(name, argparse.SUPPRESS)}
        if word.startswith("["):
            details |= {"nargs": "*" if "..." in word else "?", "default": []}
        elif "..." in word:
            details["nargs"] = "+"
        parser.add_argument(name, **details)
    shared = parser.add_argument_group("options of most commands")
    for option in command.options_for("folders"):
        group = shared if option in LIBRARY else parser
        group.add_argument(*option.flags, help=option.help, **_details(option))


def _details(option: Option) -> dict[str, Any]:
    if not option.values:
        return {"action": "store_true"}
    details = {"type": option.type, "action": "append" if option.repeats else "store"}
    if len(option.values) > 1:
        return details | {"nargs": len(option.values), "metavar": tuple(option.values)}
    [value] = option.values
    return details | {"nargs": "+" if "..." in value else None, "metavar": value.rstrip(".")}
