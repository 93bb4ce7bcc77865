"""Remake the fixtures with the code of release 1.0.0, which is commit feafbc9.

    git worktree add ../released feafbc9
    PYTHONPATH=../released python tests/release/remake.py

The audio is kept with them, since an audio key depends on the very bytes that an encoder wrote.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

import library
import numpy as np

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from tests.plugin.harness import Beets

RATE = 16000
TRACKS = {
    "Ann.mp3": (0, 1965, {}),
    "Annie.opus": (0, 2003, {}),
    "Bob.mp3": (0, 1994, {"performance": 2, "key_shift": 3}),
    "Cy.mp3": (0, 1999, {"performance": 3, "tempo_ratio": 1.1}),
    "Dee.mp3": (1, 1980, {}),
    "Eve.mp3": (1, 1975, {"performance": 1, "key_shift": -2}),
    "Flo.mp3": (5, 2010, {}),
    "Gus.mp3": (6, 2012, {"performance": 4}),
}


def write_songs(music):
    for name, (seed, year, performance) in TRACKS.items():
        artist = Path(name).stem
        tags = {"artist": artist, "title": f"Tune by {artist}", "album": "Tunes", "year": year}
        samples = render(seed, seconds=45, rate=RATE, **performance)
        bitrate = 32_000 if artist.startswith("Ann") else 16_000  # copies must sound alike
        write_audio(music / name, samples, RATE, tags, bitrate=bitrate)
    write_audio(music / "Hush.mp3", np.zeros(RATE), RATE, {"artist": "Hush"}, bitrate=8000)


def use(beet):
    beet.add(*library.reset_times(beet.music), options=["--nocopy", "--nowrite"])
    beet("coverid", "scan")
    assert beet.groups() == ["Ann Annie Bob Cy", "Dee Eve"], beet.groups()
    assert beet.groups("cover_recording") == ["Ann Annie"]
    beet("coverid", "link", "artist:Flo", "artist:Gus")
    beet("coverid", "link", "artist:Cy", "artist:Gus")
    beet("coverid", "undo")  # leaves a gap in the numbers
    beet("coverid", "unlink", "artist:Dee", "artist:Eve")
    beet("coverid", "original", "artist:Bob")
    library.reset_times(beet.music)
    beet("coverid", "scan")
    assert beet.groups() == library.SETS


def save(beet, target):
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(beet.music, target / "music")
    beet("coverid", "export", target / "corrections.csv")
    for file in (beet.cache, beet.user_file):
        shutil.copyfile(file, target / file.name)
    library.rename_folder(target / beet.cache.name, beet.folder, library.FOLDER_IN_FIXTURES)
    (target / "fields.json").write_text(json.dumps(beet.fields(), indent=1) + "\n")
    for file in target.rglob("*.*"):
        assert os.fsencode(beet.folder) not in file.read_bytes(), file


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        beet = Beets(folder, coverid={"auto": False})
        write_songs(beet.music)
        use(beet)
        save(beet, library.FIXTURES)
