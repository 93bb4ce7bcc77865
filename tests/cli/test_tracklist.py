import shutil

import pytest

from tests.long_files import concert, song, write


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    folder = tmp_path_factory.mktemp("music")
    write(folder / "songs" / "a.flac", song(0), artist="Ann", title="First")
    write(folder / "songs" / "b.flac", song(1), artist="Bob", title="Second")
    write(folder / "live.flac", *concert(song(1, 1), song(20), song(0)))
    return folder


def test_text_json_and_cue_sheet(coverid, music, tmp_path):
    arguments = "tracklist", music / "live.flac", music / "songs"
    lines = coverid(*arguments, "--cue", tmp_path / "live.cue").out.splitlines()
    assert [line[13:].strip() for line in lines] == [
        "99%  Bob - Second [another performance]",
        "?  unknown",
        "100%  Ann - First [this recording]",
    ]
    assert lines[2].startswith("2:30 - 3:30")
    assert 'TITLE "First"\n    PERFORMER "Ann"' in (tmp_path / "live.cue").read_text()
    songs = coverid(*arguments, "--json").json["songs"]
    assert [(each["path"][-6:], each["verdict"]) for each in songs] == [
        ("b.flac", "version"),
        ("a.flac", "duplicate"),
    ]
    assert coverid("find", music, "--json").json["containers"][0]["songs"] == songs


def test_a_concert_is_no_version_of_a_song_in_it(coverid, music):
    live, a, b = music / "live.flac", music / "songs" / "a.flac", music / "songs" / "b.flac"
    first, second = (coverid("compare", *sides, "--json").json for sides in ((live, a), (b, live)))
    assert (first["verdict"], second["verdict"]) == ("contains", "contained")
    assert [*first["a_seconds"], *second["b_seconds"]] == pytest.approx([150, 210, 10, 70], abs=3)
    assert coverid("compare", live, b).out.startswith("contains: A holds several songs")


def test_errors_name_the_cause(coverid, music):
    live, songs = music / "live.flac", music / "songs"
    for arguments, cause in [
        ((music / "gone.flac", songs), "gone.flac: cannot be read"),
        ((live, songs, "--cue", live), "will not write"),
        ((live, songs, "--measure", "histogram"), "only the default measure"),
    ]:
        outcome = coverid("tracklist", *arguments)
        assert outcome.status and cause in outcome.err


def test_a_song_is_never_named_after_an_untagged_copy(coverid, music, tmp_path):
    for seed, title in enumerate(("First", "Second")):
        write(tmp_path / title / "tagged.flac", song(seed), artist="Ann", title=title)
        write(tmp_path / "loose" / f"unknown {seed}.wav", 0.9 * song(seed))
    out = coverid("tracklist", music / "live.flac", tmp_path).out
    assert "Ann - First" in out and "Ann - Second" in out


def test_a_correction_outranks_the_cue_sheet(coverid, music, tmp_path):
    live = shutil.copy(music / "live.flac", tmp_path)
    tracks = zip(("00:10:00", "01:20:00", "02:30:00"), ("Second", "Rare", "Typo"), strict=True)
    lines = (f'TRACK 01 AUDIO\nTITLE "{title}"\nINDEX 01 {time}\n' for time, title in tracks)
    (tmp_path / "live.cue").write_text('FILE "live.flac" WAVE\n' + "".join(lines))
    songs, user = music / "songs", ("--user-data", tmp_path / "user.db")
    assert coverid("link", live, songs / "a.flac", "--at", "2:30", *user).status == 0
    assert coverid("unlink", live, songs / "b.flac", *user).status == 0
    listed = coverid("tracklist", live, songs, "--json", *user).json
    [first] = listed["songs"]
    assert (first["title"], first["seconds"], first["verdict"]) == (
        "First",
        [150, 220],
        "duplicate",
    )
    assert [each["title"] for each in listed["unknown"]] == [None, "Rare"]
