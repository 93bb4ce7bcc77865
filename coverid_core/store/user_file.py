"""Keep the user file safe: back it up, notice that it is lost, and bring it back."""

from __future__ import annotations

import json
import logging
import os
import shutil
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count

from coverid_core.errors import CoveridError, StorageError
from coverid_core.files.replacing import find_drafts, remove_drafts, replacing
from coverid_core.sets.corrections import KEEP, CorrectedTrack, Correction
from coverid_core.store.cache import Cache
from coverid_core.store.database import BUSY_SECONDS, DamagedFileError
from coverid_core.store.user_data import UserData

_log = logging.getLogger("coverid_core")

_NOTED = "SELECT 1 FROM corrected_user_files WHERE path = ?"
_NOTE = "INSERT OR IGNORE INTO corrected_user_files VALUES (?)"
_FORGET = "DELETE FROM corrected_user_files WHERE path = ?"


@dataclass(frozen=True)
class UserFile:
    """Where a library keeps its corrections and ids. The backup lies beside it."""

    path: str
    recover_command: str = "coverid recover"
    """What the user would type to restore it."""
    was_in_use: Callable[[], bool] = lambda: False
    """Asks the library or the cache. That gives a loss away even if the backup is gone too."""
    ids_from_one: bool = False
    """For recording ids that never leave the library."""
    library: str = "folders"
    """Its name among the journals of clean-ups."""

    @property
    def backup_path(self) -> str:
        return f"{self.path}.backup"

    def open(self) -> UserData:
        """Raises `StorageError` if the file is lost, where SQLite would start an empty one."""
        if loss := self.loss():
            raise StorageError(f"the user file {self.path} {loss}. {self._remedy()}")
        user = UserData(self.path, if_damaged=self._remedy_for_damage())
        if self.ids_from_one:
            user.count_recordings_from_one()
        journal = os.path.join(os.path.dirname(self.path), "coverid-cleanups", self.library)
        if os.path.exists(keepers := os.path.join(journal, "keepers.json")):
            _take_in_keepers(user, keepers)
            self.back_up(user)
        return user

    def loss(self) -> str | None:
        """What has happened to the file, if it held something and no longer does."""
        # The backup first: another process may be making both files for the first time.
        has_backup = os.path.exists(self.backup_path)
        try:
            if os.path.getsize(self.path):
                return "is empty" if has_backup and self._holds_nothing() else None
            loss = "is empty"
        except FileNotFoundError:
            loss = "is missing"
        except OSError:
            return None  # opening it will name the cause
        return loss if has_backup or self.was_in_use() else None

    def back_up(self, user: UserData) -> None:
        """Renew the backup if the file is newer. A failure is only a warning."""
        changed = user.take_note_of_writes()
        try:
            if user.was_replaced() or not (changed or self._is_newer()) or user.is_empty():
                return
            with user.transaction():  # one process at a time, so the latest copy is the last
                copy_user_file(self.path, self.backup_path)
        except (OSError, sqlite3.Error, StorageError) as error:
            if changed:
                _log.warning("the user file %s could not be backed up: %s", self.path, error)

    def restore(self) -> str:
        """Put the backup in place of a file that is lost or damaged. Returns what was done."""
        if not self.loss() and self._is_sound():
            raise CoveridError(f"the user file {self.path} is neither lost nor damaged")
        if not os.path.exists(self.backup_path):
            raise CoveridError(f"there is no backup {self.backup_path}. {self._remedy()}")
        with UserData(self.backup_path, if_damaged="start afresh with --afresh") as backup:
            backup.check_integrity()
            corrections = len(backup.corrections())
        kept = self._set_aside(self.path)
        try:
            copy_user_file(self.backup_path, self.path)
        except (OSError, sqlite3.Error) as error:
            raise StorageError(f"the user file {self.path} cannot be written: {error}") from error
        made = self._backup_time()
        return f"Restored {self.path} from its backup of {made}. Corrections: {corrections}.{kept}"

    def start_afresh(self) -> str:
        """Begin with no corrections and new ids. Deletes nothing, and returns what was done."""
        kept = self._set_aside(self.path) + self._set_aside(self.backup_path)
        UserData(self.path).close()
        return f"Started a new {self.path}.{kept}"

    def _remedy(self) -> str:
        if os.path.exists(self.backup_path):
            restore = f"`{self.recover_command}` restores its backup of {self._backup_time()}"
        else:
            restore = "Put it back from a backup of your own"
        afresh = f"`{self.recover_command} --afresh` starts again without your corrections and ids"
        return f"{restore}; {afresh}"

    def _remedy_for_damage(self) -> str | None:
        return self._remedy() if os.path.exists(self.backup_path) else None

    def _backup_time(self) -> str:
        return time.strftime("%Y-%m-%d %H:%M", time.localtime(os.path.getmtime(self.backup_path)))

    def _is_newer(self) -> bool:
        """True after a run that was killed before it could make the backup."""
        backed_up = os.path.getmtime(self.backup_path) if os.path.exists(self.backup_path) else 0
        return os.path.getmtime(self.path) > backed_up

    def _holds_nothing(self) -> bool:
        with suppress(StorageError), UserData(self.path) as user:
            return user.is_empty()
        return False

    def _is_sound(self) -> bool:
        """A file that is locked, read-only or too new is not damaged: those errors are raised."""
        try:
            with UserData(self.path) as user:
                user.check_integrity()
        except DamagedFileError:
            return False
        return True

    def _set_aside(self, path: str) -> str:
        """Rename a file with its journal, which SQLite would apply to its successor."""
        names = (f"{self.path}.old{number}" for number in count(1))
        aside = next(name for name in names if not os.path.lexists(name))
        try:
            worth_keeping = os.path.isfile(path) and os.path.getsize(path) > 0
            if worth_keeping:
                os.replace(os.path.realpath(path), aside)
            with suppress(FileNotFoundError):
                os.replace(f"{os.path.realpath(path)}-journal", f"{aside}-journal")
        except OSError as error:
            raise StorageError(f"{path} cannot be moved aside: {error.strerror}") from error
        return f" The former {os.path.basename(path)} is now {aside}." if worth_keeping else ""


def _take_in_keepers(user: UserData, path: str) -> None:
    """Chosen keepers were once kept in a file of their own. Each becomes a correction."""
    try:
        with open(path, "rb") as file, user.transaction():
            keys = {name: bytes.fromhex(key) for name, key in json.load(file).items()}
            anchors = user.anchors(keys.values())
            made = {each.sides[0].name for each in user.corrections() if each.kind == KEEP}
            for name in sorted(keys.keys() - made):
                side = CorrectedTrack(keys[name], anchors.get(keys[name], b""), name)
                user.add_correction(Correction(KEEP, (side,)))
        os.replace(path, f"{path}.migrated")
    except FileNotFoundError:
        pass  # another process was first
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise StorageError(f"the chosen keepers in {path} cannot be taken in: {error}") from error


def note_corrections(cache: Cache, user: UserData) -> None:
    """Have the cache remember whether this user file holds corrections."""
    path = os.fsencode(user.path)
    with suppress(StorageError):  # the cache may be read-only
        if (has_corrections := user.has_corrections()) != bool(cache.value(_NOTED, path)):
            cache.write(_NOTE if has_corrections else _FORGET, [(path,)])


def held_corrections(cache_path: str, user_path: str) -> bool:
    """What `note_corrections` last saw. A cache that is missing or damaged knows of none."""
    if os.path.isfile(cache_path):
        with suppress(StorageError), Cache(cache_path) as cache:
            return bool(cache.value(_NOTED, os.fsencode(os.path.abspath(user_path))))
    return False


def copy_user_file(source: str, target: str) -> None:
    """Copy it row by row, so that damage fails the copy, and replace `target` in one step."""
    remove_drafts(find_drafts([target]))  # of a run that was killed
    with (
        replacing(target, split_links=True) as draft,
        closing(sqlite3.connect(os.fsencode(source), timeout=BUSY_SECONDS)) as connection,
    ):
        with suppress(OSError):  # some mounts refuse to set a mode
            shutil.copymode(source, draft.name)
        connection.execute("VACUUM INTO CAST(? AS TEXT)", [os.fsencode(draft.name)])
