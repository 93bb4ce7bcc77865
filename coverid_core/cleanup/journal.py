"""The record of a clean-up, which is on disk before the step that it describes is taken."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from filelock import FileLock, Timeout

from coverid_core.cleanup import safe_files
from coverid_core.cleanup.playlists import Repointing
from coverid_core.errors import CoveridError, StorageError

FORMAT = 2
"""Format 1 lacks the fields that have a default here."""
_PATH_KEYS = {"path", "keep", "held", "copy", "folder", "spare", "bases", "roots"}
_PATH_KEYS |= {"earlier", "earlier_keeper", "to"}


class State(StrEnum):
    APPLYING = "applying"
    APPLIED = "applied"
    RESTORING = "restoring"
    RESTORED = "restored"


@dataclass
class SideFile:
    """Lyrics, a cover or the like that goes along with a spare copy, as its keeper has it too."""

    path: str
    held: str = ""
    """Its path in the quarantine."""
    copy: str = ""
    """Where the keeper, which had none, gets a copy of it."""
    stays: bool = False
    """It is only copied, as other music of its name remains."""
    access: list[int] = field(default_factory=list)


@dataclass
class Removed:
    """A spare copy, with all that its removal changes."""

    path: str
    keep: str
    held: str
    audio_key: str
    earlier_keeper: str
    """Where the keeper is held as it was, if it is given tags."""
    with_album: bool = False
    """Its whole album goes."""
    side_files: list[SideFile] = field(default_factory=list)
    record: Any = None
    """What the library knew of it, in the library's own form."""
    size_bytes: int = 0
    access: list[int] = field(default_factory=list)
    """Its mode, owner, group and modification time, which the quarantine's disk may not keep."""
    album: str = ""
    """The name of the album that goes whole."""
    same_release: bool = True
    chosen: bool = False
    keeper_key: str = ""
    """The keeper's audio, by which it is known after a move."""


@dataclass
class Edited:
    """A file that was given other tags, or whose fields in the library were changed."""

    path: str
    earlier: str
    """Where it is held as it was."""
    record: Any = None
    """The changes in the library, in the library's own form."""


@dataclass
class Renamed:
    path: str
    to: str


@dataclass
class Created:
    """A file that coverid made."""

    path: str
    digest: str


@dataclass
class Folder:
    """One that may be removed for being empty, and how to make it again."""

    path: str
    mode: int
    owner: int
    group: int


@dataclass
class Batch:
    number: int
    folder: str
    """Its own folder in the quarantine."""
    state: State = State.APPLYING
    removed: list[Removed] = field(default_factory=list)
    playlists: list[Repointing] = field(default_factory=list)
    folders: list[Folder] = field(default_factory=list)
    created: list[Created] = field(default_factory=list)
    edited: list[Edited] = field(default_factory=list)
    renamed: list[Renamed] = field(default_factory=list)
    """This is done last, and undone first."""
    playlists_of_renamed: list[Repointing] = field(default_factory=list)
    roots: list[str] = field(default_factory=list)
    label: str = "dedupe"
    time: float = field(default_factory=time.time)

    @property
    def paths(self) -> list[str]:
        """The music that it is about."""
        removed = [each.path for each in self.removed]
        return removed + [each.path for each in self.created] + [each.path for each in self.edited]


class Journal:
    """The batches of one library, a JSON file each. `home` is the folder of its user file.

    Paths under `root` are stored relative to it, so the library may be mounted elsewhere.
    The state is part of the file's name: changing it needs no space on the disk.
    """

    def __init__(self, home: str, library: str, root: str = "") -> None:
        self._folder = os.path.join(home, "coverid-cleanups", library)
        self._root = os.path.join(root, "") if root else ""

    @contextmanager
    def locked(self) -> Iterator[None]:
        os.makedirs(self._folder, exist_ok=True)
        try:
            lock = FileLock(os.path.join(self._folder, "lock")).acquire(timeout=0)
        except Timeout:
            raise CoveridError("another clean-up or restore is running") from None
        with lock:
            yield

    def states(self) -> dict[int, State]:
        """By the number of the batch, oldest first."""
        names = os.listdir(self._folder) if os.path.isdir(self._folder) else []
        parts = (name.split(".") for name in names)
        found = {
            int(part[0]): State(part[1])
            for part in parts
            if part[0].isdecimal() and part[2:] == ["json"] and part[1] in list(State)
        }
        return dict(sorted(found.items()))

    def next_number(self) -> int:
        return max(self.states(), default=0) + 1

    def interrupted(self) -> list[int]:
        """Newest first. Unless the journal is locked, one of them may just be running."""
        unfinished = (State.APPLYING, State.RESTORING)
        return [number for number, state in reversed(self.states().items()) if state in unfinished]

    def write(self, batch: Batch) -> None:
        content = asdict(batch) | {"format": FORMAT}
        del content["state"]
        content = _with_paths(content, lambda path: path.removeprefix(self._root))
        safe_files.write(self._path(batch.number, batch.state), json.dumps(content).encode())

    def mark(self, batch: Batch, state: State) -> None:
        if state != batch.state:
            source, target = (self._path(batch.number, each) for each in (batch.state, state))
            safe_files.move(source, target)
            batch.state = state

    def read(self, number: int) -> Batch:
        state = self.states()[number]
        path = self._path(number, state)
        try:
            with open(path, "rb") as file:
                content = json.load(file)
            if content["format"] > FORMAT:
                raise StorageError(f"{path} was written by a newer coverid")
            content = _with_paths(content, lambda path: os.path.join(self._root, path))
            return Batch(
                number,
                content["folder"],
                state,
                [
                    Removed(**each | {"side_files": [SideFile(**s) for s in each["side_files"]]})
                    for each in content["removed"]
                ],
                [Repointing(**each) for each in content["playlists"]],
                [Folder(**each) for each in content["folders"]],
                [Created(**each) for each in content.get("created", ())],
                [Edited(**each) for each in content.get("edited", ())],
                [Renamed(**each) for each in content.get("renamed", ())],
                [Repointing(**each) for each in content.get("playlists_of_renamed", ())],
                content.get("roots", []),
                content.get("label", "dedupe"),
                content.get("time") or os.path.getmtime(path),
            )
        except (ValueError, KeyError, TypeError) as error:
            raise StorageError(
                f"the journal {path} is damaged: move it away, and the files back by hand"
            ) from error

    def _path(self, number: int, state: State) -> str:
        return os.path.join(self._folder, f"{number}.{state}.json")


def _with_paths(value: Any, convert: Callable[[str], str], key: str = "") -> Any:
    if isinstance(value, dict) and key != "record":
        return {name: _with_paths(each, convert, name) for name, each in value.items()}
    if isinstance(value, list) and key != "record":
        return [_with_paths(each, convert, key) for each in value]
    return convert(value) if key in _PATH_KEYS and value else value
