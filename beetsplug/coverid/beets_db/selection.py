"""Beets queries turned into item ids, without building the items."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Iterable, Sequence
from typing import Any

from beets.dbcore import InvalidQueryError, Model, Query
from beets.dbcore.query import InvalidQueryArgumentValueError
from beets.dbcore.sort import NullSort
from beets.library import Item, Library, parse_query_parts

from beetsplug.coverid.beets_db.fields import Clause

Select = tuple[str, Sequence[Any]]

_UNQUOTED_PATH = re.compile(r"(?<!\S)([\^-]?path:|(?=/))(?=[^:'\"])")


class IdsQuery(Query):
    """The items with these ids, however many."""

    def __init__(self, ids: Iterable[int]) -> None:
        self.ids = frozenset(ids)

    def clause(self) -> Clause:
        select, values = select_listed(self.ids)
        return f"items.id IN ({select})", values

    def match(self, obj: Model[Any]) -> bool:
        return obj.id in self.ids


def select_listed(ids: Iterable[int]) -> Select:
    """One variable holds them all, as SQLite limits the number of variables."""
    return "SELECT value FROM json_each(?)", [f"[{','.join(map(str, ids))}]"]


def select_matching(query: Query) -> Select | None:
    """SQL for the ids that a query matches, or None if only Python can test it."""
    where, values = query.clause()
    if not where:
        return None
    join = Item.relation_join if query.field_names & Item.other_db_fields else ""
    return f"SELECT items.id FROM items {join} WHERE ({where})", values


def split_query(text: str) -> list[str]:
    """The terms of a query that came as one argument.

    A path needs no quotes of its own: it takes as many of the words that follow as exist on disk.
    """
    if found := _UNQUOTED_PATH.search(text):
        before, rest = text[: found.start()], text[found.end() :]
        for end in (len(rest), *(i for i in reversed(range(len(rest))) if rest[i].isspace())):
            if os.path.lexists(os.path.expanduser(rest[:end])):
                return [*_words(before), found[1] + rest[:end], *split_query(rest[end:])]
    return _words(text)


def _words(text: str) -> list[str]:
    """A lone apostrophe is just a letter."""
    try:
        return shlex.split(text)
    except ValueError:
        return text.split()


def parse_query(terms: Sequence[str]) -> Query:
    try:
        return parse_query_parts(terms, Item)[0]
    except InvalidQueryArgumentValueError as error:
        raise InvalidQueryError(terms, error) from error


def matching_ids(lib: Library, query: Query, among: Iterable[int] | None = None) -> set[int]:
    select = select_matching(query)
    if select is None:
        candidates = lib.items(None if among is None else IdsQuery(among), NullSort())
        return {item.id for item in candidates if item.id and query.match(item)}
    sql, values = select
    if among is not None:
        listed, ids = select_listed(among)
        sql, values = f"{sql} AND items.id IN ({listed})", [*values, *ids]
    with lib.transaction() as transaction:
        return {row[0] for row in transaction.query(sql, values)}


def items_by_id(lib: Library, ids: Iterable[int]) -> dict[int, Item]:
    return {item.id: item for item in lib.items(IdsQuery(ids), NullSort()) if item.id}
