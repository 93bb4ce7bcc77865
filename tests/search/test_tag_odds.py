import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverid_core.audio.formats import SongTags
from coverid_core.model.odds import TagOdds, weighed
from coverid_core.search.hints import hints_for, pairs_tracks
from coverid_core.search.tag_odds import tag_odds
from coverid_core.sets.reasons import why
from coverid_core.types import Evidence, Link

VERSE = """The ferry left at half past nine with lanterns on the rail,
and every gull above the pier was following the sail.
I kept your letter in my coat until the ink ran blue,
and all the harbour bells that night were ringing out for you."""
OTHER_VERSE = """Grandmother keeps a copper kettle singing on the stove,
she says the winter never ends for those who will not rove.
So pack your boots and mend your socks and take the mountain track,
there will be soup and firewood whenever you come back."""


def odds(a, b, holders=2):
    own, theirs = set(hints_for(a)), set(hints_for(b))
    return tag_odds(own, theirs, dict.fromkeys(own & theirs, holders))


def test_a_long_or_rare_title_says_more():
    short, long = SongTags("Home"), SongTags("Lanterns on the Rail")
    assert odds(long, long).odds > odds(short, short).odds > odds(short, short, 40).odds
    assert odds(long, long, 501) is None


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("Walkin' the Dog", "Walking the Dog"),
        ("The Sound of Rain", "Sounds of Rain"),
        ("True Colours", "True Colors"),
        ("Rock 'n' Roll Kettle", "Rock & Roll Kettle"),
        ("Paper Lanterns", "Paper Lantrens"),
        ("Paper Lanterns", "Paper Laterns"),
    ],
)
def test_a_near_spelling_counts_for_less_than_the_title(a, b):
    near = odds(SongTags(a), SongTags(b))
    assert near.shared == ("similar title",)
    assert near.odds < odds(SongTags(a), SongTags(a)).odds


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("Love", "Live"),
        ("Harbour Suite, Part II", "Harbour Suite, Part III"),
        ("Harbour Suite 11", "Harbour Suite 1"),
        ("Sonata No. 5 for Oboe", "Sonata No. 6 for Oboe"),
        ("Sonata in C major", "Sonata in D major"),
        ("Sonata in C major", "Sonata in C minor"),
        ("Experiment K", "Experiment L"),
    ],
)
def test_the_parts_of_a_series_are_no_spellings_of_each_other(a, b):
    assert odds(SongTags(a, "Ann"), SongTags(b, "Ann")) is None


def test_people_ids_and_lyrics_move_the_odds_of_namesakes():
    own = SongTags("Stay", "The Owls", work_id="w1", composer="Ann Reed; Bo Lin", lyrics=VERSE)
    plain = odds(own, SongTags("Stay")).odds
    assert odds(own, SongTags("Stay", "Owls feat. Cy")) == (plain + 2, ("title", "artist"), False)
    assert odds(own, SongTags("Stay", composer="Lin/Reed")) == (
        plain + 2,
        ("title", "composer"),
        False,
    )
    for other in ({"composer": "Cy Moss"}, {"work_id": "w2"}, {"lyrics": OTHER_VERSE}):
        assert odds(own, SongTags("Stay", **other)).odds < plain
    nobody = SongTags("Stay", "Various Artists", composer="Traditional", lyrics="[Instrumental]")
    assert odds(nobody, nobody) == (plain, ("title",), False)


def test_ids_and_lyrics_need_no_title_but_an_artist_does():
    timed = "".join(f"[00:{n}2.30] {line.upper()}\r\n" for n, line in enumerate(VERSE.split("\n")))
    assert odds(SongTags(lyrics=VERSE), SongTags(lyrics=timed)).shared == ("lyrics",)
    assert odds(SongTags(recording_id="R1"), SongTags(recording_id="r1")).shared == (
        "recording id",
    )
    one, two = (SongTags(title, "Ann", composer="Reed") for title in ("Stay", "Kettle"))
    assert odds(one, two) is None
    assert not any(map(pairs_tracks, set(hints_for(one)) & set(hints_for(two))))


@given(st.builds(SongTags, *[st.text(max_size=30)] * 7), st.text(max_size=30))
def test_any_tags_give_the_same_odds_from_both_sides(tags, title):
    other = tags._replace(title=title)
    there, back = odds(tags, other), odds(other, tags)
    assert (there and there.shared) == (back and back.shared)


@given(st.floats(-10, 1.2), st.floats(-20, -4))
def test_tags_never_count_without_the_audio(harmony, prior):
    link = weighed(Link(1, 2, 0), Evidence(harmony), prior, TagOdds(20, ("work",)))
    assert link.evidence.tags == 0
    assert link.probability < 0.1


@pytest.mark.parametrize(
    ("harmony", "words", "shared", "expected"),
    [
        (9, None, (), "harmony only"),
        (9, 8, (), "same words and harmony"),
        (-8, 12, (), "same words"),
        (20, -3, (), "harmony, other words"),
        (2, None, ("title",), "harmony, same title"),
        (0, None, ("title",), "harmony only"),
        (0, 5, ("title", "artist", "work"), "same words, same title, artist and work"),
        (2, None, ("similar title", "artist"), "harmony, similar title, same artist"),
    ],
)
def test_a_link_says_what_it_rests_on(harmony, words, shared, expected):
    tags = TagOdds(1, shared) if shared else None
    assert why(weighed(Link(1, 2, 0), Evidence(harmony, words), -6, tags)) == expected
