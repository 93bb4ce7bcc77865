import itertools

import pytest

from coverid_core.audio.formats import AudioInfo
from coverid_core.reports.titles import song_title
from coverid_core.sets.roles import assign_roles
from coverid_core.sets.takes import take_of


def tags(artist, year=0, **more):
    return AudioInfo(artist=artist, year=year, **{"release_year": year, "title": "Song"} | more)


def kinds(*recordings, chosen=None):
    """The kind of each recording, given as its tags or as a list of its copies' tags."""
    copies = {n: each if isinstance(each, list) else [each] for n, each in enumerate(recordings)}
    roles = assign_roles(copies, chosen)
    assert [n for n, kind in roles.kinds.items() if kind == "original"] == (
        [] if roles.original is None else [roles.original]
    )
    return " ".join(roles.kinds.get(n, "-") for n in copies)


LATE = [
    {"compilation": True},
    {"albumartist": "Various Artists"},
    {"album_types": "album; compilation"},
    {"album_types": "album; live"},
    {"album": "Greatest Hits"},
    {"album": "The Very Best of Ann"},
    {"album": "1962\u20131966"},
    {"album": "Live at the Hall"},
    {"album": "First Album (Remastered)"},
    {"title": "Song (Live in Oslo)"},
    {"title": "Song - 2009 Remaster"},
]


@pytest.mark.parametrize("late", LATE, ids=str)
def test_a_late_release_never_makes_its_artist_the_one_who_covers(late):
    ann = tags("Ann", 2009, **late)
    assert kinds(ann, tags("Bob", 1994)) == ("- original" if take_of([ann]) else "- -")
    assert kinds(tags("Ann", 1975, **late), tags("Bob", 1994)) == "original cover"


def test_ordinary_albums_go_by_their_dates():
    assert kinds(tags("Ann", 1965, title="Live Wire"), tags("Bob", 1994, title="Live Wire")) == (
        "original cover"
    )
    assert kinds(tags("The Anns", 1965), tags("Anns feat. Bob", 1970)) == "original version"
    assert kinds(tags("Ann", 1965, month=9), tags("Bob", 1965, month=2)) == "cover original"


def test_without_evidence_of_the_order_nobody_is_said_to_cover():
    assert kinds(tags("Ann", 1965), tags("Bob")) == "original -"
    assert kinds(tags("Ann", 1965, month=2), tags("Bob", 1965)) == "original -"
    assert kinds(tags("Ann"), tags("Bob")) == "- -"
    assert kinds(tags("Ann", 1965), tags("", 1994)) == "original -"


def test_better_evidence_settles_a_compilation():
    hits, bob = tags("Ann", 2009, compilation=True), tags("Bob", 1994)
    assert kinds([hits, tags("Ann", 1965)], bob) == "original cover"
    assert kinds([hits, tags("Ann", 2001)], bob) == "cover original"
    assert kinds(hits, tags("Ann", 2001), bob) == "cover cover original"
    assert kinds(tags("Ann", 2001, release_year=2009, compilation=True), bob) == "cover original"
    assert kinds(hits, tags("Bob", 1994, composer="Cy; Bob")) == "cover original"
    assert kinds(hits, tags("Bob", 1994, title="Song (Ann cover)")) == "original cover"
    assert kinds(hits, bob, chosen=0) == "original cover"


def test_the_first_year_of_a_reissued_compilation_is_not_that_of_its_songs():
    reissue = tags("Ann", 1973, release_year=1993, album_types="album; compilation")
    assert kinds(reissue, tags("Bob", 1968)) == "- -"


def test_a_role_that_holds_either_way_is_still_given():
    live = tags("Cy", 2001, album="Unplugged")
    assert kinds(tags("Ann", 1965), tags("Bob", 1994), live) == "original cover -"
    assert kinds(tags("Cy", 1965), tags("Bob", 1994), live) == "original cover version"


@pytest.mark.parametrize(
    "classical",
    [
        {"genre": "Classical"},
        {"title": "Nocturne, Op. 9 No. 2"},
        {"title": "Air, BWV 1068"},
        {"title": "Symphony No. 5: I. Allegro con brio"},
        {"title": "Sonata in C-sharp minor"},
    ],
    ids=str,
)
def test_performances_of_a_classical_work_are_not_covers(classical):
    both = tags("Ann", 1965, **classical), tags("Bob", 1994)
    assert kinds(*both) == "- -"
    assert kinds(*both, chosen=1) == "version original"


def test_a_string_quartet_can_cover_a_rock_song():
    both = tags("Ann", 1965, genre="Rock Opera"), tags("Bob", 1994, genre="Classical")
    assert kinds(*both) == "original cover"


def test_a_song_is_named_by_tagged_copies_in_any_order():
    def name(titles, original):
        names = {
            song_title({n: [AudioInfo(title=title)] for n, title in order}, original)
            for order in itertools.permutations(enumerate(titles))
        }
        return names.pop() if len(names) == 1 else names

    assert name(["", "Track 01", "Blue Coat (Live) - 2011 Remaster"], 0) == "Blue Coat"
    assert name(["Le Manteau", "Blue Coat", "Blue Coat [Demo]"], None) == "Blue Coat"
    assert name(["Le Manteau", "Blue Coat", "Blue Coat"], 0) == "Le Manteau"
    assert name(["(Get My) Coat", ""], 1) == "(Get My) Coat"
    assert name(["", ""], 0) == ""


@pytest.mark.parametrize("late", LATE, ids=str)
def test_a_further_version_takes_no_role_away(late):
    versions = tags("Ann", 1965), tags("Bob", 1994), tags("Cy", 2001, **late)
    assert kinds(*versions) == "original cover -"


def test_the_studio_take_is_the_original():
    demo, studio = tags("Ann", 1964, title="Song (Demo)"), tags("Ann", 1965)
    assert kinds(demo, studio, tags("Bob", 1994)) == "version original cover"


@pytest.mark.parametrize(
    ("title", "album", "take"),
    [
        ("Song (Live in Oslo)", "", "live"),
        ("Song - Live", "", "live"),
        ("Song", "Live at the Hall", "live"),
        ("Song", "Ann: Unplugged", "live"),
        ("Song [1964 demo]", "", "demo"),
        ("Song (Bob's Club Mix)", "", "remix"),
        ("Song (Acoustic Version)", "", "acoustic"),
        ("Song (Instrumental)", "Live in Oslo", "instrumental"),
        ("Song", "Hits (Karaoke)", "karaoke"),
        ("Live Wire", "Live Through This", ""),
        ("Song (I Want to Live)", "A Reason to Live in Oslo", ""),
        ("Demons (2011 Remaster)", "Acoustic Soul", ""),
    ],
)
def test_the_take_comes_from_the_notes_of_any_copy(title, album, take):
    assert take_of([AudioInfo(title="Song"), AudioInfo(title=title, album=album)]) == take


def test_applause_leaves_the_roles_that_an_original_year_settles():
    live = tags("Bob", 1990, release_year=2005, applause=True)
    assert (take_of([live]), kinds(tags("Ann", 1970), live)) == ("live", "original cover")
