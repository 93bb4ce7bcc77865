import json
import shutil
import subprocess
import sys

import pytest

from beetsplug.coverid.beets_db.fields import BEST, QUALITY, RANK, SPARE
from coverid_core.store.cache import Cache
from tests.plugin.conftest import SETS
from tests.plugin.harness import contents, write_song


def test_a_scan_sets_typed_fields_and_leaves_out_those_that_do_not_apply(scanned_once):
    fields = scanned_once.fields()
    assert scanned_once.groups() == SETS
    assert scanned_once.groups("cover_recording") == ["Ann Annie"]
    assert list(fields["Flo"]) == ["cover_recording"]
    assert {artist: own.get("cover_kind") for artist, own in fields.items()} == {
        **{"Ann": "original", "Annie": "original", "Bob": "cover", "Cy": None},
        **{"Dee": "cover", "Eve": "original", "Flo": None},
    }
    assert [artist for artist in fields if "cover_original" in fields[artist]] == [
        *("Ann", "Annie", "Eve")
    ]
    assert 0.8 <= float(fields["Bob"]["cover_confidence"]) <= 1
    assert not any("coverid_pending" in item for item in scanned_once.items())


def test_a_second_scan_reads_and_writes_nothing(beet):
    before = contents(beet.music), beet.database.read_bytes()
    result = beet("coverid", "scan")
    assert "0 analysed, 7 cached" in result.out
    assert "Changed 0 tracks and tagged 0 files" in result.out
    assert (contents(beet.music), beet.database.read_bytes()) == before


def test_force_and_a_deleted_cache_keep_every_id(beet):
    before = beet.fields()
    assert "7 analysed" in beet("coverid", "scan", "-f").out
    beet.cache.unlink()
    assert "7 analysed" in beet("coverid", "scan").out
    assert beet.fields() == before


def test_pretend_shows_the_changes_and_makes_none(unscanned):
    before = contents(unscanned.music), unscanned.items()
    result = unscanned("coverid", "scan", "-p")
    assert "Bob - Tune by Bob: cover_set - -> " in result.out
    assert "Would change 7 tracks and tag 6 files" in result.out
    assert (contents(unscanned.music), unscanned.items()) == before


def test_a_query_limits_analysis_and_is_matched_against_all_that_is_known(unscanned):
    assert "1 analysed" in unscanned("coverid", "scan", "artist:Dee").out
    assert "1 analysed" in unscanned("coverid", "scan", "artist:Eve").out
    assert unscanned.groups() == ["Dee Eve"]
    status = json.loads(unscanned("coverid", "status", "--json").out)
    assert (status["analysed"], status["pending"], status["skipped"]) == (2, 5, [])
    assert status["cache"]["bytes"] > 0


def test_a_scan_of_one_track_keeps_others_that_moved_unseen(beet):
    beet("-P", "coverid", "modify", "-y", "-m", "artist:Eve", "title=Elsewhere")
    beet("coverid", "scan", "artist:Flo")
    assert beet.groups() == SETS


def test_replaced_audio_leaves_its_set(beet):
    write_song(beet.item("Eve")["path"], 6)
    assert "1 analysed" in beet("coverid", "scan").out
    assert beet.groups() == SETS[:1]


def test_a_copy_that_turns_to_silence_is_no_longer_a_duplicate(beet):
    beet.item("Annie")["path"].write_bytes(b"")
    assert "skipped" in beet("coverid", "scan").err
    assert beet.fields()["Annie"] == {}


def test_a_folder_that_is_away_fails_the_scan_and_nothing_is_forgotten(beet, tmp_path):
    before = beet.fields()
    beet.music.rename(tmp_path / "away")
    result = beet.run("coverid", "scan")
    assert result.status == 1
    assert "7 skipped" in result.err
    assert "Dropped 0 tracks" in beet("coverid", "prune").out
    # No copy may be called spare while its keeper is out of reach.
    assert "cover_spare" in before["Annie"]
    assert beet.fields() == {
        name: {key: value for key, value in own.items() if key not in (BEST, QUALITY, RANK, SPARE)}
        for name, own in before.items()
    }

    (tmp_path / "away").rename(beet.music)
    beet("-P", "coverid", "import", "-s", write_song(tmp_path / "new.flac", 6))
    assert "1 analysed, 7 cached" in beet("coverid", "scan").out
    assert beet.fields()["Annie"] == before["Annie"]
    assert beet.groups() == SETS


def test_prune_drops_only_what_left_the_library(beet):
    beet("rm", "-f", "artist:Flo")
    assert "Dropped 1 track " in beet("coverid", "prune").out
    assert "for 6 tracks" in beet("coverid", "status").out
    assert "0 analysed" in beet("coverid", "scan").out


def test_two_items_on_one_file_are_not_duplicates(beet):
    beet.sql("INSERT INTO items (artist, path) SELECT 'Twin', path FROM items WHERE artist = 'Flo'")
    beet("coverid", "scan")
    assert beet.groups("cover_recording") == ["Ann Annie"]


def test_a_shared_title_or_name_of_a_work_alone_never_links(beet):
    beet("modify", "-y", "-M", "artist::Dee|Flo|Bob", "title=Same", "work=Same Work")
    beet("coverid", "scan")
    assert beet.groups() == SETS
    assert beet.artists("work:Same") == "Bob Dee Flo"


@pytest.mark.parametrize("hints", [True, False])
def test_hints_reach_the_matcher_unless_switched_off(beet, hints):
    beet.configure(coverid={"hints": hints})
    beet("coverid", "scan")
    with Cache(beet.cache) as cache:
        given = {hint for (hint,) in cache.rows("SELECT hint FROM hints")}
    assert given >= {"title:tunebybob", "artist:bob"} if hints else not given


def test_the_cache_can_live_elsewhere_and_the_user_file_stays(empty, songs, tmp_path):
    empty.configure(coverid={"database": str(tmp_path / "caches" / "c.db")})
    empty.add(songs["Flo"])
    assert (tmp_path / "caches" / "c.db").exists()
    assert empty.user_file.exists()
    assert not empty.cache.exists()


def test_another_measure_can_be_configured(empty, songs, tmp_path):
    empty.configure(coverid={"measure": "qmax:kappa=0.15"})
    empty.add(songs["Flo"], shutil.copy(songs["Flo"], tmp_path / "again.mp3"), songs["Dee"])
    assert empty.groups("cover_recording") == ["Flo Flo"]


def test_a_scan_can_run_on_a_cluster(unscanned):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        unscanned("coverid", "scan", "--scheduler", cluster.scheduler_address, "artist::Dee|Eve")
        assert cluster.scheduler.n_tasks >= 2
    assert unscanned.groups() == ["Dee Eve"]


@pytest.mark.parametrize(
    ("config", "arguments", "message"),
    [
        ({"strictness": "lax"}, ["scan"], "strict, normal, adventurous"),
        ({"effort": "lots"}, ["scan"], "effort"),
        ({"measure": "psychic"}, ["scan"], "qmax"),
        ({"database": "library.db"}, ["scan"], "a file of its own"),
        ({}, ["scan", "-t", "0"], "threads"),
        ({}, ["scan", "--loud"], "no such option"),
        ({}, ["scna"], "no command 'scna'"),
        ({}, [], "name a command"),
        ({}, ["link", "id:1"], "expected A B"),
        ({}, ["status", "extra"], "no arguments"),
    ],
)
def test_wrong_usage_exits_with_2_and_names_the_cause(empty, config, arguments, message):
    empty.configure(coverid=config)
    result = empty.run("coverid", *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_an_empty_library_is_fine_and_a_query_that_matches_nothing_is_not(empty):
    assert "0 tracks" in empty("coverid", "scan").out
    assert "run `beet coverid scan`" in empty("covers").err
    assert empty.run("coverid", "scan", "nobody").status == 1


def test_listing_loads_nothing_heavy(beet, monkeypatch):
    monkeypatch.setenv("BEETSDIR", str(beet.folder))
    script = """if True:
        import sys, beets.ui
        for command in ("ls", "covers"):
            beets.ui.main([command])
            print("loaded", *sys.modules)
    """
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    after_ls, after_covers = (
        set(line.split()) for line in out.stdout.splitlines() if line.startswith("loaded")
    )
    assert {name for name in after_ls if name.startswith("coverid_core.")} == {
        f"coverid_core.commands{module}" for module in ("", ".log", ".options", ".table")
    }
    assert not after_covers & {
        "numba",
        "scipy",
        "av",
        "matplotlib",
        "watchdog",
        "onnxruntime",
        "flask",
    }
