"""The words inside a concert, with a listener that goes by names and times."""

from pathlib import Path

import pytest

from coverid_core.words.frames import NO_FRAMES, pack
from coverid_core.words.listener import Listener
from tests.long_files import concert, song, write
from tests.words.stand_ins import sung

LYRICS = {"plain": 1, "rap": 2, "other": 3}
PLAYED = [sung(1, 9), sung(2, 9), NO_FRAMES, sung(3, 9)]


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    """The second song of the concert has the words of one track, and the harmony of none."""
    folder = tmp_path_factory.mktemp("music")
    for name, seed in zip(LYRICS, (0, 5, 1), strict=True):
        write(folder / "songs" / f"{name}.flac", song(seed))
    write(folder / "live.flac", *concert(song(0, 2), song(20), song(21), song(1, 1)))
    return folder


@pytest.fixture
def heard(monkeypatch):
    """The numbers of the concert's songs that were listened to."""
    numbers = []

    def hear_passage(self, path, seconds, windows):
        numbers.append(int(seconds[0] // 70))
        return pack(PLAYED[numbers[-1]])

    monkeypatch.setattr(Listener, "prepare", lambda name, download: Listener(name, download, name))
    monkeypatch.setattr(
        Listener, "hear_file", lambda _, path, windows: pack(sung(LYRICS[Path(path).stem]))
    )
    monkeypatch.setattr(Listener, "hear_passage", hear_passage)
    return numbers


@pytest.mark.parametrize("command", ["find", "tracklist"])
def test_the_words_name_a_song_that_harmony_misses(
    coverid, music, heard, tmp_path, monkeypatch, command
):
    paths = [music] if command == "find" else [music / "live.flac", music / "songs"]

    def names(words, model="openai/whisper-base"):
        options = "--json", "--threads", 1, "--words", words, "--words-model", model
        listed = coverid(command, *paths, *options, cache=tmp_path / "cache.db").json
        return [each["title"] for each in listed.get("containers", [listed])[0]["songs"]]

    assert (names("no"), heard) == (["plain", "other"], [])
    for _ in range(2):
        assert (names("yes"), heard) == (["plain", "rap", "other"], [1, 2])
    assert names("no") == ["plain", "other"]
    monkeypatch.setattr(Listener, "hear_passage", lambda *_: pack(NO_FRAMES))
    assert names("yes", "openai/whisper-tiny") == ["plain", "other"]
