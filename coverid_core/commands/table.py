"""Every command and option of both front ends. Beets imports this on each run: keep it light."""

from __future__ import annotations

from typing import NamedTuple

from coverid_core.commands.options import (
    CHANGE,
    JSON,
    LIBRARY,
    LISTING,
    PLOT,
    PRETEND,
    SEARCH,
    SETS,
    VERDICTS,
    WRITE,
    Option,
    Side,
)


class Command(NamedTuple):
    name: str
    help: str
    body: str
    """``module.function``: in this package, or in the front end's own if only one has it."""
    options: tuple[Option, ...]
    folders: str | None = None
    """Its arguments for `coverid`, if that has it. The PATHs are the library."""
    beets: str | None = None
    """Its arguments for `beet coverid`, if that has it."""

    def arguments(self, side: Side) -> str | None:
        return self.folders if side == "folders" else self.beets

    def options_for(self, side: Side) -> list[Option]:
        return [option for option in self.options if option.only in (None, side)]

    @property
    def sentence(self) -> str:
        return f"{self.help[0].upper()}{self.help[1:]}."


_UNUSED_JSON = Option("--json", "has no effect here", only="folders")
_EDITIONS = "compare the editions of each album that you have several of"

_EVERYDAY = (
    Command(
        "find",
        "list the cover sets and the duplicates in folders",
        "find.find",
        (*LISTING, Option("--albums", _EDITIONS), *SETS, *LIBRARY),
        folders="PATH...",
    ),
    Command(
        "scan",
        "analyse new tracks, match them and set the fields",
        "scan.scan",
        (
            Option("-f --force", "analyse tracks again, and check the tags of their files"),
            PRETEND,
            *WRITE,
            *LIBRARY,
        ),
        beets="[QUERY...]",
    ),
    Command(
        "covers",
        "list the cover sets that have a track matching the query",
        "listing.covers",
        (*LISTING, *SETS),
        beets="[QUERY...]",
    ),
    Command(
        "coverdups",
        "list copies of one recording, the best first",
        "listing.coverdups",
        (*LISTING, Option("-a --albums", _EDITIONS)),
        beets="[QUERY...]",
    ),
    Command(
        "review",
        "listen to doubtful pairs in a browser, and decide",
        "review.review",
        (
            Option("--port N", "the port to use (default: a free one)", int),
            Option("--no-browser", "only print the address"),
            _UNUSED_JSON,
            *WRITE,
            *LIBRARY,
        ),
        folders="PATH...",
        beets="",
    ),
    Command(
        "lookup",
        "say what you have already of some files",
        "lookup.lookup",
        (
            Option("--in PATH...", "look in these for all that comes before", only="folders"),
            Option("--take-tags", "name untagged files after their duplicates or versions"),
            JSON,
            *LIBRARY,
        ),
        folders="FILE [PATH...]",
        beets="TRACK...",
    ),
    Command(
        "compare",
        "say whether two tracks are duplicates, versions or unrelated",
        "compare.compare",
        (PLOT, JSON, *VERDICTS),
        folders="A B",
        beets="A B",
    ),
    Command(
        "tracklist",
        "list the songs in a concert, a mix or an album image, or split it",
        "tracklist.tracklist",
        (
            Option("--cue FILE", "write a cue sheet"),
            Option("--split FOLDER", "write each stretch to this folder as a tagged track"),
            PRETEND,
            JSON,
            *LIBRARY,
        ),
        folders="FILE PATH...",
        beets="TRACK...",
    ),
    Command(
        "dedupe",
        "plan the removal of spare copies, or apply it",
        "cleanup.dedupe",
        (
            Option("--apply", "move the spare copies to a quarantine folder"),
            Option("--keep PATH", "remove nothing here, and prefer it among equals", repeats=True),
            Option("--break-compilations", "let single tracks of compilations go"),
            Option("--other-masters", "let a copy go in favour of another master"),
            Option("--quarantine FOLDER", "make the quarantine here (default: with the music)"),
            *CHANGE,
        ),
        folders="PATH...",
        beets="[QUERY...]",
    ),
    Command(
        "restore",
        "take back a clean-up, or the latest",
        "cleanup.restore",
        (Option("--list", "list the clean-ups, and whether each can be taken back"), *CHANGE),
        folders="[BATCH...]",
        beets="[BATCH]",
    ),
)


def _correction(name: str, help: str, folders: str, beets: str, *options: Option) -> Command:
    body = f"corrections.{name.replace('-', '_')}"
    return Command(name, help, body, (*options, *CHANGE), folders, beets)


_CORRECTIONS = (
    _correction(
        "link",
        "say that two tracks are one song, or name a song in a long file",
        "A B",
        "A B",
        Option("--same-recording", "they are duplicates"),
        Option("--different-recording", "they are one song, but not duplicates"),
        Option("--at TIME", "B is played in A at this time (12:30), or just then (12:30-16:05)"),
    ),
    _correction(
        "unlink",
        "say that two tracks are different songs, or that a long file lacks a song",
        "A B",
        "A B",
        Option("--at TIME", "B is not what A plays at this time"),
    ),
    _correction(
        "original", "choose the original of each cover set that a query matches", "FILE", "QUERY..."
    ),
    _correction(
        "ignore",
        "leave tracks out of all results",
        "PATH...",
        "QUERY...",
        Option("--undo", "take them in again"),
    ),
    _correction("container", "say that a track holds several songs", "FILE", "TRACK..."),
    _correction("one-song", "say that a track is one song", "FILE", "TRACK..."),
    Command(
        "corrections",
        "list your corrections",
        "corrections.listing",
        (JSON, *LIBRARY),
        folders="",
        beets="",
    ),
    _correction("undo", "take back a correction, or the latest", "[NUMBER]", "[NUMBER]"),
    Command(
        "export",
        "save your corrections as CSV, or print them",
        "corrections.export",
        (_UNUSED_JSON, *LIBRARY),
        folders="[FILE]",
        beets="[FILE]",
    ),
    Command(
        "import",
        "add the corrections of a CSV file",
        "corrections.import_",
        CHANGE,
        folders="FILE [PATH...]",
        beets="FILE",
    ),
)

_UPKEEP = (
    Command(
        "status",
        "show what is analysed, pending and skipped",
        "upkeep.status",
        (JSON, *LIBRARY),
        folders="PATH...",
        beets="",
    ),
    Command(
        "watch",
        "keep everything current until stopped",
        "watch.watch",
        (Option("--poll", "look for changes by polling, for network shares"), *WRITE, *LIBRARY),
        beets="",
    ),
    Command(
        "prune",
        "drop cached tracks that have left the library",
        "upkeep.prune",
        CHANGE,
        folders="PATH...",
        beets="",
    ),
    Command(
        "recover",
        "restore a lost user file from its backup",
        "upkeep.recover",
        (Option("--afresh", "start again without your corrections and ids"), *CHANGE),
        folders="",
        beets="",
    ),
    Command(
        "clear",
        "remove the plugin's fields and tags",
        "clear.clear",
        (PRETEND, *WRITE),
        beets="[QUERY...]",
    ),
)

_TRIALS = (
    Command(
        "demo",
        "generate a few songs, with covers and duplicates, in a new folder",
        "demo.demo",
        (),
        folders="FOLDER",
    ),
    Command(
        "evaluate",
        "measure accuracy and cost on files that a CSV labels by path and work",
        "evaluate.evaluate",
        (
            Option("--measure NAME", "a measure to evaluate; may be repeated", repeats=True),
            Option(
                "--rank R",
                "give precision and recall of the first R answers; may be repeated",
                int,
                repeats=True,
            ),
            Option("--fuse BETA", "also fuse two measures, with this weight on the worse", float),
            PLOT,
            JSON,
            *SEARCH,
        ),
        folders="LABELS.csv",
    ),
    Command(
        "measures",
        "list the published measures, or the options of one",
        "measures.measures",
        (JSON,),
        folders="[NAME]",
        beets="[NAME]",
    ),
)

_GROUPS = {
    "Everyday": _EVERYDAY,
    "Corrections": _CORRECTIONS,
    "Upkeep": _UPKEEP,
    "Trying and measuring": _TRIALS,
}


def commands_of(side: Side) -> dict[str, Command]:
    return {
        command.name: command
        for group in _GROUPS.values()
        for command in group
        if command.arguments(side) is not None
    }


def unset_options() -> dict[str, object]:
    """Every option of any command as if it was not given, so that a body can read any of them."""
    commands = [command for group in _GROUPS.values() for command in group]
    return {each.name: None if each.values else False for c in commands for each in c.options}


def overview(side: Side) -> str:
    """The commands of a front end, for its ``--help``."""
    offered, lines = commands_of(side), []
    for heading, group in _GROUPS.items():
        lines.append(f"\n{heading}:")
        lines += [f"  {each.name:13}{each.help}" for each in group if each.name in offered]
    return "\n".join([*lines, "", "Each command has its own --help."])
