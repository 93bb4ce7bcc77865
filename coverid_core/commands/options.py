"""What an option is, and the options that several commands take."""

from __future__ import annotations

from typing import Literal, NamedTuple

Side = Literal["folders", "beets"]
"""A front end: the `coverid` command, or the beets plugin."""


class Option(NamedTuple):
    """Its value is None unless it is given, or False if it takes no value."""

    usage: str
    """As in ``-t --threads N``: the flags, then a name for each value. ``...`` takes several."""
    help: str
    type: type = str
    repeats: bool = False
    """Whether it may be given again, which makes its value a list."""
    only: Side | None = None

    @property
    def flags(self) -> list[str]:
        return [word for word in self.usage.split() if word.startswith("-")]

    @property
    def values(self) -> list[str]:
        return self.usage.split()[len(self.flags) :]

    @property
    def name(self) -> str:
        """The attribute that holds its value."""
        return self.flags[-1].removeprefix("--").replace("-", "_")


JSON = Option("--json", "print JSON in place of text")
PRETEND = Option("-p --pretend", "show what would change, and change nothing")
PLOT = Option("--plot FILE", "draw the result (.png, .svg or .pdf)")
WRITE = (
    Option("-w --write", "write tags to the files", only="beets"),
    Option("-W --nowrite", "leave the files as they are", only="beets"),
)
LISTING = (
    Option("--html FILE", "write a page that plays the matches"),
    Option("-p --path", "print only the path of each track"),
    Option("-f --format FORMAT", "print each track in this format", only="beets"),
    JSON,
)
SETS = (
    Option("--m3u FILE", "write a playlist of the cover sets"),
    Option("--playlists FOLDER", "write a playlist for each song"),
    Option("--relative", "use relative paths in playlists"),
    Option("--reroot OLD NEW", "in playlists, call the folder OLD by NEW"),
    Option("--by-artist", "list who covers whom"),
)

# Beets takes those that are for folders only from its configuration.
SEARCH = (
    Option(
        "--words MODE",
        "listen to the start of each track (yes, the default), to all of it (all) or to none (no)."
        " auto is yes if the model is on disk, and never goes online",
    ),
    Option("--words-model NAME_OR_FOLDER", "the Whisper model that listens"),
    Option("-t --threads N", "cores to use (default: all)", int),
    Option("--scheduler ADDRESS", "do the work on this Dask cluster"),
    Option(
        "--strictness LEVEL",
        "how sure a link must be: strict, normal (the default) or adventurous",
        only="folders",
    ),
    Option(
        "--effort X",
        "scale the shortlists of a large library: 2 is slower and misses less (default: 1)",
        float,
        only="folders",
    ),
    Option("--frame-rate RATE", "frames a second of .npy chroma files", float, only="folders"),
    Option(
        "--cache FILE", "where analyses are kept (default: in your cache folder)", only="folders"
    ),
)
VERDICTS = (
    *SEARCH,
    Option("--tags", "let titles, artists and other tags back up what is heard", only="folders"),
    Option(
        "--measure NAME",
        "use a published measure, as in qmax or dtw:constraint=itakura; see `coverid measures`",
        only="folders",
    ),
)
LIBRARY = (
    *VERDICTS,
    Option(
        "--user-data FILE",
        "where corrections and ids are kept (default: in your data folder)",
        only="folders",
    ),
)
CHANGE = (JSON, *WRITE, *LIBRARY)
"""For a command that changes the sets, and so beets' fields."""
