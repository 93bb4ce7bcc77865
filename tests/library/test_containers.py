"""Which files are containers, and what is found in them, from real audio files."""

import shutil
from dataclasses import replace

import pytest
from scipy.signal import resample_poly

from coverid_core.folders.library import Folders
from coverid_core.library.lookup import look_up
from coverid_core.library.tracklist import list_songs
from coverid_core.reports.cue import cue_sheet
from coverid_core.settings import Settings
from coverid_core.types import linked_tracks
from tests.long_files import concert, part, song, write

SEEDS = {"A": 0, "B": 1, "C": 5, "D": 7}


@pytest.fixture(scope="module")
def albums(tmp_path_factory):
    folder = tmp_path_factory.mktemp("albums")
    for name, seed in SEEDS.items():
        write(folder / "album" / f"{name}.flac", song(seed))
    return folder


@pytest.fixture
def music(albums, tmp_path):
    return shutil.copytree(albums, tmp_path / "music")


@pytest.fixture
def library(music, tmp_path):
    files = str(tmp_path / "cache.db"), str(tmp_path / "user.db")
    with Folders([str(music)], *files, Settings(threads=1)) as folders:
        yield folders


def names(container):
    return "".join(stretch.file.title if stretch.file else "?" for stretch in container.timeline)


def found(library):
    return {each.file.title: names(each) for each in library.find().containers}


def starts(container):
    return [stretch.seconds[0] for stretch in container.timeline]


def live():
    again = song(0, 3, tempo_ratio=0.95)
    return concert(song(0, 2, key_shift=3), song(20), song(1, 1, key_shift=-2), again)


def test_a_concert_names_each_song_once_and_joins_no_sets(music, library):
    write(music / "a.flac", song(0, 1))
    write(music / "live.flac", *live())
    report = library.find()
    [container] = report.containers
    assert names(container).upper() == "A?BA"
    assert starts(container) == pytest.approx([10, 80, 150, 220], abs=3)
    assert {each.verdict for each in container.songs} == {"version"}
    assert [each.key_shift for each in container.songs] == [3, -2, 0]
    [cover_set] = report.sets
    assert sorted(file.title for file in cover_set.files) == ["A", "a"]
    assert len(report.also_played_in(cover_set)) == 2
    assert container.file.track not in linked_tracks(
        library.catalogue.survey().grouping.near_misses
    )


def test_two_copies_of_a_concert_are_duplicates_and_each_has_its_songs(music, library):
    write(music / "one.flac", *live())
    write(music / "two.wav", *(0.8 * samples for samples in live()))
    assert found(library) == {"one": "A?BA", "two": "A?BA"}
    report = library.find()
    assert ([len(copies) for copies in report.duplicates], report.sets) == ([2], ())


def test_a_timeline_follows_the_songs_that_come_and_go(music, library):
    path = write(music / "live.flac", *live())
    library.scan()
    late = write(music / "E.flac", song(20, 1))
    assert library.catalogue.add([str(late)]).placements[str(late)].cover_set is None
    assert names(list_songs(library, str(path))) == "AEBA"
    outcome = library.catalogue.remove([str(music / "album" / "B.flac")])
    assert len(outcome.placements[str(path)].contains) == 2
    assert names(list_songs(library, str(path))) == "AE?A"


def test_a_mix_of_faster_excerpts(music, library):
    parts = [resample_poly(part(song(seed), 10, 52), 100, 105) for seed in (5, 21, 0, 7)]
    container = list_songs(library, str(write(music.parent / "mix.flac", *parts)))
    assert names(container) == "?"  # nothing has been scanned
    library.scan()
    container = list_songs(library, container.file.path)
    assert names(container) == "C?AD"
    assert starts(container) == pytest.approx([0, 40, 80, 120], abs=3)
    assert [each.tempo_ratio for each in container.songs] == pytest.approx([1.05] * 3, abs=0.002)
    assert {each.verdict for each in container.songs} == {"duplicate"}


def test_an_image_is_a_duplicate_of_its_album_but_of_no_track(music, library):
    write(music / "a compilation" / "B.flac", 0.5 * song(1))
    image = write(music / "image.flac", *map(song, SEEDS.values()))
    report = library.find()
    [container] = report.containers
    assert starts(container) == pytest.approx([0, 60, 120, 180], abs=0.1)
    assert report.duplicate_albums == ((str(music / "album"), f"the image {image}"),)
    assert [file.title for copies in report.duplicates for file in copies] == ["B", "B"]
    (music / "album" / "C.flac").unlink()
    assert library.find().duplicate_albums == ()


def test_a_cue_sheet_gives_times_and_names_even_if_it_comes_later(music, library):
    image = write(music / "image.flac", song(0, 2), song(20), song(1))
    library.scan()
    tracks = zip(("00:00:00", "01:00:00", "02:00:00"), ("Ay", "Rare", "Bee"), strict=True)
    lines = (f'TRACK 01 AUDIO\nTITLE "{title}"\nINDEX 01 {time}\n' for time, title in tracks)
    image.with_suffix(".cue").write_text('FILE "x.wav" WAVE\n' + "".join(lines))
    [container] = library.find().containers
    assert (names(container), starts(container)) == ("A?B", [0, 60, 120])
    assert [stretch.title for stretch in container.timeline] == ["Ay", "Rare", "Bee"]


def test_a_song_that_spans_several_listed_tracks_hides_none_of_them(music, library):
    image = write(music / "image.flac", song(0, 2), song(20), song(1))
    times = "00:00:00", "00:30:00", "01:00:00", "02:00:00"
    lines = (f"TRACK 01 AUDIO\nINDEX 01 {time}\n" for time in times)
    image.with_suffix(".cue").write_text('FILE "x.wav" WAVE\n' + "".join(lines))
    [container] = library.find().containers
    assert (names(container), starts(container)) == ("AA?B", [0, 30, 60, 120])


def test_the_titles_of_a_sheet_are_compared_and_count_as_evidence(music, tmp_path):
    live = write(music / "live.flac", *concert(song(0, 2), song(20)))
    tracks = zip(("00:10:00", "01:20:00"), ("A", "The Rarest Song (live)"), strict=True)
    lines = (f'TRACK 01 AUDIO\nTITLE "{title}"\nINDEX 01 {time}\n' for time, title in tracks)
    live.with_suffix(".cue").write_text('FILE "x.wav" WAVE\n' + "".join(lines))
    settings = Settings(threads=1, effort=0.1, tags=True)
    with Folders([str(music)], str(tmp_path / "cache.db"), None, settings) as library:
        library.scan()
        namesake = write(music / "late.flac", song(6), title="The Rarest Song")
        assert found(library) == {"live": "A?"}  # the audio says no
        stored, tracks = library.catalogue.containers.stored, library.catalogue.paths()
        heard = stored.occurrences([tracks[str(live)]])[tracks[str(live)]]
        compared = [o for o in heard if o.track == tracks[str(namesake)] and o.seconds[0] > 70]
        stored.add(replace(o, harmony=2.0, matched_seconds=(85, 135)) for o in compared)
        assert found(library) == {"live": "AThe Rarest Song"}


def test_a_medley_without_pauses(music, library):
    write(music / "medley.flac", *(part(song(seed, 2), 0, 45) for seed in (0, 1, 7)))
    assert found(library) == {"medley": "ABD"}


def test_one_known_song_in_a_concert_of_unknown_ones(music, library):
    write(music / "live.flac", *concert(song(20), song(21), song(1, 1), song(22)))
    assert found(library) == {"live": "??B?"}


def test_two_concerts_that_share_an_unknown_song_are_no_versions(music, library):
    for name, seeds in (("one", (30, 31, 32, 33)), ("two", (34, 35, 30, 36))):
        songs = (song(seed, len(name) + seeds[0], 125, key_shift=2 * seed % 7) for seed in seeds)
        write(music / f"{name}.flac", *concert(*songs))
    assert found(library) == {"one": "????", "two": "????"}
    assert library.find().sets == ()


def test_a_movement_whose_theme_is_in_the_library_stays_one_song(music, library):
    themes = (song(40 + k, key_shift=k) for k in range(7))
    write(music / "movement.flac", *themes, song(0, 2), song(47))
    assert found(library) == {}


def test_excerpts_do_not_make_a_song_a_container(music, library):
    whole = song(30, seconds=240)
    write(music / "whole.flac", whole)
    write(music / "intro.flac", part(whole, 0, 30))
    write(music / "middle.flac", part(whole, 100, 160))
    assert found(library) == {}


def test_a_long_jam_stays_one_song(music, library):
    vamp = part(song(0, 2, vocals=False), 20, 28)
    jam = write(music / "jam.flac", song(0, 2), *[vamp] * 55, song(0, 2))
    library.scan()
    listed, sheet = list_songs(library, str(jam)), jam.with_suffix(".cue")
    assert len(listed.timeline) > 1
    sheet.write_bytes(cue_sheet(listed, str(sheet)))  # which must not change our mind
    report = library.find()
    assert report.containers == ()
    assert sorted(file.title for file in report.sets[0].files) == ["A", "jam"]


def test_lookup_finds_the_same_songs_before_and_after_a_concert_joins(music, library):
    def look(path):
        return [
            (entry.path[-6], each.verdict) for entry, each in look_up(library, str(path)).matches
        ]

    library.scan()
    path = write(music / "live.flac", *live())
    assert look(path) == [("A", "contains"), ("B", "contains"), ("A", "contains")]
    library.scan()
    assert look(path) == [("A", "contains"), ("B", "contains"), ("A", "contains")]
    cover = write(music.parent / "cover.flac", song(1, 3))
    assert look(cover) == [("B", "version")]
    [(container, seconds)] = look_up(library, str(cover)).played_in
    assert (container, seconds[0]) == (str(path), pytest.approx(150, abs=3))


def test_an_interrupted_search_is_made_up_for(music, library, monkeypatch):
    write(music / "live.flac", *live())

    def interrupt(*arguments):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(library.catalogue.containers.stored, "put_verdicts", interrupt)
        library.scan()
    assert found(library) == {"live": "A?BA"}
