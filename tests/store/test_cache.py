import sqlite3
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sqlite_utils import Migrations

from coverid_core.errors import StorageError
from coverid_core.store.cache import Cache, default_cache_path
from coverid_core.store.cache_schema import CACHE_SCHEMA
from coverid_core.store.database import Schema, Store
from coverid_core.store.files import put_file
from coverid_core.store.packing import pack_features, unpack_features
from coverid_core.store.user_data import USER_SCHEMA
from coverid_core.types import Features, Summary

SUMMARY = Summary(b"vector", b"detail")


def noise(seed, frames=500):
    chroma = np.random.default_rng(seed).integers(0, 256, (frames, 3, 12), np.uint8)
    return Features(chroma, np.arange(frames, dtype=np.int32), frames / 2, -3.5, b"print")


@pytest.fixture
def cache(tmp_path):
    with Cache(tmp_path / "new folder" / "cache.db") as opened:
        yield opened


@given(arrays(np.uint8, st.tuples(st.integers(0, 9), st.integers(1, 4), st.just(12))), st.data())
def test_features_come_back_as_they_went_in(chroma, data):
    steps = data.draw(arrays(np.int32, len(chroma), elements=st.integers(1, 50_000)))
    features = Features(np.asfortranarray(chroma), steps.cumsum(dtype=np.int32), 1.5, 7.0, b"\0x")
    loaded = unpack_features(pack_features(features))
    assert np.array_equal(loaded.chroma, chroma)
    assert np.array_equal(loaded.frame_numbers, features.frame_numbers)
    assert (loaded.chroma.dtype, loaded.frame_numbers.dtype) == (np.uint8, np.int32)
    assert loaded.chroma.flags.writeable
    assert (loaded.duration_seconds, loaded.tuning_cents, loaded.fingerprint) == (1.5, 7.0, b"\0x")


def test_a_track_stored_again_keeps_its_id_and_loses_what_was_derived(cache):
    a, b, c = (cache.put_track(bytes([n]), noise(n), SUMMARY) for n in range(3))
    cache.put_extra(b, "tempo", b"120")
    cache.rows("INSERT INTO collections (id, name, library, version) VALUES (1, 'x', 'x', '1')")
    cache.write("INSERT INTO members VALUES (1, ?, 3, NULL)", [(a,), (b,), (c,)])
    cache.write("INSERT INTO pairs VALUES (1, ?, ?, 1.0, x'', 0, 1.0)", [(a, b), (b, c), (a, c)])
    assert cache.extra(np.int64(b), "tempo") == b"120"

    assert cache.put_track(b"\1", noise(9), SUMMARY) == b

    assert np.array_equal(cache.features(b).chroma, noise(9).chroma)
    assert cache.extra(b, "tempo") is None
    assert cache.rows("SELECT track FROM members") == [(a,), (c,)]
    assert cache.rows("SELECT a, b FROM pairs") == [(a, c)]


def test_dropping_tracks_frees_space_and_never_frees_their_ids(cache):
    tracks = [cache.put_track(bytes([n]), noise(n), SUMMARY) for n in range(40)]
    put_file(cache, "/music/\udcff\n.mp3", "stamp", 1, b"\0", track=tracks[0])
    cache.rows("PRAGMA wal_checkpoint(TRUNCATE)")
    before = cache.size_bytes()

    assert cache.drop_unused_tracks() == 39

    assert cache.size_bytes() < before - 39 * 17_000
    assert cache.path_of(tracks[0]) == "/music/\udcff\n.mp3"
    assert cache.put_track(b"new", noise(0), SUMMARY) > tracks[-1]
    with pytest.raises(StorageError, match="no longer in the cache"):
        cache.features(tracks[1])


def test_an_inner_transaction_that_fails_undoes_only_itself(cache):
    with cache.transaction():
        cache.put_fault(b"kept", "silent")
        with pytest.raises(KeyError), cache.transaction():
            cache.put_fault(b"undone", "silent")
            raise KeyError
    with pytest.raises(KeyboardInterrupt), cache.transaction():
        cache.put_fault(b"interrupted", "silent")
        raise KeyboardInterrupt
    assert cache.rows("SELECT audio_key FROM faults") == [(b"kept",)]


def test_the_default_cache_is_in_the_home_and_writes_ahead(home):
    with Cache(default_cache_path()) as cache:
        assert cache.path.startswith(str(home))
        assert cache.value("PRAGMA journal_mode") == "wal"


@pytest.mark.parametrize("schema", [CACHE_SCHEMA, USER_SCHEMA], ids=lambda schema: schema.noun)
def test_the_version_of_a_schema_counts_its_migrations(tmp_path, schema):
    with Store(tmp_path / "a.db", schema) as store:
        assert len(schema.migrations.applied(store.db)) == schema.version


def test_an_upgrade_keeps_the_rows_and_a_failed_one_changes_nothing(tmp_path):
    def schema(*statements):
        migrations = Migrations("test")
        for statement in statements:
            migrations(name=statement)(lambda db, sql=statement: db.execute(sql))
        return Schema("file", 7, migrations, len(statements), False, "", "")

    path = tmp_path / "a.db"
    first, second = "CREATE TABLE t AS SELECT 5 AS x", "ALTER TABLE t ADD y DEFAULT 6"
    Store(path, schema(first)).close()
    with pytest.raises(StorageError, match="syntax"):
        Store(path, schema(first, second, "nonsense"))
    with Store(path, schema(first)) as store:
        assert store.rows("SELECT * FROM t") == [(5,)]
    with Store(path, schema(first, second)) as store:
        assert store.rows("SELECT * FROM t") == [(5, 6)]


def test_garbled_features_are_reported_as_damage(cache):
    track = cache.put_track(b"a", noise(0), SUMMARY)
    cache.rows("UPDATE features SET chroma = substr(chroma, 1, 100)")
    with pytest.raises(StorageError, match=r"is damaged .* delete it"):
        cache.features(track)


def test_a_writer_that_never_finishes_is_named_as_the_cause(cache):
    other = sqlite3.connect(cache.path)
    other.execute("BEGIN IMMEDIATE")
    cache.rows("PRAGMA busy_timeout = 10")
    with pytest.raises(StorageError, match="locked by another process"):
        cache.put_fault(b"a", "silent")
    other.close()


def test_a_cache_knows_that_it_was_deleted_or_rebuilt(cache):
    assert not cache.was_replaced()
    for file in Path(cache.path).parent.iterdir():
        file.unlink()
    assert cache.was_replaced()
    with Cache(cache.path) as rebuilt:
        assert cache.was_replaced()
        assert not rebuilt.was_replaced()
