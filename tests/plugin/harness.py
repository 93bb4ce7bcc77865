"""A real beets installation in a folder, driven by its command line."""

import gc
import io
import json
import logging
import multiprocessing
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import closing, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import beets
import beets.ui
import mutagen
from beets import plugins, util

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render

RATE = 22050


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return self.out.splitlines()


class Beets:
    """No plugin that uses the network is ever enabled."""

    def __init__(self, folder, **config):
        self.folder = Path(folder)
        self.music = self.folder / "music"
        self.database = self.folder / "library.db"
        self.cache = self.folder / "coverid.db"
        self.user_file = self.folder / "coverid-user.db"
        self.music.mkdir(parents=True, exist_ok=True)
        self.config = {
            "library": str(self.database),
            "directory": str(self.music),
            "plugins": ["coverid"],
            "create_backup_before_migrations": False,
            "ui": {"color": False},
            "import": {"autotag": False, "resume": False, "duplicate_action": "keep"},
            "coverid": {"threads": 1},
        }
        self.configure(**config)

    def configure(self, **config):
        for key, value in config.items():
            key = key.rstrip("_")
            merge = isinstance(value, dict)
            self.config[key] = {**self.config.get(key, {}), **value} if merge else value
        (self.folder / "config.yaml").write_text(json.dumps(self.config))

    def copy(self, folder):
        shutil.copytree(self.folder, folder)
        return Beets(folder)

    def run(self, *arguments):
        """In this process, with beets as fresh as at its start."""
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
        status = 0
        with mock.patch.dict(os.environ, self._environment()), redirect_stdout(out):
            _forget_beets()
            try:
                with redirect_stderr(err):
                    beets.ui.main([os.fspath(argument) for argument in arguments])
            except SystemExit as exit_:
                status = exit_.code
            finally:
                _forget_beets()
        return Result(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())

    def __call__(self, *arguments):
        result = self.run(*arguments)
        assert result.status == 0, result
        assert "left undone" not in result.err, result.err
        return result

    def start(self, *arguments, log):
        """In a new interpreter, with all output going to the file `log`."""
        with open(log, "wb") as file:
            return subprocess.Popen(
                [sys.executable, "-m", "beets", *arguments],
                env=os.environ | self._environment(),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
            )

    def fork(self, *arguments, prepare=lambda: None):
        """In a process that has the kernels loaded. Returns it, and a pipe for its result."""
        gc.collect()  # no SQLite connection may cross a fork
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)

        def child():
            prepare()
            sender.send(self.run(*arguments))

        process = context.Process(target=child)
        process.start()
        sender.close()
        return process, receiver

    def add(self, *paths, options=()):
        return self("import", "-s", *options, *paths)

    def sql(self, statement, *values):
        with closing(sqlite3.connect(self.database, timeout=30)) as connection, connection:
            return connection.execute(statement, values).fetchall()

    def items(self):
        """Each item's id, path, artist, title and flexible fields, straight from the database."""
        items = {
            id_: {"id": id_, "path": self.music / os.fsdecode(path), "artist": a, "title": title}
            for id_, path, a, title in self.sql("SELECT id, path, artist, title FROM items")
        }
        for id_, key, value in self.sql("SELECT entity_id, key, value FROM item_attributes"):
            if id_ in items:
                items[id_][key] = value
        return list(items.values())

    def item(self, artist):
        [item] = [item for item in self.items() if item["artist"] == artist]
        return item

    def fields(self):
        return {
            item["artist"]: {key: value for key, value in item.items() if key.startswith("cover_")}
            for item in self.items()
        }

    def groups(self, key="cover_set"):
        """The artists that share a value of `key`, as sorted text: tests name tracks by artist."""
        groups = defaultdict(list)
        for item in self.items():
            if key in item:
                groups[item[key]].append(item["artist"])
        shared = (names for names in groups.values() if len(names) > 1 or key == "cover_set")
        return sorted(" ".join(sorted(names)) for names in shared)

    def artists(self, *query):
        return " ".join(sorted(self("ls", "-f", "$artist", *query).lines))

    def _environment(self):
        return {"BEETSDIR": str(self.folder)}


def _forget_beets():
    plugins._instances.clear()
    plugins.BeetsPlugin.listeners.clear()
    plugins.BeetsPlugin._raw_listeners.clear()
    util.cached_classproperty.cache.clear()
    logging.getLogger("beets").handlers.clear()
    beets.logging.getLogger("beets").handlers.clear()
    beets.config.clear()
    beets.config._materialized = False


def write_song(path, seed, tags=None, *, seconds=45, **performance):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_audio(path, render(seed, seconds=seconds, rate=RATE, **performance), RATE, tags)
    return path


def file_tags(path):
    """Our tags in a file as any other program sees them, by lower-case name."""
    found = {}
    for key, value in dict(mutagen.File(path).tags or {}).items():
        name = key.rsplit(":", 1)[-1].lower()
        if name.startswith("cover"):
            text = getattr(value, "text", value)[0]
            found[name] = text.decode() if isinstance(text, bytes) else str(text)
    return found


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def wait_until(condition, what, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting: {what() if callable(what) else what}"
        time.sleep(0.1)
