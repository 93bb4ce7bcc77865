"""The rule of a clean-up, and the albums of plain folders, without any audio."""

import random
from collections import defaultdict

import pytest

from coverid_core.audio.formats import AudioInfo
from coverid_core.cleanup.choice import Album, Contender, Place, choose
from coverid_core.cleanup.folder_albums import places_in_folders
from coverid_core.cleanup.inheritance import Terms, uninherited
from coverid_core.cleanup.library_fields import inherited
from coverid_core.reports.cleanup import Obstacle


def decide(shelves, *, stay=(), **options):
    """Each shelf is text like ``a3 b1``: recordings with a grade. A higher grade is better."""
    groups, grades = defaultdict(list), {}
    for name, tracks in shelves.items():
        album = Album(name, len(tracks.split()), name.startswith("hits"))
        for number, track in enumerate(tracks.split(), 1):
            path = f"{name}/{number}{track[0]}"
            grades[path] = int(track[1:])
            place = None if name.startswith("loose") else Place(album, (1, number))
            groups[track[0]].append(
                Contender(path, place, Obstacle("stays") if path in stay else None)
            )
    ranked = [sorted(g, key=lambda copy: -grades[copy.path]) for g in groups.values() if g[1:]]
    choice = choose(
        ranked, lambda a, b: Obstacle("better") if grades[a] > grades[b] else None, **options
    )
    return choice, grades


def test_an_album_goes_whole_for_one_that_has_all_its_tracks():
    choice, _ = decide({"plain": "a1 b1", "deluxe": "a1 b2 c1"})
    assert choice.keepers == {"plain/1a": "deluxe/1a", "plain/2b": "deluxe/2b"}
    assert [(a.name, b.name) for a, b in choice.albums.items()] == [("plain", "deluxe")]


@pytest.mark.parametrize(
    "shelves",
    [
        {"flac": "a9 b9", "deluxe": "a1 b1 c1"},
        {"one": "a1 b2", "two": "a2 b1"},
        {"one": "a1 b1", "two": "a2 x2", "three": "b2 y2"},
        {"one": "a1 b1", "loose": "a2 b2"},
        {"reprise": "a1 b1 a1"},
    ],
)
def test_no_album_is_left_with_a_hole(shelves):
    choice, _ = decide(shelves)
    assert choice.keepers == {}
    assert choice.left
    assert all("album" in left.reason or "better" in left for left in choice.left.values())


def test_one_track_that_must_stay_keeps_its_album():
    choice, _ = decide({"mp3": "a1 b1", "flac": "a2 b2"}, stay={"mp3/2b"})
    assert choice.keepers == {}
    assert "2b: stays" in str(choice.left["mp3/1a"])


def test_loose_copies_go_unless_they_are_better():
    choice, _ = decide({"loose": "a2 b3 c1 d1 d2", "album": "a2 b2 c2"})
    assert choice.keepers == {
        "loose/1a": "album/1a",
        "loose/3c": "album/3c",
        "loose/4d": "loose/5d",
    }


def test_compilations_are_broken_up_only_on_request():
    shelves = {"hits": "a1 x1", "album": "a1 b1"}
    assert decide(shelves)[0].keepers == {}
    assert decide(shelves, break_compilations=True)[0].keepers == {"hits/1a": "album/1a"}


def test_a_second_file_of_one_track_goes():
    album = Album("both", 3)
    copies = [Contender(name, Place(album, (1, 1))) for name in ("1.flac", "1.mp3")]
    assert choose([copies], lambda a, b: None).keepers == {"1.mp3": "1.flac"}


@pytest.mark.parametrize("seed", range(5))
def test_any_plan_keeps_every_recording_at_its_best_and_albums_whole(seed):
    rng = random.Random(seed)
    for _ in range(200):
        shelves = {
            f"{rng.choice(['album', 'album', 'loose'])}{number}": " ".join(
                f"{name}{rng.choice([1, 2, 2, 3])}"
                for name in rng.sample("abcd", rng.randint(1, 3))
            )
            for number in range(6)
        }
        choice, grades = decide(shelves)
        for spare, keeper in choice.keepers.items():
            assert keeper not in choice.keepers
            assert spare[-1] == keeper[-1]
            assert grades[keeper] >= grades[spare]
        for name in filter(lambda name: name.startswith("album"), shelves):
            tracks = [path for path in grades if path.startswith(f"{name}/")]
            assert len({choice.keepers.get(path, "").split("/")[0] for path in tracks}) == 1
        assert all(choice.left.values())
        staying = grades.keys() - choice.keepers.keys()
        assert len(staying - choice.left.keys()) == len({path[-1] for path in grades})


def albums_of(files):
    tags = {f"/m/{path}": AudioInfo(**values) for path, values in files.items()}
    albums = defaultdict(list)
    for path, place in places_in_folders(tags).items():
        albums[place.album].append(path.removeprefix("/m/"))
    assert all(album.size == len(paths) for album, paths in albums.items())
    return sorted(map(sorted, albums.values()))


def on(album, track=0, **more):
    return {"album": album, "track": track, **more}


@pytest.mark.parametrize(
    "files",
    [
        {"x/a.mp3": on("X"), "x/b.mp3": on("x ")},
        {"x/01 a.mp3": {}, "x/02 b.mp3": {}},
        {"x/Ann - 01 - a.mp3": {}, "x/Ann - 02 - b.mp3": {}},
        {"x/track1.wav": {}, "x/track2.wav": {}},
        {"x/01_a.wav": {}, "x/02_b.wav": {}},
        {"x/a.mp3": on("X", 1), "x/b.mp3": on("X", 2), "x/tags lost.mp3": {}},
        {"x/CD1/01.mp3": {}, "x/CD1/02.mp3": {}, "x/Disc 2/01.mp3": {}},
        {"x/CD1/a.mp3": on("X (Disc 1)", 1), "x/CD2/b.mp3": on("X (Disc 2)", 1)},
        {"x 1/a.mp3": on("X", 1, disc=1), "x 2/b.mp3": on("X", 1, disc=2)},
        {"Ann/Hits/a.mp3": on("Hits", 1), "Bob/Hits/b.mp3": on("Hits", 2)},
        {f"{name}/Hits/a.mp3": on("Hits", compilation=True) for name in "ABC"},
        {"tape/01 a.mp3": on("X", 7), "tape/02 b.mp3": on("Y", 7), "tape/03 c.mp3": on("X", 9)},
    ],
)
def test_these_files_are_one_album(files):
    assert albums_of(files) == [sorted(files)]


@pytest.mark.parametrize(
    "files",
    [
        {"new/a.mp3": {}, "new/b.mp3": {}},
        {"new/03 a.mp3": on("X", 3), "new/09 b.mp3": on("Y", 9)},
        {"new/a.mp3": on("X", 3), "new/a copy.mp3": on("X", 3)},
    ],
)
def test_these_files_are_loose(files):
    assert albums_of(files) == []


def test_two_copies_of_an_album_and_two_albums_in_a_folder_stay_apart():
    files = {f"{folder}/{n}.mp3": on("X", n) for folder in ("a", "b") for n in (1, 2)}
    files |= {f"c/0{n} {album}.mp3": on(album, n) for album in "YZ" for n in (1, 2)}
    assert [len(album) for album in albums_of(files | {"new/2.mp3": on("X", 2)})] == [2, 2, 2, 2]


def test_a_keeper_takes_what_it_lacks_but_nothing_of_another_album_or_file():
    spare = {"album": "Hits", "track": 7, "label": "K", "year": 2001, "composers": "Cy"}
    spare |= {"rating": "0.8", "play_count": "5", "last_played": "20"}
    spare |= {"rg_track_gain": -3.0, "bitrate": 128}
    keeper = {"album": "First", "title": "Own", "play_count": "2", "last_played": "10"}
    expected = {"composers": "Cy", "rating": "0.8", "play_count": "7", "last_played": "20"}
    assert inherited(keeper, spare, Terms(same_release=False))[0] == expected
    assert inherited({}, spare, Terms())[0].keys() == spare.keys() - {"rg_track_gain", "bitrate"}


def test_taking_an_inheritance_back_keeps_later_edits_and_plays():
    assert uninherited("rating", None, "0.8", "0.8") is None
    assert uninherited("rating", None, "0.8", "1") == "1"
    assert uninherited("play_count", "2", "7", "10") == "5"
