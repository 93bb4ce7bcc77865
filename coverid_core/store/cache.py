"""The cache: everything that can be computed again from the audio."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress

from coverid_core.errors import StorageError
from coverid_core.features.recipe import RECIPE
from coverid_core.files.access import file_identity
from coverid_core.store.cache_schema import CACHE_SCHEMA, DELETE_DERIVED
from coverid_core.store.database import Store
from coverid_core.store.packing import pack_features, unpack_features
from coverid_core.store.summaries import put_summary
from coverid_core.types import Features, Summary

_DROPS_PER_TRANSACTION = 500


def default_cache_path() -> str:
    """The cache of the `coverid` command, in the user's cache folder."""
    from platformdirs import user_cache_dir

    return os.path.join(user_cache_dir("coverid", appauthor=False), "coverid.db")


class Cache(Store):
    """Features and scores by track. A track is one audio stream, and its id is never reused."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path, CACHE_SCHEMA)

    def put_track(
        self, audio_key: bytes, features: Features, summary: Summary, anchor: bytes = b""
    ) -> int:
        """Store a track. One that is there keeps its id and loses all that was derived from it."""
        packed = pack_features(features)
        with self.transaction():
            track: int | None = self.value("SELECT id FROM tracks WHERE audio_key = ?", audio_key)
            if track is None:
                self.rows("INSERT INTO tracks (audio_key, recipe) VALUES (?, ?)", audio_key, RECIPE)
                track = int(self.value("SELECT last_insert_rowid()"))
            else:
                self.rows("UPDATE tracks SET recipe = ? WHERE id = ?", RECIPE, track)
                for statement in DELETE_DERIVED:
                    self.rows(statement, track)
            self.rows("INSERT INTO features VALUES (?, ?, ?, ?, ?, ?, ?, ?)", track, *packed)
            self.rows("INSERT INTO anchors VALUES (?, ?)", track, anchor)
            self.rows("DELETE FROM faults WHERE audio_key = ?", audio_key)
            put_summary(self, track, summary)
        return track

    def put_fault(self, audio_key: bytes, reason: str) -> None:
        """Remember that this audio is of no use, wherever its file moves."""
        self.write("INSERT OR REPLACE INTO faults VALUES (?, ?, ?)", [(audio_key, RECIPE, reason)])

    def current_track(self, audio_key: bytes) -> int | None:
        """The track with this audio, if today's recipe analysed it."""
        track: int | None = self.value(
            "SELECT id FROM tracks WHERE audio_key = ? AND recipe = ?", audio_key, RECIPE
        )
        return track

    def current_fault(self, audio_key: bytes) -> str | None:
        reason: str | None = self.value(
            "SELECT reason FROM faults WHERE audio_key = ? AND recipe = ?", audio_key, RECIPE
        )
        return reason

    def features(self, track: int) -> Features:
        rows = self.rows(
            "SELECT bands, duration_seconds, tuning_cents, frame_numbers, chroma, fingerprint,"
            " complete FROM features JOIN tracks ON id = track WHERE track = ? AND recipe = ?",
            int(track),
            RECIPE,  # a process of another release may be using the cache too
        )
        if not rows:
            raise self._vanished(track)
        try:
            return unpack_features(rows[0])
        except ValueError as error:
            raise self.damaged(f"the features of track {track} are garbled") from error

    def audio_key(self, track: int) -> bytes:
        key: bytes | None = self.value("SELECT audio_key FROM tracks WHERE id = ?", int(track))
        if key is None:
            raise self._vanished(track)
        return key

    def audio_keys(self, tracks: Iterable[int]) -> dict[int, bytes]:
        return dict(self.rows_among("SELECT id, audio_key FROM tracks WHERE id IN ({})", tracks))

    def tracks_with(self, audio_keys: Iterable[bytes]) -> dict[bytes, int]:
        query = "SELECT audio_key, id FROM tracks WHERE audio_key IN ({})"
        return dict(self.rows_among(query, audio_keys))

    def anchors(self, tracks: Iterable[int]) -> Iterator[tuple[int, bytes]]:
        return self.rows_among("SELECT track, anchor FROM anchors WHERE track IN ({})", tracks)

    def path_of(self, track: int) -> str | None:
        """A file that held this audio when last seen, preferring one that still exists."""
        rows = self.rows("SELECT path FROM files WHERE track = ? ORDER BY path", int(track))
        paths = [os.fsdecode(path) for (path,) in rows]
        return next(filter(file_identity, paths), paths[0] if paths else None)

    def extra(self, track: int, name: str) -> bytes | None:
        data: bytes | None = self.value(
            "SELECT data FROM extras WHERE track = ? AND name = ?", int(track), name
        )
        return data

    def extras(self, tracks: Iterable[int], name: str) -> dict[int, bytes]:
        """The same for many tracks. Those that lack it are left out."""
        query = "SELECT track, data FROM extras WHERE name = ? AND track IN ({})"
        return dict(self.rows_among(query, tracks, name))

    def extras_named(self, tracks: Iterable[int], prefix: str) -> Iterator[tuple[int, str, bytes]]:
        """The track, name and data of each of their extras whose name starts with ``prefix``."""
        query = "SELECT track, name, data FROM extras WHERE name > ? AND name < ? AND track IN ({})"
        return self.rows_among(query, tracks, prefix, prefix + "~")

    def having_extra(self, tracks: Iterable[int], name: str) -> set[int]:
        """Those of the tracks that have it. Reads none of the data."""
        query = "SELECT track FROM extras WHERE name = ? AND track IN ({})"
        return {track for (track,) in self.rows_among(query, tracks, name)}

    def put_extra(self, track: int, name: str, data: bytes) -> None:
        """Keep something computed on demand until the track is analysed again or dropped."""
        self.write(
            "INSERT OR REPLACE INTO extras SELECT id, ?, ? FROM tracks WHERE id = ?",
            [(name, data, int(track))],
        )

    def drop_tracks(self, tracks: Iterable[int]) -> None:
        """With all that was derived from them. No file and no library may refer to them."""
        rows = [(track,) for track in tracks]
        with self.transaction():
            for statement in (*DELETE_DERIVED, "DELETE FROM tracks WHERE id = ?"):
                self.write(statement, rows)

    def drop_outdated_tracks(self) -> None:
        """Forget what another recipe analysed, as its features cannot be scored against today's."""
        outdated = "SELECT id FROM tracks WHERE recipe != ? LIMIT ?"
        while self.rows(outdated, RECIPE, 1):
            with self.transaction():
                rows = self.rows(outdated, RECIPE, _DROPS_PER_TRANSACTION)
                self.write("DELETE FROM files WHERE track = ?", rows)
                self.write("UPDATE holdings SET track = 0 WHERE track = ?", rows)
                self.drop_tracks(track for (track,) in rows)

    def drop_unused_tracks(self) -> int:
        """Drop the tracks that no file and no library refers to, and give the space back."""
        unused = (
            "SELECT id FROM tracks WHERE id > ?"
            " AND NOT EXISTS (SELECT 1 FROM files WHERE track = id)"
            " AND NOT EXISTS (SELECT 1 FROM holdings WHERE track = id) ORDER BY id LIMIT ?"
        )
        dropped = last = 0
        while True:
            with self.transaction():
                tracks = [track for (track,) in self.rows(unused, last, _DROPS_PER_TRANSACTION)]
                self.drop_tracks(tracks)
            if not tracks:
                break
            dropped += len(tracks)
            last = tracks[-1]
        with self.transaction():
            self.rows(
                "DELETE FROM faults WHERE audio_key NOT IN"
                " (SELECT audio_key FROM files WHERE audio_key IS NOT NULL)"
            )
        with self.guard():
            # As a script, since a single statement would free one page only.
            self.db.conn.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)")
        return dropped

    def track_count(self) -> int:
        return int(self.value("SELECT count(*) FROM tracks"))

    def size_bytes(self) -> int:
        size = 0
        for suffix in ("", "-wal"):
            with suppress(OSError):
                size += os.path.getsize(self.path + suffix)
        return size

    def _vanished(self, track: int) -> StorageError:
        return StorageError(f"track {track} is no longer in the cache: scan again")
