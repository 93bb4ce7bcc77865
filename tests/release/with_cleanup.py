"""A beets library and a plain folder as release f0bdb1b left them, each after a clean-up.

The library has the tracks and corrections of `library.py`, and Ann is the chosen keeper of her
recording. Kim's album has replaced an older rip, which had a genre, plays, a cover, lyrics and an
entry in a playlist. In the plain folder, `b.mp3` has gone for `a.mp3`.
"""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from tests.plugin.harness import Beets

FIXTURES = Path(__file__).with_name("f0bdb1b")
FOLDER_IN_FIXTURES = "/beets"
MODIFIED_NS = 10**18
BEETS_TABLES = ("items", "albums", "item_attributes", "album_attributes")


def recorded(name):
    return json.loads((FIXTURES / f"{name}.json").read_text())


def released_library(folder):
    """Set both up in `folder`, without letting today's coverid open any of their files."""
    shutil.copytree(FIXTURES / "beets", folder)
    reset_times(folder)
    rename_folder(folder, FOLDER_IN_FIXTURES, folder)
    beet = Beets(folder, plugins=[], coverid={"auto": False})
    beet("ls")  # makes the tables, as this version of beets has them
    for table, rows in recorded("beets_rows").items():
        known = {column[1] for column in beet.sql(f"PRAGMA table_info({table})")}
        for row in rows:
            values = {name: _to_sql(name, value) for name, value in row.items() if name in known}
            names, marks = ", ".join(values), ", ".join("?" * len(values))
            beet.sql(f"INSERT INTO {table} ({names}) VALUES ({marks})", *values.values())
    beet.configure(plugins=["coverid"])
    return beet


def reset_times(folder):
    """Git keeps no modification times, and the cache goes by them."""
    for file in Path(folder).rglob("*"):
        os.utime(file, ns=(MODIFIED_NS, MODIFIED_NS))


def rename_folder(folder, old, new):
    """Make the files in `folder` read as if they had been written in the folder `new`."""
    old, new = str(old), str(new)
    for journal in Path(folder).rglob("coverid-cleanups/folders/*.json"):
        journal.write_text(journal.read_text().replace(old, json.dumps(new)[1:-1]))
    with closing(sqlite3.connect(Path(folder, "coverid.db"), isolation_level=None)) as cache:
        for table in ("files", "holdings", "file_tags", "corrected_user_files"):
            cache.execute(
                f"UPDATE {table} SET path = CAST(replace(path, ?, ?) AS BLOB)", (old, new)
            )
        cache.execute("UPDATE last_scans SET outcome = replace(outcome, ?, ?)", (old, new))
        cache.execute("VACUUM")  # or the old name would linger in free space


def _to_sql(name, value):
    return os.fsencode(value) if name in ("path", "artpath") else value
