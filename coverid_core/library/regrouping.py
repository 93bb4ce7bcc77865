"""The stage that makes the results: it groups tracks, and gives the groups their lasting ids."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Set
from typing import Any, NamedTuple

from coverid_core.analysis.applause import with_applause
from coverid_core.library.corrected import Corrected
from coverid_core.library.known_audio import KnownAudio
from coverid_core.library.stores import Stores
from coverid_core.sets.corrections import KEEP, NOT_PLAYED, ORIGINAL, UNLINK, Correction
from coverid_core.sets.doubts import doubts_of
from coverid_core.sets.identities import Identity, assign_identities
from coverid_core.store.queue import GROUP, LONG_FILES, MATCH, PUBLISH, TIMELINES
from coverid_core.store.results import WeighedLink
from coverid_core.types import Grouping, Placement

_REVISION, _CORRECTIONS = "revision of the ids", "corrections in force"
"""What the results rest on in the user file. No trigger of the cache sees a write to that."""


class Regrouped(NamedTuple):
    """The tracks for which regrouping had news."""

    tracks: set[int]
    """Their placement is not what it was."""
    new_ids: set[int]
    """Their recording id or their set id is not what the user file had."""
    newcomers: set[int]
    """The user file did not know their audio."""


def user_file_has_changed(stores: Stores) -> bool:
    """Whether `queue_changes_of_user_file` has anything to queue."""
    basis = stores.basis
    return (basis[_REVISION], basis[_CORRECTIONS]) != (stores.user.revision(), _in_force(stores))


def queue_changes_of_user_file(stores: Stores) -> None:
    """A correction was made or undone, another library has changed ids, or it is another file."""
    basis, queue = stores.basis, stores.queue
    with stores.cache.transaction():
        if (revision := stores.user.revision()) != basis[_REVISION]:
            queue.add(GROUP, stores.holdings.tracks())
        now = _in_force(stores)
        for stages, _, *tracks in {*map(tuple, now)} ^ {*map(tuple, basis[_CORRECTIONS] or ())}:
            for stage in stages.split(","):
                queue.add(stage, tracks)
        basis[_REVISION], basis[_CORRECTIONS] = revision, now


def _in_force(stores: Stores) -> list[list[Any]]:
    """For each correction: the stages that must follow it, what it says, and its tracks."""
    return [
        [_stages_after(each), f"{each.number} {each.kind}", *tracks]
        for each, tracks in stores.corrected().in_force.items()
    ]


def _stages_after(correction: Correction) -> str:
    if correction.meaning.played:
        return f"{LONG_FILES},{TIMELINES}"
    if correction.kind in (UNLINK, NOT_PLAYED):
        return TIMELINES
    if correction.meaning.same_song is not None or correction.kind in (ORIGINAL, KEEP):
        return GROUP
    return f"{MATCH},{LONG_FILES}" if correction.meaning.container else MATCH


def regroup(stores: Stores, queued: Set[int]) -> Regrouped:
    """Renew all results that rest on these tracks, and queue their paths to be published."""
    user, results = stores.user, stores.results
    known = stores.known_audio()
    # After a mass re-encode this takes minutes, so it runs before the user file is locked.
    known.find_predecessors(known.members_among(queued) - known.identities(queued).keys())
    with user.transaction():
        is_current = user.revision() == stores.basis[_REVISION]
        seeds = stores.collection.affected_by(queued)
        grouping, before, inherited, corrected = _whole_groups(stores, known, seeds)
        identities = _give_ids(stores, grouping, inherited)
        placements = _placements(stores, known, grouping, identities, corrected)
        revision = user.revision()
    # A kill just here leaves the revision of the cache behind, so that all is regrouped.
    with stores.cache.transaction():
        former = results.with_relatives(queued | grouping.tracks)
        results.replace(queued | grouping.tracks, placements, _weighed_links(grouping))
        news = {t for t in queued | grouping.tracks if former.get(t) != placements.get(t)}
        stores.queue.add(
            PUBLISH, stores.holdings.paths_of(_with_former_mates(queued | news, former))
        )
        if is_current:
            stores.basis[_REVISION] = revision
        if stores.containers and (renamed := news & former.keys()):
            holders = stores.containers.holders(renamed, corrected.marks())
            stores.queue.add(GROUP, holders - grouping.tracks)
    new_ids = {
        track
        for track, now in identities.items()
        if (was := before.get(track)) is None
        or (was.recording, was.cover_set) != (now.recording, now.cover_set)
    }
    return Regrouped(news, new_ids, identities.keys() - before.keys())


def _whole_groups(
    stores: Stores, known: KnownAudio, seeds: Set[int]
) -> tuple[Grouping, dict[int, Identity], dict[int, Identity], Corrected]:
    """Widen the neighbourhood until no id in it is also in use outside it.

    Also returns the ids of its tracks, before and after newcomers have inherited theirs.
    """
    region = known.relatives(known.identities(seeds).values()) | known.members_among(seeds)
    before: dict[int, Identity] = {}
    seen: set[int] = set()
    while True:
        before |= known.identities(region - seen)
        known.pass_on(region - seen - before.keys())
        seen |= region
        corrected = stores.corrected()
        grouping = stores.collection.group(corrected.constraints(), region)
        inherited = known.identities(grouping.tracks)
        outside = known.relatives(inherited.values())
        further = (outside - grouping.tracks | grouping.tracks - inherited.keys()) - seen
        if not further:
            before |= {track: inherited[track] for track in grouping.tracks - seen}
            return grouping, before, inherited, corrected
        region |= further


def _give_ids(
    stores: Stores, grouping: Grouping, inherited: Mapping[int, Identity]
) -> dict[int, Identity]:
    cache, user = stores.cache, stores.user
    grouped = {track for group in grouping.sets + grouping.duplicates for track in group}
    # The tracks that reports will show come first, by path, so that a first report counts from 1.
    held = stores.holdings.paths_of(grouping.tracks - inherited.keys())
    files = Counter(held.values())
    order = [track for _, track in sorted(held.items()) if track in grouped or files[track] > 1]
    with user.fresh_ids("recording") as recordings, user.fresh_ids("set") as sets:
        assignment = assign_identities(grouping, inherited, recordings, sets, order)
    after = assignment.identities
    keys = cache.audio_keys(track for track in after if after[track] != inherited.get(track))
    user.put_identities({keys[track]: after[track] for track in after if track in keys})
    user.rename(assignment.merged_recordings, assignment.merged_sets)
    keys = cache.audio_keys(grouped)
    anchored = user.anchors(keys.values())
    unanchored = [track for track, key in keys.items() if key not in anchored]
    user.add_anchors((keys[track], anchor) for track, anchor in cache.anchors(unanchored))
    return after


def _placements(
    stores: Stores,
    known: KnownAudio,
    grouping: Grouping,
    identities: Mapping[int, Identity],
    corrected: Corrected,
) -> dict[int, Placement]:
    # Of several choices that have come to share a set, the latest counts.
    originals = {
        identities[tracks[0]].cover_set: identities[tracks[0]].recording
        for correction, tracks in corrected.in_force.items()
        if correction.kind == ORIGINAL and tracks[0] in identities
    }
    containers = corrected.containers() & identities.keys()
    songs = stores.containers.stored.songs(containers) if stores.containers else {}
    of_songs = known.identities(set[int]().union(*songs.values()))
    applauded = with_applause(stores.cache, identities)

    def contents(track: int) -> tuple[int, ...]:
        return tuple(sorted({of_songs[s].recording for s in songs.get(track, ()) if s in of_songs}))

    return {
        track: Placement(
            track,
            own.recording,
            own.cover_set,
            grouping.confidence.get(track),
            own.in_set and originals.get(own.cover_set) == own.recording,
            contents(track) if track in containers else None,
            grouping.why.get(track, ""),
            track in applauded,
        )
        for track, own in identities.items()
    }


def _weighed_links(grouping: Grouping) -> list[WeighedLink]:
    worth = {doubt.pair: doubt.worth for doubt in doubts_of(grouping)}
    return [
        WeighedLink(link, linked, worth.get((link.a, link.b)))
        for links, linked in ((grouping.links, True), (grouping.near_misses, False))
        for link in links
    ]


def _with_former_mates(tracks: Set[int], former: Mapping[int, Placement]) -> set[int]:
    """The roles in a set and the ranks of copies change with any one of them."""
    sets = {former[track].cover_set for track in tracks & former.keys()} - {None}
    recordings = {former[track].recording for track in tracks & former.keys()}
    mates = (t for t, at in former.items() if at.cover_set in sets or at.recording in recordings)
    return {*tracks, *mates}
