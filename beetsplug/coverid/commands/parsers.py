"""Parse the command lines of `beet coverid`, `beet covers` and `beet coverdups` by the table."""

from __future__ import annotations

from functools import partial
from optparse import OptionParser, Values

from beets.library import Library
from beets.ui import CommonOptionsParser, Subcommand

from coverid_core.commands.table import Command, commands_of, overview

_ALSO_ON_THEIR_OWN = ("covers", "coverdups")
_ARGUMENT_HELP = {
    "A B": "A and B are each a file, or a query in quotes such as 'artist:Cash title:Hurt'.",
    "TRACK...": "Name tracks by their paths, or by a query.",
}


def subcommands() -> list[Subcommand]:
    parser = CommonOptionsParser(usage=f"%prog COMMAND [options] [ARGUMENTS]\n{overview('beets')}")
    parser.disable_interspersed_args()
    offered = [Subcommand("coverid", parser, "find covers and duplicates from the audio")]
    offered[0].func = partial(_run_named, parser)
    for name in _ALSO_ON_THEIR_OWN:
        command = commands_of("beets")[name]
        offered.append(Subcommand(name, _parser_for(command), command.help))
        offered[-1].func = partial(_run, command)
    return offered


def _parser_for(command: Command) -> CommonOptionsParser:
    parser = CommonOptionsParser(usage=f"%prog [options] {command.beets}".rstrip())
    parser.description = f"{command.sentence} {_ARGUMENT_HELP.get(str(command.beets), '')}"
    for option in command.options_for("beets"):
        if option.values:
            parser.add_option(
                *option.flags,
                action="append" if option.repeats else "store",
                type=option.type,
                nargs=len(option.values),
                metavar=" ".join(option.values),
                help=option.help,
            )
        else:
            parser.add_option(*option.flags, action="store_true", default=False, help=option.help)
    return parser


def _run_named(parser: OptionParser, lib: Library, _: Values, arguments: list[str]) -> None:
    commands = commands_of("beets")
    if not arguments or arguments[0] not in commands:
        parser.error(f"no command {arguments[0]!r}" if arguments else "name a command")
    name, *rest = arguments
    own_parser = _parser_for(commands[name])
    own_parser.prog = f"{parser.get_prog_name()} {name}"
    given, words = own_parser.parse_args(rest)
    usage = str(commands[name].beets)
    least = sum(not word.startswith("[") for word in usage.split())
    if len(words) < least or (len(words) > len(usage.split()) and "..." not in usage):
        found = " ".join(map(repr, words)) or "nothing"
        own_parser.error(f"expected {usage or 'no arguments'}, not {found}")
    _run(commands[name], lib, given, words)


def _run(command: Command, lib: Library, given: Values, words: list[str]) -> None:
    """Beets itself would exit with 1 for wrong usage, and with 0 for Ctrl-C."""
    from beetsplug.coverid.commands.front_end import BeetsFrontEnd
    from coverid_core.commands.running import run

    if status := run(command, BeetsFrontEnd(vars(given), lib), words):
        raise SystemExit(status)
