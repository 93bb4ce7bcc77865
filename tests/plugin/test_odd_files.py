"""The files that real libraries hold, and the cases that users of other tools have reported."""

import json
import shutil
from collections import Counter

import mediafile
import numpy as np
import pytest

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from tests.odd_files import write_odd_files
from tests.plugin.harness import RATE, Beets, contents, write_song


@pytest.fixture(scope="module")
def odd(session_home, tmp_path_factory):
    """All of them, untagged, imported in place and tagged by us."""
    folder = tmp_path_factory.mktemp("odd")
    beet = Beets(folder)
    beet.files = write_odd_files(render(0, seconds=44, rate=RATE), RATE, beet.music)
    misleading = {
        "cbr.mp3": {"artist": "Same", "title": "Same", "mb_workid": "kept"},
        "slower-25pct.flac": {"artist": "Same", "title": "Same"},
        "up-3-semitones.flac": {"artist": "Another", "title": "Different"},
    }
    for path in beet.files["same"] + beet.files["version"]:
        if path.name in misleading:
            file = mediafile.MediaFile(path)
            file.update(misleading[path.name])
            file.save()
    beet.imported = beet("import", "-C", beet.music)
    beet.at = {item["path"]: item for item in beet.items()}
    return beet


def values(beet, folder, key):
    return [beet.at[path].get(key) for path in beet.files[folder] if path in beet.at]


def test_all_copies_are_one_recording(odd):
    recordings = values(odd, "same", "cover_recording")
    assert len(recordings) == len(odd.files["same"])
    assert set(recordings) == {recordings[0]} != {None}


def test_altered_copies_are_versions_and_never_duplicates(odd):
    recordings = {
        *values(odd, "version", "cover_recording"),
        *values(odd, "same", "cover_recording"),
    }
    assert len(recordings) == len(odd.files["version"]) + 1
    [cover_set] = {*values(odd, "version", "cover_set"), *values(odd, "same", "cover_set")}
    assert cover_set is not None


def test_one_query_lists_the_song_and_another_picks_one_track(odd):
    everything = len(odd.files["same"] + odd.files["version"])
    assert len(odd("ls", "-f", "$id", "versions_of:title:Different").lines) == everything
    assert len(odd("ls", "-f", "$id", "one_per_song:true", "cover_set:1..").lines) == 1
    assert odd.artists("mb_workid:kept") == "Same"


def test_coverdups_lists_every_copy_and_touches_none(odd):
    before = contents(odd.music)
    [copies] = json.loads(odd("coverdups", "--json").out)["duplicates"]
    assert sorted(copies) == sorted(map(str, odd.files["same"]))
    assert copies[0].endswith("24bit-96k.flac")
    assert contents(odd.music) == before


def test_tagging_made_no_file_look_new(odd):
    assert "0 analysed" in odd("coverid", "scan").out
    assert "untagged" not in odd("coverid", "status").out


def test_unusable_files_get_a_reason_and_no_field(odd):
    imported = {str(path) for path in odd.files["unusable"] if path in odd.at}
    skipped = json.loads(odd("coverid", "status", "--json").out)["skipped"]
    assert {entry["path"] for entry in skipped if entry["reason"]} == imported
    assert set(values(odd, "unusable", "cover_recording")) == {None}
    assert odd.imported.err.count("coverid: skipped") == len(imported) >= 5


def test_unusable_files_are_decoded_once_and_a_replaced_one_again(odd, empty, monkeypatch):
    from coverid_core.analysis import files as analysis

    shutil.copytree(odd.music / "unusable", empty.music / "unusable")
    empty("import", "-C", empty.music)
    decoded, decode = [], analysis.decode
    monkeypatch.setattr(analysis, "decode", lambda job: decoded.append(job.path) or decode(job))
    assert empty.run("coverid", "scan").status == 1
    assert decoded == []
    replaced = write_song(empty.music / "unusable" / "sine.flac", 6)
    empty("coverid", "scan")
    assert decoded == [str(replaced)]


def test_long_silence_does_not_make_strangers_match(empty, tmp_path):
    for seed in (1, 5):
        padded = np.pad(render(seed, seconds=40, rate=8000), (0, 600 * 8000))
        write_audio(tmp_path / f"{seed}.flac", padded, 8000)
    empty.add(tmp_path / "1.flac", tmp_path / "5.flac")
    assert all("cover_recording" in item for item in empty.items())
    assert empty.groups() + empty.groups("cover_recording") == []


def test_an_instrumental_is_no_duplicate(empty, songs, tmp_path):
    empty.add(songs["Dee"], write_song(tmp_path / "x.flac", 1, {"artist": "Gus"}, vocals=False))
    assert empty.groups() == ["Dee Gus"]
    assert empty.groups("cover_recording") == []


def test_fifty_instrumentals_of_one_sound_and_length_form_no_duplicates_and_no_chain(empty):
    for seed in range(50):
        piece = render(100 + seed, seconds=30, vocals=False, drums=False, rate=11025)
        write_audio(empty.music / f"{seed}.wav", piece, 11025)
    empty("import", "-C", "-W", empty.music)
    sets = Counter(item["cover_set"] for item in empty.items() if "cover_set" in item)
    assert len({item["cover_recording"] for item in empty.items()}) == 50
    assert max(sets.values(), default=0) <= 2
    assert sets.total() <= 4


def test_a_song_looped_for_half_a_day_is_skipped_at_once(empty, tmp_path):
    samples = render(0, seconds=60, rate=8000)
    write_audio(tmp_path / "one.mp3", samples, 8000, bitrate=8000)
    whole = (tmp_path / "one.mp3").read_bytes()
    frames = whole[whole.index(b"\xff\xe3", whole.index(b"Info") + 100) :]
    (empty.music / "loop.mp3").write_bytes(frames * 60 * 13)
    result = empty("import", "-s", "-C", empty.music / "loop.mp3")
    assert "skipped" in result.err
    assert "hours" in result.err
