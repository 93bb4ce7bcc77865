from dataclasses import replace
from itertools import pairwise
from operator import eq

from hypothesis import example, given, settings
from hypothesis import strategies as st

from coverid_core.containers.edits import Edit, Relatives, edited
from coverid_core.containers.sections import sections_of
from coverid_core.containers.timeline import Outline, doubtful_stretches, resolve, song_prior
from coverid_core.containers.verdict import is_container
from coverid_core.model.odds import TagOdds
from coverid_core.types import At, Occurrence

HOUR = Outline(3600)


def heard(track, start, end, harmony=20.0, margin=0, **more):
    return Occurrence(
        container=0,
        track=track,
        seconds=(max(start - margin, 0), min(end + margin, 3600)),
        matched_seconds=(start, end),
        track_seconds=(10, 10 + end - start),
        harmony=harmony,
        **more,
    )


def timeline(*occurrences, outline=HOUR, titled=()):
    """Tracks with the same tens are one song."""
    return resolve(
        occurrences,
        outline,
        library_size=1000,
        least_confidence=0.8,
        same_song=lambda a, b: a // 10 == b // 10,
        track_seconds=dict.fromkeys(range(200), 150),
        title_odds=dict.fromkeys(titled, TagOdds(0.5, ("title",))),
    )


def spans(*occurrences, **options):
    return [(each.track, *each.seconds) for each, _ in timeline(*occurrences, **options)]


def test_the_very_recording_beats_a_version_and_a_stranger_is_left_out():
    copy = heard(11, 0, 200, 0, same_recording=True)
    assert spans(heard(10, 0, 200, 50), copy, heard(20, 300, 500, 4)) == [(11, 0, 200)]


def test_two_long_parts_are_one_performance_unless_a_pause_parts_them():
    halves = heard(10, 100, 200, 15), heard(11, 205, 300)
    assert spans(*halves) == [(11, 100, 300)]
    assert len(spans(*halves, outline=Outline(3600, ((200, 205),)))) == 2


def test_a_solo_does_not_list_a_song_twice_but_a_reprise_does():
    assert spans(heard(10, 100, 200), heard(10, 300, 400)) == [(10, 100, 400)]
    assert len(spans(heard(10, 100, 200), heard(10, 500, 600))) == 2


def test_a_false_ending_does_not_list_a_song_twice():
    parts, pauses = (heard(10, 100, 250), heard(10, 270, 330)), ((250, 270),)
    assert spans(*parts, outline=Outline(3600, pauses)) == [(10, 100, 330)]
    assert len(spans(*parts, outline=Outline(3600, pauses, listed_starts=(0, 265)))) == 2


def test_shared_applause_names_no_song():
    applause = heard(10, 100, 130, same_recording=True), heard(20, 100, 135)
    assert spans(*applause, outline=Outline(3600, ((98, 128),))) == []


def test_neighbours_share_what_neither_matched():
    assert spans(heard(10, 100, 200, margin=50), heard(20, 220, 300, margin=50)) == [
        (10, 50, 210),
        (20, 210, 350),
    ]


def test_the_words_settle_a_doubtful_match_either_way():
    assert spans(heard(10, 0, 200, 4, words=10), heard(20, 300, 500, 11, words=-3)) == [
        (10, 0, 200)
    ]


def test_a_listed_title_settles_a_doubtful_match_but_names_nothing_alone():
    doubtful, rival, silent = heard(10, 0, 200, 3), heard(20, 0, 200, 4), heard(30, 300, 500, 1)
    assert spans(doubtful, rival, silent, titled=[doubtful, silent]) == [(10, 0, 200)]


def test_a_concert_of_unknown_songs_needs_more_evidence():
    known = [heard(10 * k, 240 * k, 240 * k + 200) for k in range(12)]
    assert song_prior(known, HOUR, 1000) > song_prior([], HOUR, 1000) + 3


def test_a_lone_song_in_a_long_piece_must_be_sure_to_make_it_a_container():
    outline = Outline(750, ((490, 492),))

    def holds_songs(harmony):
        played = timeline(heard(10, 492, 750, harmony), outline=outline)
        assert played
        return is_container(played, outline, {10: 300}, eq)

    assert (holds_songs(11), holds_songs(20)) == (False, True)


def test_only_the_stretches_without_a_sure_song_are_in_doubt():
    outline = Outline(1000, ((200, 210), (400, 402), (450, 520)))
    doubtful = doubtful_stretches(timeline(heard(10, 0, 200), outline=outline), outline)
    assert doubtful == [(210, 450), (520, 760), (760, 1000)]


def test_a_long_unknown_stretch_is_divided_at_short_pauses_but_a_song_is_not():
    outline = Outline(1000, ((180, 181), (200, 203), (390, 392), (600, 620), (800, 802)))
    found = [each.seconds for each in sections_of([], outline)]
    assert found == [(0, 200), (203, 390), (392, 600), (620, 1000)]


occurrences = st.builds(
    lambda track, start, length, harmony, margin, same: heard(
        track, start, start + length, harmony, margin, same_recording=same
    ),
    *(st.integers(1, 60), st.integers(0, 900), st.integers(1, 300)),
    *(st.integers(0, 30), st.integers(0, 120), st.booleans()),
)

edits = st.builds(
    lambda song, is_played, start, length: Edit(
        0, song, is_played, At(start, length and start + length)
    ),
    *(st.integers(1, 60), st.booleans(), st.integers(0, 1200), st.none() | st.integers(1, 300)),
)


@settings(max_examples=150)
@example(
    [
        heard(1, 0, 129, margin=120, same_recording=True),
        heard(10, 239, 259),
        heard(1, 251, 271, margin=2, same_recording=True),
    ],
    set(),
    [],
)
@given(
    st.lists(occurrences, max_size=12),
    st.sets(st.integers(0, 1200), max_size=8),
    st.lists(edits, max_size=5),
)
def test_a_timeline_never_overlaps_and_follows_the_latest_correction(found, starts, edits):
    outline = Outline(3600, ((300, 310), (700, 701)))
    songs = timeline(*found, outline=outline)
    listed = replace(outline, listed_starts=tuple(sorted(starts)))
    seconds = dict.fromkeys(range(61), 100)
    corrected = edited(songs, edits, listed, found, seconds, lambda song: Relatives({song}, {song}))
    if edits and edits[-1].is_played:
        [last] = [
            each for each in sections_of(corrected, listed) if each.played
            if each.played.occurrence.named_at is edits[-1].at
        ]  # fmt: skip
        assert last.played.occurrence.track == edits[-1].song
        assert edits[-1].at.end is None or last.seconds == edits[-1].at
    for stretches in (
        [played.occurrence for played in songs],
        [played.occurrence for played in corrected],
        sections_of(songs, listed),
        sections_of(corrected, listed),
    ):
        assert all(0 <= each.seconds[0] < each.seconds[1] <= 3600 for each in stretches)
        assert all(a.seconds[1] <= b.seconds[0] for a, b in pairwise(stretches))
