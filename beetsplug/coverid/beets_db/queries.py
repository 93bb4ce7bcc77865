"""The named queries ``versions_of:``, ``containers_of:`` and ``one_per_song:``."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

from beets.dbcore import Model, Query
from beets.dbcore.query import FieldQuery, InvalidQueryArgumentValueError, NotQuery

from beetsplug.coverid.beets_db.fields import CONTAINS, ORIGINAL, RANK, RECORDING, SET, TAKE, Clause
from beetsplug.coverid.beets_db.selection import (
    matching_ids,
    parse_query,
    select_listed,
    select_matching,
    split_query,
)


class _NestedQuery(FieldQuery[str]):
    """Derives its items, in SQL, from those that the query in its pattern matches."""

    def __init__(self, field_name: str, pattern: str, fast: bool = True) -> None:
        super().__init__(field_name, pattern, fast)
        self._inner = parse_query(self.inner_terms(pattern.strip()))
        self._answer: tuple[object, set[int]] = (None, set())

    @abstractmethod
    def inner_terms(self, pattern: str) -> list[str]: ...

    @abstractmethod
    def derive(self, select_matched: str) -> str:
        """SQL for the ids of the result, given SQL for those of the inner query."""

    def clause(self) -> Clause:
        select = select_matching(self._inner)
        if select is None:
            return None, ()
        return f"items.id IN ({self.derive(select[0])})", select[1]

    def match(self, obj: Model[Any]) -> bool:
        """Beets asks this of each item in turn if any term of the whole query is slow."""
        if obj.id is None:
            return False
        lib = obj.db
        if self._answer[0] != (lib, lib.revision):
            sql, values = select_matching(self._inner) or select_listed(
                matching_ids(lib, self._inner)
            )
            with lib.transaction() as transaction:
                ids = {row[0] for row in transaction.query(self.derive(sql), values)}
            self._answer = (lib, lib.revision), ids
        return obj.id in self._answer[1]


class VersionsOf(_NestedQuery):
    """The matching tracks, with all their versions and duplicates. A number is an item's id."""

    def inner_terms(self, pattern: str) -> list[str]:
        if not pattern:
            raise InvalidQueryArgumentValueError(pattern, "an item's id or a query")
        return [f"id:{pattern}"] if pattern.isdecimal() else split_query(pattern)

    def derive(self, select_matched: str) -> str:
        return f"""
            WITH matched(id) AS ({select_matched})
            SELECT id FROM matched
            UNION
            SELECT entity_id FROM item_attributes
            WHERE key IN ('{SET}', '{RECORDING}') AND key || value IN (
                SELECT key || value FROM item_attributes
                WHERE key IN ('{SET}', '{RECORDING}') AND entity_id IN (SELECT id FROM matched)
            )"""


class ContainersOf(VersionsOf):
    """The containers in which the song of a matching track is played."""

    def derive(self, select_matched: str) -> str:
        return f"""
            SELECT songs.entity_id FROM item_attributes songs, (
                SELECT DISTINCT value FROM item_attributes
                WHERE key = '{RECORDING}' AND entity_id IN ({super().derive(select_matched)})
            ) recordings
            WHERE songs.key = '{CONTAINS}'
            AND instr(' ' || songs.value || ' ', ' ' || recordings.value || ' ')"""


class OnePerSong(_NestedQuery):
    """One of the matching tracks for each song: the original, or else a studio take."""

    def inner_terms(self, pattern: str) -> list[str]:
        return [] if pattern.lower() in ("true", "yes", "1") else split_query(pattern)

    def derive(self, select_matched: str) -> str:
        joins = " ".join(
            f"LEFT JOIN item_attributes {key} ON {key}.entity_id = items.id AND {key}.key = '{key}'"
            for key in (SET, RECORDING, ORIGINAL, TAKE, RANK)
        )
        return f"""
            SELECT id FROM (
                SELECT items.id, row_number() OVER (
                    PARTITION BY coalesce(
                        'set' || {SET}.value, 'recording' || {RECORDING}.value, items.id
                    )
                    ORDER BY {ORIGINAL}.value IS NULL, {TAKE}.value IS NOT NULL,
                        {RECORDING}.value IS NULL, CAST({RECORDING}.value AS INTEGER),
                        {RANK}.value IS NULL, CAST({RANK}.value AS INTEGER),
                        items.bitrate DESC, items.id
                ) AS place
                FROM items {joins} WHERE items.id IN ({select_matched})
            ) WHERE place = 1"""


def _one_per_song(field_name: str, pattern: str, fast: bool = True) -> Query:
    if pattern.lower() in ("false", "no", "0"):
        return NotQuery(OnePerSong(field_name, "true", fast))
    return OnePerSong(field_name, pattern, fast)


ITEM_QUERIES = {
    "versions_of": VersionsOf,
    "containers_of": ContainersOf,
    "one_per_song": _one_per_song,
}
