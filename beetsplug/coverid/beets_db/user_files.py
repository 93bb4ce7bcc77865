"""Give each beets library in a folder a user file of its own.

One of them has ``coverid-user.db``, and ``coverid-user.owner`` names it. Release 1.0.0 let all
share that file, so when the owner is first named, each of the others gets a copy.
"""

from __future__ import annotations

import os
import sqlite3
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from beetsplug.coverid.beets_db.fields import RECORDING
from coverid_core.errors import StorageError
from coverid_core.store.user_file import UserFile, copy_user_file

FIRST_USER_FILE = "coverid-user.db"
_OWNER_FILE = "coverid-user.owner"
_DEFAULT_LIBRARY = "library.db"
_MIGRATION_BACKUP = ".bak"


def user_file_of(library: Path) -> UserFile:
    """`library` is the absolute path of a beets database."""
    own = _own_file(library)
    has_its_own = own.exists() or os.path.exists(UserFile(str(own)).backup_path)
    path = own if has_its_own or _owner(library) != library else library.with_name(FIRST_USER_FILE)
    in_use = partial(has_been_scanned, library)
    return UserFile(str(path), "beet coverid recover", in_use, library=library.name)


def has_been_scanned(library: Path) -> bool:
    """Whether this is a beets database, and some item of it has a recording id."""
    query = "SELECT 1 FROM item_attributes WHERE key = ? LIMIT 1"
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{library.as_uri()}?mode=ro", uri=True)) as connection,
    ):
        return connection.execute(query, [RECORDING]).fetchone() is not None
    return False


def _own_file(library: Path) -> Path:
    return library.with_name(f"coverid-user-{library.name}")


def _owner(library: Path) -> Path:
    """The library that has the first user file. With none on record, it is chosen now."""
    record = library.with_name(_OWNER_FILE)
    try:
        name = os.fsdecode(record.read_bytes()).strip("\r\n")
    except FileNotFoundError:
        name = ""
    except OSError as error:
        raise StorageError(f"{record} cannot be read: {error.strerror}") from error
    if not name:
        owner = _part_the_libraries(library)
    elif _is_same_file(library.parent / name, library):
        return library
    elif (library.parent / name).exists() or not has_been_scanned(library):
        return library.parent / name
    else:
        owner = library  # its file has been renamed
    with suppress(OSError):  # in a folder that is read-only, nothing else changes either
        record.write_bytes(os.fsencode(owner.name) + b"\n")
    return owner


def _part_the_libraries(library: Path) -> Path:
    """Copy the first user file for all that have used it but one, and return that one."""
    shared = library.with_name(FIRST_USER_FILE)
    if not shared.is_file() or not shared.stat().st_size:
        return library
    others = (
        path
        for path in sorted(library.parent.iterdir())
        if path.is_file()
        and not path.name.startswith("coverid-user")
        and path.suffix != _MIGRATION_BACKUP
        and not _is_same_file(path, library)
    )
    users = [
        path
        for path in (library, *others)
        if not _own_file(path).exists() and has_been_scanned(path)
    ]
    owner, *rest = sorted(users, key=lambda path: path.name != _DEFAULT_LIBRARY) or [library]
    for other in rest:
        try:
            copy_user_file(str(shared), str(_own_file(other)))
        except (OSError, sqlite3.Error) as error:
            raise StorageError(f"{shared} cannot be copied for {other.name}: {error}") from error
    return owner


def _is_same_file(a: Path, b: Path) -> bool:
    with suppress(OSError):
        return a.samefile(b)
    return a == b
