"""Reads and writes the beets library by SQL: 100,000 `Item` objects would take a minute."""

from __future__ import annotations

import json
import os
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from beets.dbcore.types import MULTI_VALUE_DELIMITER
from beets.library import Library

from beetsplug.coverid.beets_db.fields import AWAITS_TAGS, FIELDS, PENDING, Values
from beetsplug.coverid.beets_db.selection import select_listed
from beetsplug.coverid.beets_db.writing import write_transaction
from coverid_core.audio import LYRICS_CHARACTERS, AudioInfo, Entry, SongTags, is_lossless

_ITEMS_A_TRANSACTION = 2000
"""Few enough that another process, which waits five seconds at most, always gets its turn."""
_KEYS = (*FIELDS, PENDING)


class Row(NamedTuple):
    """The columns of an item that the plugin uses."""

    id: int
    path: str
    title: str
    artist: str
    album: str
    albumartist: str
    work: str
    mb_workid: str
    mb_artistid: str
    grouping: str
    albumtype: str
    albumtypes: str
    genres: str
    composers: str
    format: str
    album_id: int
    comp: int
    own_year: int
    year: int
    month: int
    day: int
    original_year: int
    original_month: int
    original_day: int
    bitrate: int
    samplerate: int
    bitdepth: int
    length: float
    mtime: float

    @property
    def name(self) -> str:
        if not self.title:
            return self.path  # all of it, as beets names every untagged file "00"
        return f"{self.artist} - {self.title}" if self.artist else self.title

    def entry(self, size_bytes: int = 0) -> Entry:
        """The item as the core knows a file."""
        first_release = self.original_year > 0
        info = AudioInfo(
            format=self.format,
            bitrate=self.bitrate,
            sample_rate=self.samplerate,
            bit_depth=self.bitdepth,
            lossless=is_lossless(self.format),
            length_seconds=self.length,
            size_bytes=size_bytes,
            title=self.title,
            artist=self.artist,
            album=self.album,
            year=self.original_year if first_release else self.year,
            month=self.original_month if first_release else self.month,
            day=self.original_day if first_release else self.day,
            artist_id=self.mb_artistid,
            release_year=self.year,
            albumartist=self.albumartist,
            album_types=self.albumtypes or self.albumtype,
            compilation=bool(self.comp),
            own_year=bool(self.own_year),
            genre=self.genres.replace(MULTI_VALUE_DELIMITER, "; "),
            composer=self.composers.replace(MULTI_VALUE_DELIMITER, "; "),
        )
        return Entry(self.path, info, self.id)


_FIRST_NUMBER = Row._fields.index("album_id")
# Beets also makes a compilation of any folder of loose tracks by several artists.
_COMPUTED = {
    "own_year": """CASE WHEN comp THEN album_id IN (
        SELECT album_id FROM items WHERE comp AND year > 0
        GROUP BY album_id HAVING min(year) < max(year)
    ) END"""
}
_COLUMNS = ", ".join(
    [f"coalesce({column}, '')" for column in Row._fields[2:_FIRST_NUMBER]]
    + [f"coalesce({_COMPUTED.get(name, name)}, 0) + 0" for name in Row._fields[_FIRST_NUMBER:]]
)


def read_rows(lib: Library, ids: Iterable[int] | None = None) -> list[Row]:
    """The items with these ids, or all, in the order of their ids."""
    return _rows_where(lib, *_among(ids))


def rows_at(lib: Library, paths: Collection[str]) -> list[Row]:
    """The items at these paths, in the order of their ids."""
    folder = _music_folder(lib)
    # Beets stores a path inside the music folder relative to it, but did not always.
    relative = (path.removeprefix(folder).replace(os.sep, "/") for path in paths)
    spellings = json.dumps([os.fsencode(path).hex().upper() for path in {*paths, *relative}])
    at = "hex(path) IN (SELECT value FROM json_each(?))"
    return _rows_where(lib, at, [spellings]) if paths else []


class Stamps(NamedTuple):
    """For each path, texts that change with the items at it."""

    tags: dict[str, str]
    """With anything that `read_rows` or `read_song_tags` would return, but for `mtime`."""
    fields: dict[str, str]
    """With the plugin's fields."""


def read_stamps(lib: Library, ids: Iterable[int] | None = None) -> Stamps:
    """Of these items, or of all."""
    read = {*Row._fields, "mb_trackid", f"substr(lyrics, 1, {LYRICS_CHARACTERS})"}
    columns = [_COMPUTED.get(name, name) for name in sorted(read - {"path", "mtime"})]
    condition, values = _among(ids)
    sql = f"""SELECT CAST(path AS BLOB),
                CAST(printf('{"%s|" * len(columns)}', {", ".join(columns)}) AS BLOB),
                (SELECT CAST(group_concat(key || value) AS BLOB) FROM item_attributes
                 WHERE entity_id = items.id AND +key IN {_KEYS}
                 AND (key, value) != ('{PENDING}', '{AWAITS_TAGS}'))
              FROM items WHERE length(path) > 0 AND {condition} ORDER BY id"""
    folder, stamps = _music_folder(lib), Stamps({}, {})
    for stored_path, tags, fields in _query(lib, sql, values):
        path = _absolute(os.fsdecode(stored_path), folder)
        stamps.tags[path] = f"{stamps.tags.get(path, '')}{zlib.crc32(tags):08x}"
        stamps.fields[path] = f"{stamps.fields.get(path, '')}{zlib.crc32(fields or b''):08x}"
    return stamps


def read_song_tags(lib: Library, rows: Sequence[Row]) -> dict[str, SongTags]:
    """By path. Lyrics are long, so they are no part of a `Row`, and only their start is read."""
    listed, values = select_listed(row.id for row in rows)
    sql = f"""SELECT id, coalesce(mb_trackid, ''), coalesce(composers, ''),
                     substr(coalesce(lyrics, ''), 1, {LYRICS_CHARACTERS}), coalesce(album, '')
              FROM items WHERE id IN ({listed})"""
    rest = {id_: texts for id_, *texts in _query(lib, sql, values)}
    return {
        row.path: SongTags(row.title, row.artist, row.work, row.mb_workid, *rest.get(row.id, ()))
        for row in rows
    }


def read_paths(lib: Library) -> dict[int, str]:
    folder = _music_folder(lib)
    rows = _query(lib, "SELECT id, CAST(path AS BLOB) FROM items WHERE length(path) > 0")
    return {id_: _absolute(os.fsdecode(path), folder) for id_, path in rows}


def is_in_music_folder(lib: Library, path: str) -> bool:
    return path.startswith(_music_folder(lib))


def read_field(lib: Library, key: str) -> dict[int, str]:
    """The value of one flexible field, for each item that has it."""
    return dict(_query(lib, "SELECT entity_id, value FROM item_attributes WHERE key = ?", [key]))


def marked(lib: Library, *marks: str) -> set[int]:
    """The items that have one of these values of `PENDING`."""
    return {id_ for id_, mark in read_field(lib, PENDING).items() if mark in marks}


def shared_values(lib: Library, key: str) -> dict[int, str]:
    """Like `read_field`, for the values that two or more items have."""
    sql = """SELECT entity_id, value FROM item_attributes WHERE key = ? AND value IN (
                 SELECT value FROM item_attributes WHERE key = ? GROUP BY value HAVING count(*) > 1
             )"""
    return dict(_query(lib, sql, [key, key]))


def ids_with(lib: Library, key: str, values: Iterable[str]) -> set[int]:
    listed, numbers = select_listed(int(value) for value in set(values) if value.isdecimal())
    sql = f"""SELECT entity_id FROM item_attributes
              WHERE key = ? AND CAST(value AS INTEGER) IN ({listed})"""
    return {row[0] for row in _query(lib, sql, [key, *numbers])}


def read_values(lib: Library, ids: Iterable[int] | None = None) -> defaultdict[int, Values]:
    """The plugin's fields, `PENDING` among them, of these items or of all."""
    sql = f"SELECT entity_id, key, value FROM item_attributes WHERE value <> '' AND key IN {_KEYS}"
    variables: Sequence[Any] = ()
    if ids is not None:
        listed, variables = select_listed(ids)
        sql += f" AND entity_id IN ({listed})"
    values: defaultdict[int, Values] = defaultdict(dict)
    for id_, key, value in _query(lib, sql, variables):
        values[id_][key] = value
    return values


def store_values(lib: Library, changes: Mapping[int, Mapping[str, str | None]]) -> None:
    """Set the given fields of each item. None removes a field."""
    ids = list(changes)
    for start in range(0, len(ids), _ITEMS_A_TRANSACTION):
        batch = ids[start : start + _ITEMS_A_TRANSACTION]
        cells = [(id_, key, value) for id_ in batch for key, value in changes[id_].items()]
        with write_transaction(lib) as transaction:
            # Through `items`, or the next item to get the id of a removed one would inherit these.
            transaction.mutate_many(
                """INSERT INTO item_attributes (entity_id, key, value)
                   SELECT id, ?, ? FROM items WHERE id = ?""",
                [(key, value, id_) for id_, key, value in cells if value is not None],
            )
            transaction.mutate_many(
                "DELETE FROM item_attributes WHERE entity_id = ? AND key = ?",
                [(id_, key) for id_, key, value in cells if value is None],
            )


def advance_mtime(lib: Library, id_: int, before: int, after: int) -> None:
    """Tell beets that a file which it had read is as it knows it, although we wrote to it."""
    with write_transaction(lib) as transaction:
        transaction.mutate(
            "UPDATE items SET mtime = ? WHERE id = ? AND mtime >= ?", (after, id_, before)
        )


def replace_grouping(lib: Library, id_: int, before: str, after: str) -> None:
    """Follow our change of a file's grouping, which beets would otherwise undo when it writes."""
    with write_transaction(lib) as transaction:
        transaction.mutate(
            "UPDATE items SET grouping = ? WHERE id = ? AND coalesce(grouping, '') IN ('', ?)",
            (after, id_, before),
        )


def version_by_others(lib: Library) -> int:
    """A number that changes whenever another process or thread writes to the library."""
    return int(_query(lib, "PRAGMA data_version")[0][0])


def _among(ids: Iterable[int] | None) -> tuple[str, Sequence[Any]]:
    if ids is None:
        return "1", ()
    listed, values = select_listed(ids)
    return f"id IN ({listed})", values


def _rows_where(lib: Library, condition: str, values: Sequence[Any]) -> list[Row]:
    folder = _music_folder(lib)
    sql = f"""SELECT id, CAST(path AS BLOB), {_COLUMNS} FROM items
              WHERE length(path) > 0 AND {condition} ORDER BY id"""
    return [
        Row(row[0], _absolute(os.fsdecode(row[1]), folder), *row[2:])
        for row in _query(lib, sql, values)
    ]


def _query(lib: Library, sql: str, values: Sequence[Any] = ()) -> list[Any]:
    with lib.transaction() as transaction:
        return transaction.query(sql, values)


def _music_folder(lib: Library) -> str:
    return os.path.join(os.fsdecode(lib.directory), "")


def _absolute(path: str, folder: str) -> str:
    is_absolute = path[0] == "/" if os.sep == "/" else os.path.isabs(path)
    return path if is_absolute else folder + path.replace("/", os.sep)
