"""A full-text index of names, in memory, that forgives spacing, punctuation and accents."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterable, Mapping, Sequence

from anyascii import anyascii

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_MOST_CHARACTERS, _MOST_JOINED_WORDS = 200, 8


class NameIndex:
    def __init__(self) -> None:
        self._db = sqlite3.connect(":memory:")
        self._db.execute("CREATE VIRTUAL TABLE names USING fts5(words, detail=none)")

    def put(self, names: Mapping[int, Sequence[str]]) -> None:
        """Add or replace the names of each row, such as its title and its artist."""
        rows = ((row, " ".join(map(_tokens, own))) for row, own in names.items())
        with self._db:
            self._db.executemany("INSERT OR REPLACE INTO names (rowid, words) VALUES (?, ?)", rows)

    def drop(self, rows: Iterable[int]) -> None:
        with self._db:
            self._db.executemany("DELETE FROM names WHERE rowid = ?", ((row,) for row in rows))

    def find(self, query: str, most: int) -> list[int]:
        """Rows that have the whole query come before those that have the start of each word."""
        if not (words := _words(query)):
            return []
        whole = f'"{"".join(words)}"'
        tries = [whole]
        if any(word[1:] for word in words):  # initials are never the start of a longer word
            joined = re.sub(r"\b(\w) (?=\w\b)", r"\1", " ".join(words)).split()
            tries += [f"{whole}*", " ".join(f'"{word}"{"*" * bool(word[1:])}' for word in joined)]
        sql = "SELECT rowid FROM names WHERE names MATCH ? LIMIT ?"
        found = (row for each in tries for (row,) in self._db.execute(sql, (each, most)))
        return list(dict.fromkeys(found))[:most]


def _words(text: str) -> list[str]:
    plain = anyascii(text[:_MOST_CHARACTERS]).replace("&", " and ").replace("'", "")
    # A name of punctuation alone, such as "!!!", goes by its bytes.
    words = _WORD.findall(plain) or plain.strip().encode().hex().split()
    return [word.lower() for word in words]


def _tokens(name: str) -> str:
    """Each word, and what it spells with those after it, so that "Jay Z" is found as "JayZ"."""
    words = _words(name)
    runs = ("".join(words[start : start + _MOST_JOINED_WORDS]) for start in range(len(words)))
    return " ".join({*words, *runs})
