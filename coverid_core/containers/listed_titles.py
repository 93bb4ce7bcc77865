"""The titles in a cue sheet or in chapters, as hints of which songs a long file plays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import chain

from coverid_core.audio.cue_sheet import ListedTrack
from coverid_core.audio.formats import SongTags
from coverid_core.containers.timeline import Listed, Outline, middle
from coverid_core.model.manifest import LARGEST_HINT_GROUP
from coverid_core.model.odds import TagOdds
from coverid_core.search.hints import hints_for, pairs_tracks
from coverid_core.search.tag_odds import tag_odds
from coverid_core.store.scores import Scores
from coverid_core.types import Occurrence


def listed_of(tracks: Sequence[ListedTrack]) -> Listed:
    hints = (hints_for(SongTags(track.title, track.artist)) for track in tracks)
    return Listed(tuple(track.start_seconds for track in tracks), tuple(hints))


def namesakes(scores: Scores, listed: Listed) -> list[set[int]]:
    """For each listed track, the members that have its title."""
    holders = _holders(scores, listed)
    telling = {hint: own for hint, own in holders.items() if len(own) <= LARGEST_HINT_GROUP}
    return [{t for hint in hints for t in telling.get(hint, ())} for hints in listed.hints]


def listing_them(
    scores: Scores, songs: Set[int], listings: Mapping[int, Listed]
) -> dict[int, set[int]]:
    """For each long file that lists the title of any of the ``songs``, those songs."""
    found = {track: songs & set().union(*namesakes(scores, own)) for track, own in listings.items()}
    return {track: set(own) for track, own in found.items() if own}


def title_odds(
    scores: Scores, outline: Outline, heard: Iterable[Occurrence]
) -> dict[Occurrence, TagOdds]:
    """The log-odds of each occurrence by its tags alone, if the file lists its title there."""
    if not any(outline.listed_hints):
        return {}
    heard = list(heard)
    hints = scores.hints({each.track for each in heard})
    # The listed track has the hint too.
    counts = {hint: len(own) + 1 for hint, own in _holders(scores, outline.listed).items()}
    return {
        each: tags
        for (start, end), listed in zip(outline.listed_spans, outline.listed_hints, strict=True)
        for each in heard
        if start <= middle(each.matched_seconds) < end
        if (tags := tag_odds(set(listed), hints.get(each.track, set()), counts))
    }


def _holders(scores: Scores, listed: Listed) -> dict[str, set[int]]:
    return scores.holders(set(filter(pairs_tracks, chain.from_iterable(listed.hints))))
