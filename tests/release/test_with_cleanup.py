"""The cache, user file, clean-ups and chosen keeper of release f0bdb1b open whole."""

import json

from tests.release.surface import coverid, digests
from tests.release.test_files import CORRECTIONS, corrections, lasting
from tests.release.with_cleanup import recorded


def test_a_scan_analyses_nothing_again_and_keeps_ids_and_corrections(cleaned):
    before = lasting(cleaned.fields())
    assert "0 analysed, 10 cached" in cleaned("coverid", "scan", "--nowrite").out
    assert lasting(cleaned.fields()) == before
    assert cleaned.groups() == ["Ann Annie Bob Cy", "Flo Gus"]
    assert cleaned.groups("cover_recording") == ["Ann Annie"]
    assert list(corrections(cleaned).values())[:3] == CORRECTIONS


def test_the_chosen_keeper_stays(cleaned):
    plan = json.loads(cleaned("coverid", "dedupe", "--json").out)
    assert str(cleaned.music / "Ann.mp3") not in [each["path"] for each in plan["remove"]]
    assert "you chose" in json.dumps(plan)


def test_both_clean_ups_are_taken_back(cleaned):
    cleaned("coverid", "restore", "--nowrite")
    coverid("restore", "--user-data", cleaned.folder / "data/coverid-user.db")
    assert digests(cleaned.folder) == recorded("before_cleanups")
    listed = cleaned("ls", "-f", "$album_id $track $genres %ifdef{play_count}", "album:Debut").lines
    assert sorted(map(str.split, listed)) == [
        ["1", "01", "2"],
        ["1", "02"],
        ["2", "01", "Folk", "5"],
        ["2", "02", "Folk"],
    ]
