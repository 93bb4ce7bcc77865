"""A library's results: the recording and the set of each track, and the links behind them.

Only regrouping writes them. Reports, the app and beets' fields read them.
"""

from __future__ import annotations

import json
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from coverid_core.sets.doubts import Doubt
from coverid_core.store.database import Row, Store
from coverid_core.store.scores import Scores
from coverid_core.types import Evidence, Link, Pair, Placement

_PLACEMENTS = (
    "SELECT track, recording, cover_set, confidence, chosen_original, contains, why, applause"
    " FROM results WHERE library = ?"
)
_LINKS = (
    "SELECT a, b, linked, worth, probability, confidence, harmony, words, tags, shared_tags"
    " FROM result_links"
)
# A track at two paths is a duplicate of itself.
_COPIED_RECORDINGS = """
    SELECT recording FROM results WHERE library = ?1 GROUP BY recording HAVING count(*) > 1
    UNION SELECT recording FROM results WHERE library = ?1 AND track IN (
        SELECT track FROM holdings WHERE library = ?1 GROUP BY track HAVING count(*) > 1
    )"""


class Totals(NamedTuple):
    sets: int
    recordings_with_copies: int


class WeighedLink(NamedTuple):
    """A link within a set or a recording, or a near miss."""

    link: Link
    linked: bool
    worth: float | None
    """That of its `Doubt`, if it is one."""


class Results:
    def __init__(self, store: Store, library: str, scores: Scores) -> None:
        self._store, self._library, self._scores = store, os.fsencode(library), scores

    def placements(self, tracks: Iterable[int] | None = None) -> dict[int, Placement]:
        """Of these tracks, or of all."""
        if tracks is None:
            return _by_track(self._store.rows(_PLACEMENTS, self._library))
        return self._where("track", tracks)

    def with_relatives(self, tracks: Iterable[int]) -> dict[int, Placement]:
        """The placements of these tracks, and of all that share a recording or a set with one."""
        own = self.placements(tracks).values()
        sets = {place.cover_set for place in own if place.cover_set is not None}
        recordings = {place.recording for place in own if place.cover_set is None}
        return self._where("cover_set", sets) | self._where("recording", recordings)

    def grouped_tracks(self) -> list[int]:
        """The tracks that have a version or a copy, with each set and recording in one run."""
        rows = self._store.rows(
            "SELECT track FROM results WHERE library = ?1"
            f" AND (cover_set IS NOT NULL OR recording IN ({_COPIED_RECORDINGS}))"
            " ORDER BY cover_set, recording",
            self._library,
        )
        return [track for (track,) in rows]

    def totals(self) -> Totals:
        [row] = self._store.rows(
            "SELECT (SELECT count(DISTINCT cover_set) FROM results"
            "  WHERE library = ?1 AND cover_set IS NOT NULL),"
            f" (SELECT count(*) FROM ({_COPIED_RECORDINGS}))",
            self._library,
        )
        return Totals(*row)

    def links_of(self, tracks: Collection[int]) -> list[WeighedLink]:
        """Those with an end among the tracks, the likeliest first."""
        rows: set[Row] = set()
        for query in (
            f"{_LINKS} WHERE library = ? AND a IN ({{}})",
            f"{_LINKS} INDEXED BY result_links_by_b WHERE library = ? AND b IN ({{}})",
        ):
            rows.update(self._store.rows_among(query, tracks, self._library))
        links = self._weighed_links(rows)
        return sorted(links, key=lambda w: (-w.link.probability, -w.link.score, w.link.a, w.link.b))

    def doubtful_pairs(self, *, unheard: bool = False) -> list[Pair]:
        """The pairs that a listener could settle, the most useful first.

        With ``unheard``, only those on which the words have had no say.
        """
        query = "SELECT a, b FROM result_links WHERE library = ? AND worth IS NOT NULL"
        query += " AND words IS NULL" if unheard else ""
        return self._store.rows(f"{query} ORDER BY worth DESC, a, b", self._library)

    def doubts(self, pairs: Sequence[Pair]) -> list[Doubt]:
        """Those of `doubtful_pairs`, in the order given."""
        query = f"{_LINKS} WHERE library = ? AND +worth IS NOT NULL AND a IN ({{}})"
        rows = self._store.rows_among(query, {a for a, _ in pairs}, self._library)
        by_pair = {row[:2]: row for row in rows}
        links = self._weighed_links([by_pair[pair] for pair in pairs if pair in by_pair])
        return [Doubt(link, linked, worth or 0.0) for link, linked, worth in links]

    def replace(
        self, tracks: Collection[int], placements: Mapping[int, Placement], links: list[WeighedLink]
    ) -> None:
        """Put these in place of all that is stored of ``tracks``."""
        store, library = self._store, self._library
        keys = [(library, track) for track in tracks]
        with store.transaction():
            store.write("DELETE FROM results WHERE library = ? AND track = ?", keys)
            store.write("DELETE FROM result_links WHERE library = ? AND a = ?", keys)
            store.write(
                "DELETE FROM result_links INDEXED BY result_links_by_b WHERE library = ? AND b = ?",
                keys,
            )
            store.write(
                "INSERT INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                ((library, *_placement_row(place)) for place in placements.values()),
            )
            store.write(
                "INSERT INTO result_links VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                ((library, *_link_row(each)) for each in links),
            )

    def _where(self, column: str, values: Iterable[int]) -> dict[int, Placement]:
        query = f"{_PLACEMENTS} AND {column} IN ({{}})"
        return _by_track(self._store.rows_among(query, values, self._library))

    def _weighed_links(self, rows: Collection[Row]) -> list[WeighedLink]:
        """The passages and the score of each are those that were measured."""
        measured = {(x.a, x.b): x for x in self._scores.links_between({row[:2] for row in rows})}
        return [
            WeighedLink(
                replace(
                    measured[a, b],
                    probability=probability,
                    confidence=confidence,
                    evidence=Evidence(*evidence),
                    shared_tags=tuple(json.loads(shared_tags)),
                ),
                bool(linked),
                worth,
            )
            for a, b, linked, worth, probability, confidence, *evidence, shared_tags in rows
            if (a, b) in measured
        ]


def _by_track(rows: Iterable[Row]) -> dict[int, Placement]:
    return {row[0]: _placement(*row) for row in rows}


def _placement(*row: Any) -> Placement:
    track, recording, cover_set, sure, chosen, songs, why, applause = row
    songs = songs and tuple(json.loads(songs))
    return Placement(track, recording, cover_set, sure, bool(chosen), songs, why, bool(applause))


def _placement_row(place: Placement) -> tuple[Any, ...]:
    return (*place[:5], None if place.contains is None else json.dumps(place.contains), *place[6:])


def _link_row(weighed: WeighedLink) -> tuple[Any, ...]:
    link, evidence = weighed.link, weighed.link.evidence
    return (
        *(link.a, link.b, weighed.linked, weighed.worth, link.probability, link.confidence),
        *(evidence.harmony, evidence.words, evidence.tags, json.dumps(link.shared_tags)),
    )
