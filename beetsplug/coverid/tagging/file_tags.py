"""The plugin's tags in audio files. They are written for other programs, and never believed."""

from __future__ import annotations

import os
from contextlib import suppress

import beets
from beets import plugins
from beets.library import FileOperationError, Library
from beets.util import syspath

from beetsplug.coverid.beets_db import items, notices
from beetsplug.coverid.beets_db.fields import TAGGED_FIELDS, Values
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.beets_db.selection import items_by_id
from beetsplug.coverid.tagging.standard_tags import FILLED_TAG, SOURCES, wanted_standard_tags
from coverid_core.tags.editing import write_tags
from coverid_core.tags.inventory import read_fields
from coverid_core.tags.names import Tags, name_of
from coverid_core.tags.tag import TagError

TAG_ERRORS = (TagError, FileOperationError, OSError)

_NAMES = (*TAGGED_FIELDS, *SOURCES, FILLED_TAG)


def tags_if_readable(path: str) -> Tags | None:
    with suppress(*TAG_ERRORS):
        return _read(path)
    return None


def changes_for(row: Row, found: Tags, values: Values) -> Tags:
    """What must change in a file with the tags `found`, for an item with these fields."""
    own: Tags = {field: values.get(field) for field in TAGGED_FIELDS}
    in_beets = {"work": row.work, "grouping": row.grouping}
    return _differences(found, own | wanted_standard_tags(found, values, in_beets))


def retag(lib: Library, row: Row, values: Values) -> bool:
    """Give a file the tags that these fields call for, and tell other plugins as beets would.

    Returns whether it had to be written. Raises one of `TAG_ERRORS`.
    """
    path = syspath(row.path)
    found = _read(path)
    changes = changes_for(row, found, values)
    if not changes or not (item := items_by_id(lib, [row.id]).get(row.id)):
        return False
    # A listener may change a value, or refuse the write by raising.
    heard = dict(changes)
    with notices.from_us():
        plugins.send("write", item=item, path=item.path, tags=heard)
    changes = _differences(found, {name: heard[name] for name in changes if name in heard})
    if not changes:
        return False
    before = os.stat(path)
    texts = {name_of(name): text.split("\0") if text else () for name, text in changes.items()}
    write_tags(path, texts, id3v23=beets.config["id3v23"].get(bool))
    if _keeps_times():
        with suppress(PermissionError):
            os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    if "grouping" in changes:
        items.replace_grouping(lib, row.id, found["grouping"] or "", changes["grouping"] or "")
    plugins.send("after_write", item=item, path=item.path)
    items.advance_mtime(lib, row.id, int(before.st_mtime), int(os.path.getmtime(path)))
    return True


def is_link(path: str) -> bool:
    """Whether writing to this path would also change a file of another name."""
    with suppress(OSError):
        return os.path.islink(syspath(path)) or os.stat(syspath(path)).st_nlink > 1
    return False


def reason_for(error: Exception) -> str:
    """The cause of one of `TAG_ERRORS`, without the name of the file."""
    return str(getattr(error, "strerror", None) or getattr(error, "reason", None) or error)


def _read(path: str) -> Tags:
    """Several values of one tag are joined by a null character."""
    fields = read_fields(path)
    return {name: "\0".join(map(str, fields.get(name_of(name), ()))) or None for name in _NAMES}


def _differences(found: Tags, wanted: Tags) -> Tags:
    texts = {name: str(value or "").strip() or None for name, value in wanted.items()}
    return {name: text for name, text in texts.items() if found[name] != text}


def _keeps_times() -> bool:
    """The importadded plugin may have set a file's time already, and would not set it again."""
    return any(plugin.name == "importadded" for plugin in plugins.find_plugins()) and any(
        beets.config["importadded"][option].get()
        for option in ("preserve_mtimes", "preserve_write_mtimes")
    )
