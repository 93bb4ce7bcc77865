"""Seven tracks, each known by its artist.

Ann, Bob and Cy perform one song, and Annie is a copy of Ann. Dee and Eve perform another.
Flo has no version. No two titles agree, so every link comes from the audio.
"""

import pytest

from tests.plugin.harness import Beets, write_song

SETS = ["Ann Annie Bob Cy", "Dee Eve"]

_TRACKS = {
    "Ann": (".flac", 0, 1965, {}),
    "Annie": (".mp3", 0, 2003, {}),
    "Bob": (".mp3", 0, 1994, {"performance": 2, "key_shift": 3}),
    "Cy": (".flac", 0, 0, {"performance": 3, "tempo_ratio": 1.1}),
    "Dee": (".flac", 1, 1980, {}),
    "Eve": (".mp3", 1, 1975, {"performance": 1, "key_shift": -2}),
    "Flo": (".mp3", 5, 2010, {}),
}


@pytest.fixture(scope="session")
def songs(tmp_path_factory):
    """Shared by all tests: copy a file to change it."""
    folder = tmp_path_factory.mktemp("songs")
    return {
        artist: write_song(
            folder / f"{artist}{extension}",
            seed,
            {"artist": artist, "title": f"Tune by {artist}", "year": year or None},
            **performance,
        )
        for artist, (extension, seed, year, performance) in _TRACKS.items()
    }


@pytest.fixture(scope="session")
def scanned_once(session_home, songs, tmp_path_factory):
    # The tags of Ann and Annie disagree, so only a choice makes one of them spare.
    beet = Beets(tmp_path_factory.mktemp("scanned"), coverid={"auto": False, "keep": ["year:1965"]})
    beet.add(*songs.values())
    beet("coverid", "scan")
    return beet


@pytest.fixture
def empty(tmp_path):
    return Beets(tmp_path / "beets")


@pytest.fixture
def unscanned(empty, songs):
    empty.configure(coverid={"auto": False})
    empty.add(*songs.values())
    empty.configure(coverid={"auto": True})
    return empty


@pytest.fixture
def beet(scanned_once, tmp_path):
    """The seven tracks, imported in order, scanned and tagged."""
    copy = scanned_once.copy(tmp_path / "beets")
    copy.configure(coverid={"keep": ["year:1965"]})
    copy("coverid", "scan")
    return copy
