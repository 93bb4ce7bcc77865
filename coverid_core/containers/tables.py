"""Which of a library's tracks were searched for songs, and what was heard in them."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, replace

from coverid_core.containers.timeline import Outline, evidence_of
from coverid_core.store.database import Row, Store
from coverid_core.types import Occurrence

_SEARCHED = "outlines INDEXED BY searched_outlines WHERE outline IS NOT NULL"
_CURRENT = "library = ? AND version = ?"


class LongFiles:
    """The outline of each track that was searched, what was heard in it, and the verdict.

    Rows that another ``version`` wrote count as absent.
    """

    def __init__(self, store: Store, library: str, version: str) -> None:
        self._store, self._library = store, os.fsencode(library)
        self._current = self._library, version
        self.transaction = store.transaction

    def searched(self) -> set[int]:
        rows = self._store.rows(f"SELECT track FROM {_SEARCHED} AND {_CURRENT}", *self._current)
        return {track for (track,) in rows}

    def containers(self, among: Iterable[int] | None = None) -> set[int]:
        """The tracks that were judged to hold several songs."""
        if among is not None:
            return {track for track, verdict in self._column("is_container", among) if verdict}
        query = f"SELECT track FROM {_SEARCHED} AND is_container AND {_CURRENT}"
        return {track for (track,) in self._store.rows(query, *self._current)}

    def with_listings(self) -> set[int]:
        """The searched files that list their tracks."""
        query = f"SELECT track FROM {_SEARCHED} AND {_CURRENT} AND"
        query += " json_array_length(outline, '$.listed_starts')"
        return {track for (track,) in self._store.rows(query, *self._current)}

    def containers_anywhere(self, tracks: Iterable[int]) -> set[int]:
        """Those of the tracks that are containers in any library of this cache."""
        query = "SELECT track FROM outlines WHERE is_container AND track IN ({})"
        return {track for (track,) in self._store.rows_among(query, tracks)}

    def outlines(self, tracks: Iterable[int]) -> dict[int, Outline]:
        """Of those that were searched."""
        return {track: self._outline(text) for track, text in self._column("outline", tracks)}

    def songs(self, tracks: Iterable[int]) -> dict[int, list[int]]:
        """The tracks on the timeline of each, when it was last judged."""
        return {track: json.loads(text) for track, text in self._column("songs", tracks)}

    def durations(self, tracks: Iterable[int]) -> dict[int, float]:
        query = "SELECT track, duration_seconds FROM features WHERE track IN ({})"
        return dict(self._store.rows_among(query, tracks))

    def occurrences(self, containers: Iterable[int]) -> defaultdict[int, list[Occurrence]]:
        query = "SELECT * FROM occurrences WHERE library = ? AND container IN ({})"
        found = defaultdict(list)
        for row in self._store.rows_among(query, containers, self._library):
            found[row[1]].append(_occurrence(row))
        return found

    def holders(self, tracks: Iterable[int]) -> set[int]:
        """The searched files that any of these tracks was compared with."""
        query = "SELECT container FROM occurrences WHERE library = ? AND track IN ({})"
        return {track for (track,) in self._store.rows_among(query, tracks, self._library)}

    def heard_among(self, tracks: Iterable[int]) -> set[int]:
        """Those that any searched file was compared with."""
        query = "SELECT track FROM occurrences WHERE library = ? AND track IN ({})"
        return {track for (track,) in self._store.rows_among(query, tracks, self._library)}

    def hand_over(self, heirs: Mapping[int, int]) -> None:
        """What was heard of each track now counts for its copy too."""
        query = "SELECT * FROM occurrences WHERE library = ? AND track IN ({})"
        rows = self._store.rows_among(query, {*heirs, *heirs.values()}, self._library)
        heard = (
            replace(each, track=heirs.get(each.track, each.track))
            for each in map(_occurrence, rows)
        )
        self.add(sorted(heard, key=lambda each: (each.same_recording, evidence_of(each))))

    def put_search(self, track: int, outline: Outline, found: Iterable[Occurrence]) -> None:
        """Replace all that is known of a long file."""
        with self.transaction():
            # The verdict stays until it is judged again, which must see whether it has changed.
            self._store.write(
                "INSERT INTO outlines SELECT ?, ?, id, ?, 0, '[]' FROM tracks WHERE id = ?"
                " ON CONFLICT (track, library) DO UPDATE"
                " SET version = excluded.version, outline = excluded.outline",
                [(*self._current, json.dumps(asdict(outline)), track)],
            )
            self._delete("occurrences", "container", [track])
            self.add(found)

    def add(self, found: Iterable[Occurrence]) -> None:
        """One of the same track at the same place is replaced."""
        self._store.write(
            f"INSERT OR REPLACE INTO occurrences VALUES ({', '.join('?' * 15)})",
            [
                (
                    *(self._library, o.container, o.track, *o.matched_seconds, *o.seconds),
                    *(*o.track_seconds, o.harmony, o.words, o.same_recording),
                    *(o.key_shift, o.tempo_ratio, o.decoy_score),
                )
                for o in found
            ],
        )

    def put_verdicts(self, verdicts: Mapping[int, tuple[bool, list[int]]]) -> None:
        """Whether each is a container, and the tracks on its timeline."""
        self._store.write(
            f"UPDATE outlines SET is_container = ?, songs = ? WHERE {_CURRENT} AND track = ?",
            [(is_, json.dumps(songs), *self._current, t) for t, (is_, songs) in verdicts.items()],
        )

    def remove(self, tracks: Collection[int]) -> None:
        """Forget these as long files. Where they were heard is kept for their return."""
        if tracks:
            with self.transaction():
                self._delete("outlines", "track", tracks)
                self._delete("occurrences", "container", tracks)

    def _delete(self, table: str, column: str, tracks: Iterable[int]) -> None:
        query = f"DELETE FROM {table} WHERE library = ? AND {column} = ?"
        self._store.write(query, [(self._library, track) for track in tracks])

    def _column(self, column: str, tracks: Iterable[int]) -> Iterable[Row]:
        query = f"SELECT track, {column} FROM outlines WHERE outline IS NOT NULL AND {_CURRENT}"
        return self._store.rows_among(query + " AND track IN ({})", tracks, *self._current)

    def _outline(self, text: str) -> Outline:
        try:
            fields = json.loads(text)
            fields["pauses"] = tuple(map(tuple, fields["pauses"]))
            fields["listed_starts"] = tuple(fields["listed_starts"])
            fields["listed_hints"] = tuple(map(tuple, fields["listed_hints"]))
            return Outline(**fields)
        except (KeyError, TypeError, ValueError) as error:
            raise self._store.damaged("its timelines are garbled") from error


def _occurrence(row: Row) -> Occurrence:
    return Occurrence(
        container=row[1],
        track=row[2],
        matched_seconds=(row[3], row[4]),
        seconds=(row[5], row[6]),
        track_seconds=(row[7], row[8]),
        harmony=row[9],
        words=row[10],
        same_recording=bool(row[11]),
        key_shift=row[12],
        tempo_ratio=row[13],
        decoy_score=row[14],
    )
