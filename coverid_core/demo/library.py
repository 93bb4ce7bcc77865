"""A small library of generated songs, with covers and duplicates to find."""

from __future__ import annotations

import csv
import os
from dataclasses import dataclass
from pathlib import Path

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.errors import StorageError, UsageError

_RATE = 22050
_SECONDS = 60


@dataclass(frozen=True)
class Album:
    artist: str
    title: str
    year: int
    extension: str
    performance: int
    """Albums that share a performance and a song hold the same recording of it."""
    tracks: tuple[tuple[str, int, float], ...]
    """The title, the key shift and the tempo ratio of each."""


SONGS = (
    *("Paper Lanterns", "Northbound", "Salt and Cedar", "Slow Comet"),
    *("Tin Roof Rain", "Glass Harbour", "Half Past Blue", "Winter Arcade"),
)
_DEBUT = (("Paper Lanterns", 0, 1.0), ("Northbound", 0, 1.0), ("Salt and Cedar", 0, 1.0))
ALBUMS = (
    Album("The Sine Waves", "First Light", 1968, ".flac", 0, (*_DEBUT, ("Slow Comet", 0, 1.0))),
    Album("The Sine Waves", "Greatest Hits", 1999, ".mp3", 0, (_DEBUT[0], ("Slow Comet", 0, 1.0))),
    Album("The Sine Waves", "Live at the Pier", 1974, ".mp3", 1, (("Northbound", 0, 1.08),)),
    Album(
        *("Marble Quills", "Borrowed Coats", 1987, ".mp3", 2),
        (("Paper Lanterns", 3, 0.88), ("Tin Roof Rain", 0, 1.0), ("Glass Harbour", 0, 1.0)),
    ),
    Album(
        *("Velvet Modem", "Dial Tone", 2011, ".mp3", 3),
        (("Paper Lanterns", -2, 1.15), ("Salt and Cedar", 5, 1.0), ("Half Past Blue", 0, 1.0)),
    ),
    Album(
        *("Odd Owls", "Night Shift", 2020, ".mp3", 4),
        (("Tin Roof Rain", -4, 1.1), ("Winter Arcade", 0, 1.0)),
    ),
)


def write_demo_library(folder: str | os.PathLike[str]) -> list[Path]:
    """Write the albums and a ``labels.csv`` to a new or empty folder. Returns the audio files.

    There are four cover sets, two pairs of duplicates (one within a set) and three loners.
    """
    root = Path(folder)
    try:
        if root.exists() and (not root.is_dir() or any(root.iterdir())):
            raise UsageError(f"{str(root)!r} already exists and is not an empty folder")
        works = {path: song for album in ALBUMS for path, song in _write_album(root, album)}
        with open(root / "labels.csv", "x", newline="", encoding="utf-8") as file:
            rows = [(path.relative_to(root).as_posix(), song) for path, song in works.items()]
            csv.writer(file).writerows([("path", "work"), *rows])
    except OSError as error:
        raise StorageError(f"cannot write to {str(root)!r}: {error.strerror}") from error
    return list(works)


def _write_album(root: Path, album: Album) -> list[tuple[Path, str]]:
    folder = root / album.artist / album.title
    folder.mkdir(parents=True)
    written = []
    for number, (title, key_shift, tempo_ratio) in enumerate(album.tracks, 1):
        samples = render(
            SONGS.index(title),
            seconds=_SECONDS,
            performance=album.performance,
            key_shift=key_shift,
            tempo_ratio=tempo_ratio,
            rate=_RATE,
        )
        path = folder / f"{number:02} {title}{album.extension}"
        tags = {"title": title, "artist": album.artist, "album": album.title, "year": album.year}
        write_audio(path, samples, _RATE, {**tags, "albumartist": album.artist, "track": number})
        written.append((path, title))
    return written
