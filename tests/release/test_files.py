"""The cache, the user file and the export of release 1.0.0 open whole."""

import json
import os

from tests.plugin.harness import contents
from tests.release.library import FIXTURES, SETS, recorded
from tests.release.surface import coverid

CORRECTIONS = [("link", ["Flo", "Gus"]), ("unlink", ["Dee", "Eve"]), ("original", ["Bob"])]
# The confidence is left out, as a better model may change it.
LASTING_FIELDS = ("cover_set", "cover_recording", "cover_original", "cover_kind")


def lasting(fields):
    return {artist: [own.get(key) for key in LASTING_FIELDS] for artist, own in fields.items()}


def corrections(beet):
    """By number: the kind, and the artists."""
    artists = {item["id"]: item["artist"] for item in beet.items()}
    return {
        each["number"]: (each["kind"], sorted(artists[side["item_id"]] for side in each["tracks"]))
        for each in json.loads(beet("coverid", "corrections", "--json").out)
    }


def test_a_scan_keeps_ids_and_corrections_and_needs_no_audio(released):
    for file in released.music.glob("*.mp3"):  # whatever reads one of these will fail
        status = file.stat()
        file.write_bytes(bytes(status.st_size))
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    released("coverid", "scan", "--nowrite")
    assert lasting(released.fields()) == lasting(recorded("fields"))
    assert corrections(released) == dict(zip((1, 3, 4), CORRECTIONS, strict=True))
    status = json.loads(released("coverid", "status", "--json").out)
    assert (status["analysed"], status["pending"]) == (8, 0)
    assert [os.path.basename(file["path"]) for file in status["skipped"]] == ["Hush.mp3"]


def test_find_decodes_nothing_that_the_cache_holds(released):
    before = contents(released.music)
    arguments = ("--json", "--threads", "1", "--cache", released.cache)
    found = json.loads(coverid("find", released.music, *arguments))
    assert (found["analysed"], found["cached"]) == (0, 8)
    assert sorted(len(cover_set["tracks"]) for cover_set in found["sets"]) == [2, 4]
    assert contents(released.music) == before


def test_reports_and_lookup_work_before_any_new_scan(released):
    sets = json.loads(released("covers", "--json").out)["sets"]
    assert sorted(" ".join(sorted(t["artist"] for t in each["tracks"])) for each in sets) == SETS
    found = json.loads(released("coverid", "lookup", "--json", FIXTURES / "music/Cy.mp3").out)
    assert {"Ann.mp3", "Bob.mp3"} <= {os.path.basename(each["path"]) for each in found["matches"]}


def test_the_user_file_alone_brings_back_ids_and_corrections(released):
    released.cache.unlink()
    released.sql("DELETE FROM item_attributes")
    released("coverid", "scan")
    assert lasting(released.fields()) == lasting(recorded("fields"))


def test_a_released_correction_can_be_undone(released):
    released("coverid", "scan")
    released("coverid", "undo", "3")
    assert released.groups() == sorted([*SETS, "Dee Eve"])


def test_the_export_is_imported_by_a_new_library(released):
    released.user_file.unlink()
    released.sql("DELETE FROM item_attributes")
    released("coverid", "scan")
    released("coverid", "import", FIXTURES / "corrections.csv")
    assert list(corrections(released).values()) == CORRECTIONS
    assert released.groups() == SETS
    assert released.artists("cover_original:true") == "Bob Flo"
