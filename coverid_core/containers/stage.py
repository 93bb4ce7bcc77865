"""Keep a library's long files searched for its songs, and their verdicts current."""

from __future__ import annotations

import logging
import os
from collections import defaultdict
from collections.abc import Mapping, Set

from coverid_core.audio.cue_sheet import SheetFinder
from coverid_core.audio.listing import read_listing
from coverid_core.containers.catalogue import Containers, Marks
from coverid_core.containers.listed_titles import listed_of, listing_them
from coverid_core.containers.timeline import Listed
from coverid_core.errors import CueSheetError
from coverid_core.files.access import system_path
from coverid_core.model import manifest

_log = logging.getLogger("coverid_core")


def search_long_files(containers: Containers, marks: Marks, queued: Set[int]) -> set[int]:
    """Search the queued files for all songs, and the other long files for the queued songs.

    Queue a track when it arrives, is marked as a container, or is among `with_changed_sheets`.
    Returns the files to judge. Each search is stored as it ends, and is not made twice.
    """
    stored, sheets = containers.stored, SheetFinder()
    if not (new := set(containers.scores.statistics(queued))):
        return set()
    members = containers.scores.members()
    searched = stored.searched() & members
    wanted = containers.worth_searching(new) | _with_sheets(containers, new, sheets)
    wanted = (wanted | marks.several & new) - searched
    listings = _listings(containers, stored.durations(wanted | searched & new), sheets)
    wanted |= _differing(containers, listings)

    # Shortest first: a long track must be known to be one song before it is looked for.
    durations = stored.durations(wanted)
    waiting = {t for t, seconds in durations.items() if seconds >= manifest.SEARCH_LONG_SECONDS}
    for done, track in enumerate(sorted(durations, key=lambda t: (durations[t], t))):
        containers.progress("Searching long files", done, len(durations))
        waiting.discard(track)
        songs = members - waiting - containers.tracks(marks)
        stored.put_search(track, *containers.search(track, listings.get(track, Listed()), songs))
        judge_long_files(containers, marks, {track})
    if durations:
        containers.progress("Searching long files", len(durations), len(durations))
    grown = _search_for(containers, new - containers.tracks(marks), searched - wanted)
    return wanted | grown | searched & new


def _search_for(containers: Containers, songs: Set[int], files: Set[int]) -> set[int]:
    """Look for new songs in these searched files, and return those that were looked in.

    Each song is tried in a few files at a time, the likeliest first, for as long as it turns up.
    """
    if not (songs and files):
        return set()
    from coverid_core.containers.windows import likely_holders

    stored, few = containers.stored, manifest.SEARCH_FILES_PER_SONG
    listed = {t: own.listed for t, own in stored.outlines(stored.with_listings() & files).items()}
    wanted = defaultdict(set, listing_them(containers.scores, songs, listed))
    holders, grown = likely_holders(containers.cache, songs, files), set[int]()
    while wanted or holders:
        for song, likely in holders.items():
            for track in likely[:few]:
                wanted[track].add(song)
        grown |= wanted.keys()
        found = set[int]()
        for track in sorted(wanted):
            found |= _look_for(containers, wanted.pop(track), track, listed.get(track, Listed()))
        holders = {song: likely[few:] for song, likely in holders.items() if song in found}
    return grown


def _look_for(containers: Containers, songs: Set[int], track: int, listed: Listed) -> set[int]:
    """Returns the songs that may be in the file. None is looked for twice."""
    heard = containers.stored.occurrences([track])[track]
    if unsought := songs - {each.track for each in heard}:
        containers.stored.add(new := containers.search(track, listed, unsought)[1])
        heard += new
    return {
        each.track
        for each in heard
        if each.track in songs
        if each.same_recording or each.harmony >= manifest.PLACE_CHECKED_SCORE
    }


def judge_long_files(containers: Containers, marks: Marks, queued: Set[int]) -> set[int]:
    """Renew the verdicts that rest on the queued tracks, and return the tracks to regroup.

    Queue a track when it leaves, and when its links, hints or corrections change.
    """
    stored = containers.stored
    departed = queued - containers.scores.statistics(queued).keys()
    around = containers.with_copies(queued)
    waiting = around | containers.holders(around, marks)
    # The verdict of a file that was searched may have been stored just before an interruption.
    changed = set(stored.songs(queued))
    while waiting := waiting - departed:
        songs, were_containers = stored.songs(waiting), stored.containers(waiting)
        verdicts = {
            track: (is_container, [played.occurrence.track for played in timeline])
            for track, (is_container, timeline) in containers.judge(waiting, marks).items()
        }
        news = {t: own for t, own in verdicts.items() if own != (t in were_containers, songs[t])}
        stored.put_verdicts(news)
        changed |= news.keys()
        flipped = {t for t, (is_now, _) in news.items() if is_now != (t in were_containers)}
        waiting = stored.holders(containers.with_copies(flipped))
    stored.remove(departed)
    return containers.with_copies(changed)


def with_changed_sheets(containers: Containers, among: Set[int] | None = None) -> set[int]:
    """The searched tracks whose cue sheet or chapters are not those that were read.

    It lists their folders, and opens only the files that had a list of tracks inside them.
    """
    stored, sheets = containers.stored, SheetFinder()
    searched = stored.searched() if among is None else stored.searched() & among
    listing = _with_sheets(containers, searched, sheets) | stored.with_listings() & searched
    return _differing(containers, _listings(containers, stored.durations(listing), sheets))


def _differing(containers: Containers, listings: Mapping[int, Listed]) -> set[int]:
    outlines = containers.stored.outlines(listings)
    return {track for track, outline in outlines.items() if outline.listed != listings[track]}


def _with_sheets(containers: Containers, tracks: Set[int], sheets: SheetFinder) -> set[int]:
    """Those that a cue sheet beside them divides, or was meant to, however short they are."""
    divided = set()
    for path, track in containers.holdings.paths_of(tracks).items():
        try:
            if (found := sheets.beside(path)) and len(found[1]) > 1:
                divided.add(track)
        except CueSheetError:
            divided.add(track)  # so that reading its listing reports the cause
    return divided


def _listings(
    containers: Containers, durations: Mapping[int, float], sheets: SheetFinder
) -> Mapping[int, Listed]:
    """For each track that has a file within reach. Any one of its paths may have the sheet."""
    found: dict[int, Listed] = {}
    for path, track in sorted(containers.holdings.paths_of(durations).items()):
        if not found.get(track, Listed()).starts and os.path.exists(system_path(path)):
            listing = read_listing(path, durations[track], sheets)
            found[track] = listed_of(listing.tracks)
            if listing.problem:
                _log.warning("%s", listing.problem)
    return found
