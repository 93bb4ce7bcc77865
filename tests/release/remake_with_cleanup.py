"""Remake the fixtures of release f0bdb1b with its own code.

git worktree add ../released f0bdb1b
PYTHONPATH=../released python tests/release/remake_with_cleanup.py
"""

import json
import os
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import mediafile
import surface
import with_cleanup
from coverid_core.library.cleanup.journal import Journal

import coverid_core
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from tests.plugin.harness import Beets

RATE = 16000


def write_music(beet):
    shutil.copytree(Path(__file__).with_name("1.0.0") / "music", beet.music, dirs_exist_ok=True)
    (beet.music / "Hush.mp3").unlink()
    plain = beet.folder / "plain"
    for folder in (beet.music / "Debut", beet.music / "Old rip", plain):
        folder.mkdir()
    for track in (1, 2):
        keeper = beet.music / f"Debut/{track}.mp3"
        tags = {"artist": f"Kim {track}", "albumartist": "Kim", "album": "Debut", "track": track}
        write_audio(keeper, render(7 + track, seconds=18, rate=RATE), RATE, tags, bitrate=16_000)
        retag(shutil.copy(keeper, beet.music / "Old rip"), genres=["Folk"])
    (beet.music / "Old rip/cover.jpg").write_text("a picture")
    (beet.music / "Old rip/1.lrc").write_text("[00:01] la")
    (beet.music / "mix.m3u").write_text("Old rip/2.mp3\nBob.mp3\n")
    shutil.copy(beet.music / "Debut/1.mp3", plain / "a.mp3")
    shutil.copy(beet.music / "Old rip/1.mp3", plain / "b.mp3")


def retag(path, **tags):
    file = mediafile.MediaFile(path)
    file.update(tags)
    file.save()


def use(beet):
    """Returns the digest of each file as it was before the clean-ups."""
    with_cleanup.reset_times(beet.folder)
    beet.add(*sorted(beet.music.glob("[A-Z]*.*")), options=["--nocopy", "--nowrite"])
    beet("import", "--nocopy", "--nowrite", beet.music / "Debut", beet.music / "Old rip")
    beet("modify", "-WMy", "path::Old rip/1", "play_count=5")
    beet("modify", "-WMy", "path::Debut/1", "play_count=2")
    beet("coverid", "scan", "-W")
    beet("coverid", "link", "-W", "artist:Flo", "artist:Gus")
    beet("coverid", "unlink", "-W", "artist:Dee", "artist:Eve")
    beet("coverid", "original", "-W", "artist:Bob")
    chosen = beet.music / "Ann.mp3"
    with closing(sqlite3.connect(beet.cache)) as cache:
        [(key,)] = cache.execute("SELECT audio_key FROM files WHERE path = ?", [bytes(chosen)])
    journal = Journal(str(beet.folder), beet.database.name, str(beet.music))
    journal.choose_keepers({str(chosen): key})  # as the review app does
    before = surface.digests(beet.folder)
    done = json.loads(beet("coverid", "dedupe", "--apply", "--json", "path::Old rip").out)
    assert len(done["remove"]) == 2, done
    with tempfile.TemporaryDirectory() as scratch:
        user_file = beet.folder / "data/coverid-user.db"
        files = ("--cache", f"{scratch}/cache.db", "--user-data", user_file, "--words", "no")
        assert "b.mp3" in surface.coverid("dedupe", beet.folder / "plain", "--apply", *files)
    with_cleanup.reset_times(beet.folder)
    beet("coverid", "scan", "-W")
    return before


def beets_rows(beet, table):
    with closing(sqlite3.connect(beet.database)) as library:
        library.row_factory = sqlite3.Row
        rows = [dict(row) for row in library.execute(f"SELECT * FROM {table}")]
    return [
        {k: os.fsdecode(v) if isinstance(v, bytes) else v for k, v in row.items() if v}
        for row in rows
    ]


def documented(names):
    """Those of which the release's manual has the last word: a flag, a key or an attribute."""
    manual = Path(coverid_core.__file__).parents[1] / "docs"
    quoted = (re.findall(r"`[^`]+`", page.read_text()) for page in manual.glob("*.md"))
    shown = {word for page in quoted for text in page for word in re.findall(r"[\w-]+", text)}
    ends = {name: re.sub(r": \w+$| at \d+\)$| is a \w+$", "", name) for name in names}
    return sorted(name for name, end in ends.items() if re.findall(r"[\w-]+", end)[-1] in shown)


def save(beet, before, target):
    shutil.rmtree(target, ignore_errors=True)
    unwanted = shutil.ignore_patterns("library.db", "config.yaml", "*lock", "*.pickle", "*.db-*")
    shutil.copytree(beet.folder, target / "beets", ignore=unwanted)
    shutil.copytree(
        beet.folder / "coverid-cleanups",
        target / "beets/coverid-cleanups",
        ignore=shutil.ignore_patterns("lock"),
        dirs_exist_ok=True,
    )
    with_cleanup.rename_folder(target / "beets", beet.folder, with_cleanup.FOLDER_IN_FIXTURES)
    records = {
        "beets_rows": {table: beets_rows(beet, table) for table in with_cleanup.BEETS_TABLES},
        "before_cleanups": before,
        "flags": documented(surface.flags(beet)),
        "json_keys": documented(surface.json_keys(beet)),
        "python_names": documented(surface.python_names()),
    }
    for name, record in records.items():
        (target / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n")
    for file in filter(Path.is_file, target.rglob("*")):
        assert os.fsencode(beet.folder) not in file.read_bytes(), file


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_DATA_HOME"] = f"{folder}/home"
        beet = Beets(f"{folder}/beets", coverid={"auto": False, "words": "no"})
        write_music(beet)
        save(beet, use(beet), with_cleanup.FIXTURES)
