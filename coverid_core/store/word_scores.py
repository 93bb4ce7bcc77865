"""What the words say of pairs in a collection. It is kept beside the links of harmony."""

from __future__ import annotations

from collections.abc import Callable, Collection, Container, Iterable, Mapping

from coverid_core.model.manifest import RELEASED_WORDS_VERSION, WORDS_VERSION
from coverid_core.store.database import Row, Store
from coverid_core.types import Link, Pair

_IS_MEMBER = "EXISTS (SELECT 1 FROM members WHERE collection = ?1 AND track = {})"


class WordScores:
    """A pair has ``a < b``, and the evidence of the last listen, whose name is its ``model``."""

    def __init__(self, store: Store, collection: Callable[[], int | None]) -> None:
        self._store, self._collection = store, collection

    def judged(self, firsts: Iterable[int], models: Container[str]) -> set[Pair]:
        """Of the pairs whose ``a`` is one of ``firsts``: those that need not be heard again."""
        return {
            (a, b)
            for a, b, words, version, model in self._rows(firsts)
            if (model in models if version == WORDS_VERSION else words is not None)
        }

    def _rows(self, firsts: Iterable[int]) -> list[Row]:
        query = (
            "SELECT a, b, evidence, version, model FROM word_pairs"
            " WHERE collection = ? AND version IN (?, ?) AND a IN ({})"
        )
        versions = WORDS_VERSION, RELEASED_WORDS_VERSION
        return list(self._store.rows_among(query, firsts, self._collection(), *versions))

    def attach(self, links: list[Link]) -> list[Link]:
        """The links with their `Evidence.words`."""
        words = {row[:2]: row[2] for row in self._rows({link.a for link in links})}
        return [link.with_words(words.get((link.a, link.b))) for link in links]

    def put(self, evidence: Mapping[Pair, float | None], model: str) -> None:
        """Leaves out tracks that another process has just removed."""
        own = self._collection()
        self._store.write(
            "INSERT OR REPLACE INTO word_pairs SELECT ?1, ?2, ?3, ?4, ?5, ?6"
            f" WHERE {_IS_MEMBER.format('?2')} AND {_IS_MEMBER.format('?3')}",
            [(own, a, b, WORDS_VERSION, model, words) for (a, b), words in evidence.items()],
        )

    def searched(self, tracks: Iterable[int], model: str) -> set[int]:
        """Those of the tracks that have been looked up in the index of words."""
        query = (
            "SELECT track FROM word_searches"
            " WHERE collection = ? AND version = ? AND model = ? AND track IN ({})"
        )
        rows = self._store.rows_among(query, tracks, self._collection(), WORDS_VERSION, model)
        return {track for (track,) in rows}

    def mark_searched(self, tracks: Iterable[int], model: str) -> None:
        own = self._collection()
        self._store.write(
            "INSERT OR REPLACE INTO word_searches SELECT ?1, ?2, ?3, ?4"
            f" WHERE {_IS_MEMBER.format('?2')}",
            [(own, track, WORDS_VERSION, model) for track in tracks],
        )

    def remove(self, tracks: Collection[int]) -> None:
        rows = [(self._collection(), track) for track in tracks]
        for table, column in (
            ("word_searches", "track"),
            ("word_pairs", "a"),
            ("word_pairs INDEXED BY word_pairs_by_b", "b"),
        ):
            self._store.write(f"DELETE FROM {table} WHERE collection = ? AND {column} = ?", rows)
