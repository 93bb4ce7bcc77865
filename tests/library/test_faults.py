"""Whatever befalls the files, the message is one clear line and the corrections stay."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from coverid_core.errors import StorageError
from coverid_core.library.corrections import correct, undo_correction
from coverid_core.store.cache import Cache
from coverid_core.store.user_data import UserData


@pytest.fixture
def library(library):
    library.scan("a1 a2 x")
    library.correct("unlink", "a1 a2")
    return library


@contextmanager
def refused(library, message):
    before = library.user_path.read_bytes()
    with pytest.raises(StorageError, match=message) as caught:
        yield
    assert "\n" not in str(caught.value)
    assert library.user_path.read_bytes() == before


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@contextmanager
def write_protected(library, name):
    """Root may write anything, so it acts as another user, in a folder which that can reach."""
    was_root, paths = os.geteuid() == 0, (library.cache_path, library.user_path)
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        library.cache_path, library.user_path = (Path(shutil.copy(p, folder)) for p in paths)
        for path in Path(folder).iterdir():
            path.chmod(0o666)
        Path(folder, name).chmod(0o555)
        if was_root:
            os.seteuid(65534)
        try:
            yield
        finally:
            if was_root:
                os.seteuid(0)
            os.chmod(folder, 0o777)


@pytest.mark.parametrize(
    ("name", "noun"), [("coverid.db", "cache"), (".", "cache"), ("coverid-user.db", "user file")]
)
def test_read_only(library, name, noun):
    with write_protected(library, name), refused(library, f"^the {noun} .* read-only"):
        library.remove("x") if noun == "cache" else library.act(undo_correction)


def test_a_full_disk_under_the_cache(library, own_copy):
    with refused(library, r"^the cache .* the disk is full"), library.open() as catalogue:
        catalogue.prune(library.paths("a1 a2 x"))
        catalogue.cache.rows("PRAGMA max_page_count = 1")
        catalogue.add(library.paths("b1 b2"))
    library.scan("a1 a2 b1 b2")
    assert library.sets() == ["b1 b2"]


def test_a_write_that_the_system_cuts_short_in_the_user_file(library):
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    sides = [(library.songs[name], name * 300_000) for name in ("a1", "x")]
    with refused(library, r"^the user file .* disk .* full"), library.open() as catalogue:
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, hard))
        try:
            correct(catalogue, "link", sides)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, (soft, hard))
    assert library.corrections() == ["unlink 'a1' and 'a2'"]


DAMAGE = {
    "header": lambda data: b"\xff" * 100 + data[100:],
    "pages": lambda data: data[:8192] + b"\xff" * (len(data) - 8192),
    "cut short": lambda data: data[: len(data) // 2],
    "one byte": lambda data: b"x",
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_can_be_deleted(library, damage):
    library.cache_path.write_bytes(DAMAGE[damage](library.cache_path.read_bytes()))
    with refused(library, r"^the cache .*coverid.db is damaged.* delete it"):
        library.scan("a1 a2")
    library.lose_cache()
    library.scan("a1 a2")
    assert library.sets() == []


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_user_file_is_left_for_rescue(library, damage):
    library.user_path.write_bytes(DAMAGE[damage](library.user_path.read_bytes()))
    with refused(library, r"^the user file .* is damaged.* backup"):
        library.scan("a1 a2")


@pytest.mark.parametrize("file", ["cache_path", "user_path"])
@pytest.mark.parametrize(
    "upgrade",
    ["PRAGMA user_version = 99", "INSERT INTO _sqlite_migrations (name) VALUES ('later')"],
)
def test_a_file_from_a_newer_version_is_left_alone(library, file, upgrade):
    path = getattr(library, file)
    execute(path, upgrade)
    before = path.read_bytes()
    with refused(library, "newer version of coverid: upgrade"):
        library.scan("a1 a2")
    assert path.read_bytes() == before


def test_a_file_of_another_kind_is_never_altered(library, songs, tmp_path):
    execute(tmp_path / "library.db", "CREATE TABLE items (id); INSERT INTO items VALUES (1)")
    shutil.copy(songs["x"], tmp_path / "song.flac")
    shutil.copy(library.user_path, tmp_path / "user.db")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        with pytest.raises(StorageError, match=r"of another kind|not a database"):
            Cache(path)
    with pytest.raises(StorageError, match="of another kind"):
        UserData(library.cache_path)
    with pytest.raises(StorageError, match="is a folder"):
        Cache(tmp_path)
    with pytest.raises(StorageError, match="cannot be created"):
        Cache(tmp_path / "song.flac" / "cache.db")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
