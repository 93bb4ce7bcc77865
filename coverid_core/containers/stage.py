"""Bring a library's containers up to date with the tracks that have come and gone."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

from coverid_core.audio.cue_sheet import SheetFinder
from coverid_core.audio.listing import read_listing
from coverid_core.containers.catalogue import Containers
from coverid_core.containers.listed_titles import listed_of, listing_them
from coverid_core.containers.timeline import Listed
from coverid_core.errors import CueSheetError
from coverid_core.files.access import system_path
from coverid_core.library.workspace import Workspace
from coverid_core.model import manifest
from coverid_core.sets.corrections import Correction

_log = logging.getLogger("coverid_core")


def update_containers(space: Workspace, touched: Set[int] | None, *, may_search: bool) -> set[int]:
    """Returns the tracks to regroup. ``touched`` is None in a rescan, for all tracks.

    Which tracks have been looked at is stored, so an interrupted run is made up for.
    """
    if (containers := space.containers) is None:
        return set()
    stored, members = containers.stored, space.collection.members()
    seen = stored.seen(touched)
    departed = seen - members
    to_judge = stored.searched()
    if touched is not None:
        to_judge &= touched | stored.holders(departed)
    stored.remove(departed)
    if may_search:
        present = members if touched is None else touched & members
        to_judge |= _search(space, containers, present, present - seen)
    return store_verdicts(space, containers, to_judge & members)


def _search(space: Workspace, containers: Containers, present: Set[int], new: Set[int]) -> set[int]:
    """Search the new long files for all songs, and the old ones for the new songs."""
    stored, members = containers.stored, space.collection.members()
    searched, sheets = stored.searched() & members, SheetFinder()
    marked = space.ids().marked(container=True) & present
    with_sheets = _with_sheets(space, new | (searched & present), sheets)
    wanted = (containers.worth_searching(new) | with_sheets | marked) - searched
    # A file is opened again only if it has a list of tracks, or has just been given one.
    listed = {
        track: outline.listed
        for track, outline in stored.outlines(searched & present).items()
        if outline.listed_starts or track in with_sheets
    }
    now = _listings(space, stored.durations(wanted | listed.keys()), sheets)
    wanted |= {track for track, before in listed.items() if now.get(track, before) != before}

    # Shortest first: a long track must be known to be one song before it is looked for.
    durations = stored.durations(wanted)
    waiting = {
        track for track, seconds in durations.items() if seconds >= manifest.SEARCH_LONG_SECONDS
    }
    for done, track in enumerate(sorted(durations, key=lambda t: (durations[t], t))):
        space.progress("Searching long files", done, len(durations))
        waiting.discard(track)
        songs = members - waiting - space.ids().containers()
        stored.put_search(track, *containers.search(track, now.get(track, Listed()), songs))
        store_verdicts(space, containers, {track})
    if durations:
        space.progress("Searching long files", len(durations), len(durations))

    grown = set[int]()
    if (before := searched - wanted) and (new_songs := new - space.ids().containers()):
        from coverid_core.containers.windows import likely_holders

        listings = {track: outline.listed for track, outline in stored.outlines(before).items()}
        alike = likely_holders(space.cache, new_songs, before)
        titled = listing_them(space.collection.scores, new_songs, listings)
        grown = (alike.keys() | titled.keys()) & listings.keys()
        for track in sorted(grown):
            songs = alike.get(track, set()) | titled.get(track, set())
            stored.add(containers.search(track, listings[track], songs)[1])
    stored.note_seen(new)
    return wanted | grown


def store_verdicts(space: Workspace, containers: Containers, tracks: Set[int]) -> set[int]:
    """Store the verdicts on these tracks, and return the tracks."""
    if not tracks:
        return set()
    verdicts = containers.judge(tracks, space.ids().not_songs())
    containers.stored.put_verdicts(
        {
            track: (is_container, [played.occurrence.track for played in timeline])
            for track, (is_container, timeline) in verdicts.items()
        }
    )
    return set(tracks)


def _with_sheets(space: Workspace, tracks: Set[int], sheets: SheetFinder) -> set[int]:
    """Those that a cue sheet beside them divides, or was meant to, however short they are."""
    divided = set()
    for path, track in space.holdings.paths_of(tracks).items():
        try:
            if (found := sheets.beside(path)) and len(found[1]) > 1:
                divided.add(track)
        except CueSheetError:
            divided.add(track)  # so that reading its listing reports the cause
    return divided


def _listings(
    space: Workspace, durations: Mapping[int, float], sheets: SheetFinder
) -> Mapping[int, Listed]:
    """For each track that has a file within reach. Any one of its paths may have the sheet."""
    found: dict[int, Listed] = {}
    for path, track in sorted(space.holdings.paths_of(durations).items()):
        if not found.get(track, Listed()).starts and os.path.exists(system_path(path)):
            listing = read_listing(path, durations[track], sheets)
            found[track] = listed_of(listing.tracks)
            if listing.problem:
                _log.warning("%s", listing.problem)
    return found


def with_hints(
    space: Workspace, corrections: Sequence[Correction], tracks: Mapping[bytes, int]
) -> list[Correction]:
    """Point out the links to containers, which stay in force. ``tracks`` are by audio key."""
    if space.containers is None:
        return list(corrections)
    containers = space.containers.stored.containers_anywhere(tracks.values())
    for correction in space.user.corrections():
        if (track := tracks.get(correction.sides[0].audio_key)) is not None:
            if correction.meaning.container:
                containers.add(track)
            elif correction.meaning.container is False:
                containers.discard(track)

    def hinted(correction: Correction) -> Correction:
        names = [side.name for side in correction.sides if tracks.get(side.audio_key) in containers]
        if not (names and correction.meaning.same_song):
            return correction
        hint = f"{names[0]!r} holds several songs, which this link may join in one set"
        return replace(correction, hint=f"{hint}; `undo {correction.number}` takes it back")

    return list(map(hinted, corrections))
