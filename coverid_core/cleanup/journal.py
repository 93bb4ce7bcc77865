"""The record of a clean-up, which is on disk before the step that it describes is taken."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from coverid_core.cleanup import safe_files
from coverid_core.cleanup.playlists import Repointing
from coverid_core.errors import CoveridError, StorageError

FORMAT = 1
_KEEPERS = "keepers.json"
_PATH_KEYS = frozenset({"path", "keep", "held", "copy", "folder", "spare", "earlier_keeper"})


class State(StrEnum):
    APPLYING = "applying"
    APPLIED = "applied"
    RESTORING = "restoring"
    RESTORED = "restored"


@dataclass
class SideFile:
    """Lyrics, a cover or a rip log that goes along with a spare copy."""

    path: str
    held: str = ""
    """Its path in the quarantine."""
    copy: str = ""
    """Where the keeper, which had none, gets a copy of it."""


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

    @property
    def keeper_digest(self) -> str:
        """A file with the digest of the tagged keeper, by which a restore sees a later edit."""
        return f"{self.earlier_keeper}.sha256"

    @property
    def probe(self) -> str:
        """A path beside the spare copy that no other removal uses: see `is_seen_from`."""
        batch, _, number = Path(self.earlier_keeper).parts[-3:]
        return os.path.join(os.path.dirname(self.path), f"probe {batch} {number}")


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

    def chosen_keepers(self) -> dict[str, bytes]:
        """The audio key of each copy that the user has chosen to keep, by its path at the time."""
        path = os.path.join(self._folder, _KEEPERS)
        try:
            stored = json.loads(safe_files.read(path)) if safe_files.exists(path) else {}
            return {os.path.join(self._root, at): bytes.fromhex(key) for at, key in stored.items()}
        except (OSError, ValueError, TypeError, AttributeError) as error:
            raise StorageError(f"the chosen keepers in {path} cannot be read: {error}") from error

    def choose_keepers(self, keys: Mapping[str, bytes]) -> None:
        stored = {path.removeprefix(self._root): key.hex() for path, key in sorted(keys.items())}
        try:
            safe_files.write(os.path.join(self._folder, _KEEPERS), json.dumps(stored).encode())
        except OSError as error:
            raise StorageError(f"the choice cannot be saved: {error}") from error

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
            if content["format"] != FORMAT:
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
        return [_with_paths(each, convert) for each in value]
    return convert(value) if key in _PATH_KEYS and value else value
