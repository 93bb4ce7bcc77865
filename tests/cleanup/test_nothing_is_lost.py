"""Messy libraries are cleaned, and FFmpeg and TagLib judge what is left.

COVERID_LIBRARIES sets how many are tried of each kind.
"""

import os
import random
import shutil
import struct

import av
import mediafile
import mutagen
import pytest
from mutagen import id3

from tests.cleanup.shelves import picture, pictures_of, tags_of, text_frames

SEEDS = range(int(os.environ.get("COVERID_LIBRARIES", "3")))
SONGS = (0, 1, 2)
EXTENSIONS = (".flac", ".mp3", ".mp3", ".m4a", ".ogg", ".wav")
OF_ONE_FILE = ("encod", "replaygain", "cover_", "itun", "comment:itun")
OF_ONE_FILE += ("major_brand", "minor_v", "compatible_")


def random_tags(rng, song, number):
    """All copies are of one release, so no value may be dropped as another's."""
    word = f"w{rng.randrange(10**6)}"
    choices = {
        "title": rng.choice([f"Song {song}"] * 9 + [word]),
        "artist": "Ann",
        "year": rng.choice([1971] * 9 + [1999]),
        "genres": [rng.choice(["Folk", "Jazz", word])],
        "comments": f"{word} é夜 & <b>",
        "lyrics": rng.choice(["la\nla"] * 9 + [word]),
        "composers": [word],
        "bpm": 90 + song,
        "isrc": f"XX{song}",
        "rg_track_gain": rng.uniform(-9, 0),
        "images": [
            picture(rng.choice(["red", "green"]), rng.choice(list(mediafile.ImageType)[3:6]))
        ],
    }
    own = {name: value for name, value in choices.items() if rng.random() < 0.4}
    return own | ({"album": "Record", "track": number} if number else {})


def put_track(shelf, rng, name, song, number):
    word, frames = f"w{rng.randrange(10**6)}", []
    if name.endswith(".mp3"):
        known = [*text_frames(**{word.upper(): word}), id3.TPE3(text="Baton"), id3.TMOO(text=word)]
        frames = rng.sample(known, rng.randrange(3))
        if rng.random() < 0.1:
            frames.append(id3.GEOB(desc="notes", data=f"secret {word}".encode()))
    path = shelf.put(name, song, *frames, **random_tags(rng, song, number))
    secret = f"secret {word}".encode().ljust(16)
    if path.suffix == ".wav" and rng.random() < 0.3:
        data = path.read_bytes() + b"zzzz\x10\0\0\0" + secret
        path.write_bytes(b"RIFF" + struct.pack("<I", len(data) - 8) + data[8:])
    elif path.suffix == ".flac" and rng.random() < 0.2:
        file = mutagen.File(path)
        file.metadata_blocks.append(block := mutagen.flac.MetadataBlock(b"mine" + secret))
        block.code = 2
        file.save()
    if rng.random() < 0.2:
        shelf.write(
            path.with_suffix(rng.choice([".lrc", ".txt", ".sfk"])), rng.choice(["la", word])
        )
    return path


def build(shelf, rng):
    """Returns the song at each path."""
    songs, albums = {}, [f"{name} {n}" for n, name in enumerate(("Zoé", "a&b", "#"))]
    for album in albums:
        extension = rng.choice(EXTENSIONS)
        for song in SONGS[: rng.choice([2, 2, 3])]:
            songs[put_track(shelf, rng, f"{album}/{song + 1}{extension}", song, song + 1)] = song
        for name in rng.sample(["cover.jpg", "rip.log", "scans/1.png"], rng.randrange(3)):
            shelf.write(f"{album}/{name}", rng.choice([name, album]))
    loose = [f"loose/{name}{rng.choice(EXTENSIONS)}" for name in "abc"]
    for name in loose:
        song = rng.choice(SONGS)
        songs[put_track(shelf, rng, name, song, 0)] = song
    shelf.take_in(*albums, loose=loose)
    names = [f"./{path.relative_to(shelf.music)}" for path in songs]
    shelf.write("mix.m3u8", "\n".join(rng.choices(names, k=6)))
    shelf.write("lists/mix.m3u", "\r\n".join(map(str, rng.choices(list(songs), k=6))))
    if rng.random() < 0.5:
        (shelf.music / "link.bin").symlink_to(rng.choice(names))
    return songs


def facts(shelf, songs):
    """All that the library holds, each thing with the song that it is about."""
    found = set()
    for name in shelf.files():
        path = shelf.music / name
        if (song := songs.get(path)) is not None:
            with av.open(str(path)) as file:
                assert sum(frame.samples for frame in file.decode(audio=0)) > 300_000
            for key, values in tags_of(path).items():
                if not key.lower().startswith(OF_ONE_FILE):
                    found.update((song, "tag", value.split("/")[0]) for value in values)
            found.update((song, "picture", data) for data in pictures_of(path))
            found.update((song, "chunk", p[:7]) for p in path.read_bytes().split(b"secret ")[1:])
            found.add((song, "sound", "lossless" if path.suffix in (".flac", ".wav") else "any"))
            found.add((song, "sound", "any"))
        elif "m3u" in path.suffix:
            entries = (path.parent / line for line in path.read_text().splitlines())
            found.add((name, *(entry.exists() and songs[entry] for entry in entries)))
        elif path.is_symlink():
            found.add((name, songs[path.resolve()]))
        else:
            found.add((path.suffix, path.read_bytes()))
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_all_is_still_there_and_the_plan_named_every_change(shelf, seed, record_property):
    songs = build(shelf, random.Random(f"{seed} {shelf.in_beets}"))
    plan, held, before = shelf.json("dedupe"), facts(shelf, songs), shelf.state()
    record_property("removed", len(plan["remove"]))
    assert shelf.json("dedupe", "--apply").items() >= plan.items()
    after = shelf.state()
    changed = {n for n in {*before, *after} if before.get(n) != after.get(n) and "." in n[1:]}
    named = {e["path"] for e in plan["remove"] + plan["effects"] if e.get("kind") != "left behind"}
    assert {name for name in changed if not name.startswith((".coverid", "link"))} <= named
    if plan["remove"]:
        aside = shutil.move(shelf.quarantine, shelf.folder)
        assert held - facts(shelf, songs) == set()
        assert shelf.removals() == {}
        shutil.move(aside, shelf.music)
        shelf("restore")
    assert shelf.state() == before
