"""A small library with every kind of duplicate, to clean up through beets or as plain folders."""

import gc
import hashlib
import io
import json
import multiprocessing
import os
import shutil
import signal
import sys
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from beets.dbcore.db import Transaction

from coverid_core.cli.main import main
from coverid_core.folders.library import Folders
from coverid_core.settings import Settings
from tests.plugin.harness import Beets, Result, write_song

SECONDS = 18
# A folder, its tags, and the song on each track.
ALBUMS = {
    "Ann/Debut/{}.flac": ({"album": "Debut", "albumartist": "Ann"}, [0, 1]),
    "Ann/Debut MP3/{}.mp3": ({"album": "Debut", "albumartist": "Ann", "genres": ["Folk"]}, [0, 1]),
    "Hits/{}.mp3": ({"album": "Hits", "albumartist": "Various Artists", "comp": True}, [0, 2]),
    "Bob/Solo/{}.flac": ({"album": "Solo", "albumartist": "Bob"}, [3, 4]),
    "Bob/Deluxe/{}.mp3": ({"album": "Solo (Deluxe)", "albumartist": "Bob"}, [3, 4, 5]),
}
LOOSE = "New/söng.mp3"
KEEPERS = {
    "Ann/Debut MP3/1.mp3": "Ann/Debut/1.flac",
    "Ann/Debut MP3/2.mp3": "Ann/Debut/2.flac",
    LOOSE: "Bob/Solo/1.flac",
}
PLAYLIST = "#EXTM3U\r\nAnn/Debut MP3/2.mp3\r\nHits/2.mp3\r\nNew/söng.mp3\r\n"
SIDE_FILES = {
    "Ann/Debut MP3/cover.jpg": b"a picture",
    "Ann/Debut MP3/1.lrc": b"[00:01] la",
    "Ann/Debut MP3/rip.log": b"no errors",
    "Ann/Debut MP3/booklet.pdf": b"pages",
    "mix.m3u": PLAYLIST.encode("cp1252"),
}


def write_music(music):
    for pattern, (tags, songs) in ALBUMS.items():
        for track, song in enumerate(songs, 1):
            own = {"title": f"Song {song}", "artist": "Ann" if song < 2 else "Bob", "track": track}
            write_song(music / pattern.format(track), song, tags | own, seconds=SECONDS)
    write_song(music / LOOSE, 3, {"title": "Song 3", "lyrics": "la la"}, seconds=SECONDS)
    for name, content in SIDE_FILES.items():
        (music / name).write_bytes(content)


class Library:
    """Both kinds keep everything in `folder`."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.music = self.folder / "music"
        self.quarantine = self.music / ".coverid-quarantine"

    def __call__(self, *arguments):
        result = self.run(*arguments)
        assert result.status == 0, result
        return result

    def json(self, *arguments):
        """With paths relative to the music folder."""
        return json.loads(self(*arguments, "--json").out.replace(f"{self.music}/", ""))

    def removals(self, *arguments):
        return {each["path"]: each["keep"] for each in self.json("dedupe", *arguments)["remove"]}

    def reasons(self, *arguments):
        return {each["path"]: each["reason"] for each in self.json("dedupe", *arguments)["leave"]}

    def state(self):
        """Every folder and file of the music, with its permissions, and a file's content."""
        return {
            str(path.relative_to(self.music)): (
                path.stat().st_mode,
                path.is_file() and digest(path),
            )
            for path in self.music.rglob("*")
        }

    def save(self):
        shutil.copytree(self.folder, f"{self.folder}-saved")

    def reset(self):
        """In the same place, as the cache knows files by their paths."""
        shutil.rmtree(self.folder)
        shutil.copytree(f"{self.folder}-saved", self.folder)


class InBeets(Library):
    def __init__(self, folder):
        super().__init__(folder)
        self.beet = Beets(folder, import_={"copy": False}, coverid={"auto": False})

    def build(self):
        write_music(self.music)
        self.beet("import", *(self.music / os.path.dirname(pattern) for pattern in ALBUMS))
        self.beet.add(self.music / LOOSE)
        self.beet.sql("UPDATE albums SET artpath = ? WHERE id = 2", b"Ann/Debut MP3/cover.jpg")
        self.modify("Ann/Debut MP3/1.mp3", "play_count=5", "rating=0.8")
        self.modify("Ann/Debut/1.flac", "play_count=2")
        self.beet("modify", "-aWMIy", "id:2", "shelf=top")
        self("scan")
        return self

    def run(self, *arguments):
        return self.beet.run("coverid", *arguments)

    def scan(self, *new):
        for path in new:
            self.beet.add(path)
        self("scan")

    def use_quarantine(self, folder):
        self.beet.configure(coverid={"quarantine": str(folder)})

    def modify(self, path, *changes):
        self.beet("modify", "-WMy", f"path:{self.music / path}", *changes)

    def item(self, path):
        return next((item for item in self.beet.items() if item["path"] == self.music / path), None)

    def state(self):
        tables = {name: self.beet.sql(f"SELECT * FROM {name}") for name in ("items", "albums")}
        for name in ("item_attributes", "album_attributes"):
            tables[name] = sorted(self.beet.sql(f"SELECT entity_id, key, value FROM {name}"))
        return super().state() | tables


class InFolders(Library):
    options = ()

    def __init__(self, folder):
        super().__init__(folder)
        self.cache = self.folder / "cache.db"

    def opened(self):
        files = str(self.cache), str(self.folder / "user.db")
        return Folders([str(self.music)], *files, Settings(threads=1))

    def build(self):
        write_music(self.music)
        self("dedupe")
        return self

    def run(self, command, *arguments):
        own = {"dedupe": [self.music, *self.options], "find": [self.music]}.get(command, [])
        files = ["--cache", self.cache, "--user-data", self.folder / "user.db"]
        out = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
        with redirect_stdout(out), redirect_stderr(io.StringIO()) as err:
            status = main([command, *map(str, [*own, *arguments, *files, "--threads", 1])])
        return Result(status, out.buffer.getvalue().decode(), err.getvalue())

    def scan(self, *new):
        """Each command does."""

    def use_quarantine(self, folder):
        self.options = ("--quarantine", folder)

    def reset(self):
        super().reset()
        self.options = ()


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def contents(*folders):
    return Counter(digest(p) for folder in folders for p in Path(folder).rglob("*") if p.is_file())


_CHANGES = {"os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.link", "os.chmod", "os.utime"}


def run_with_fault(library, arguments, fault):
    """In a fork, which calls `fault(step, event, arguments)` before each change to a file or to
    beets' tables, from the journal's first write on. Returns the result, or None if it died,
    and the number of steps."""
    gc.collect()  # no SQLite connection may cross a fork
    context = multiprocessing.get_context("fork")
    steps = context.RawValue("i", 0)
    receiver, sender = context.Pipe(duplex=False)

    def watch(event, values):
        if event in _CHANGES or event == "sql" or (event == "open" and values[2] & os.O_CREAT):
            name = str(values[0])
            if steps.value or ("coverid-cleanups" in name and ("draft" in name or "json" in name)):
                steps.value += 1
                fault(steps.value, event, values)

    def child():
        mutate = Transaction.mutate
        Transaction.mutate = lambda *values: watch("sql", values[1:]) or mutate(*values)
        sys.addaudithook(watch)
        sender.send(library.run(*arguments))

    process = context.Process(target=child)
    process.start()
    sender.close()
    result = None
    with receiver, suppress(EOFError):
        result = receiver.recv()
    process.join()
    assert result or process.exitcode < 0, "the command raised an exception"
    return result, steps.value


class Killer:
    """Kills `dedupe --apply` or `restore` at random moments, and checks what is left."""

    def __init__(self, library, rng, other_disk=None):
        self.library, self.rng = library, rng
        self.places = [library.music, *filter(None, [other_disk])]
        if other_disk:
            library.use_quarantine(other_disk)
        self.before = library.state()
        # The playlist is rewritten, and comes back from the journal.
        self.files = contents(library.music) - Counter([digest(library.music / "mix.m3u")])
        self.steps = {
            command: run_with_fault(library, command, lambda *_: None)[1]
            for command in (("dedupe", "--apply"), ("restore",))
        }
        assert library.state() == self.before

    def kill(self, *command):
        """Returns whether the command died before it was done."""
        moment, delay = self.rng.randint(1, self.steps[command]), self.rng.uniform(-1e-3, 1e-3)

        def fault(step, *_):
            if step == moment and delay <= 0:
                os.kill(os.getpid(), signal.SIGKILL)
            elif step == moment:  # somewhere inside this step or the next few
                signal.signal(signal.SIGALRM, signal.SIG_DFL)
                signal.setitimer(signal.ITIMER_REAL, delay)

        result, _ = run_with_fault(self.library, command, fault)
        assert not self.files - contents(*self.places), f"a file was lost at step {moment}"
        return result is None

    def round(self):
        """One of the ways to go from the library as it was to the same. Returns the kills."""
        library, way = self.library, self.rng.randrange(4)
        kills = self.kill("dedupe", "--apply") if way else 0
        if way in (0, 1):
            library("dedupe", "--apply")
            assert not any((library.music / spare).exists() for spare in KEEPERS)
        if way in (0, 2):
            kills += self.kill("restore")
        result = library.run("restore")
        assert result.status == 0 or "no clean-up to take back" in result.err, result
        after = library.state()
        assert after == self.before, {
            k for k in {*after, *self.before} if after.get(k) != self.before.get(k)
        }
        assert not contents(*self.places[1:])
        return kills
