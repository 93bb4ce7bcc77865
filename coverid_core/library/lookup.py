"""The duplicates and versions, in a library, of a track that need not be in it."""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import replace
from functools import partial

from coverid_core.audio.discover import absolute_path
from coverid_core.audio.formats import Entry, is_chroma_file, read_song_tags
from coverid_core.duplicates.stage import settled
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.music_library import MusicLibrary
from coverid_core.library.tracklist import holds_songs, list_songs, times_played
from coverid_core.reports.assemble import comparison_of
from coverid_core.reports.model import Comparison, Lookup, Stretch
from coverid_core.search.hints import hints_for
from coverid_core.types import Grouping, Link, Passage, Relation


def look_up(library: MusicLibrary, path: str) -> Lookup:
    """The library's duplicates and versions of a file, or the songs in it, with their tags."""
    path, catalogue = absolute_path(path), library.catalogue
    links, track = dict(matches_of_file(catalogue, path)), catalogue.track_of(path)
    with catalogue.cache.guard():
        containers = catalogue.corrected().containers()
        is_container = holds_songs(catalogue, track, path, list(links.values()))
    entries = {entry.path: entry for entry in library.entries(links)}
    matches, played_in = [], {}
    for other, link in links.items():
        if other not in entries:
            continue
        if link.duplicate or not (is_container or link.b in containers):
            # A track of the same set is a version, however weakly it is tied to the rest.
            verdict = "duplicate" if link.duplicate else "version"
            comparison = replace(comparison_of(link, catalogue.settings), verdict=verdict)
            matches.append((entries[other], comparison))
        elif not is_container:
            played_in[other] = [link.passage.b_seconds]
    if is_container:
        matches += map(_as_match, list_songs(library, path).songs)
    else:
        played_in |= times_played(catalogue, {track, *(link.b for link in links.values())})
    places = tuple((other, seconds) for other in sorted(played_in) for seconds in played_in[other])
    return Lookup(path, tuple(matches), places)


def _as_match(song: Stretch) -> tuple[Entry, Comparison]:
    """Never as a duplicate, which a script might delete the container for."""
    assert song.file and song.confidence is not None
    passage = Passage(song.file_seconds, song.seconds, song.key_shift, song.tempo_ratio).reversed()
    comparison = Comparison(
        verdict="contains", confidence=song.confidence, score=0.0, **passage._asdict()
    )
    return Entry(song.file.path, song.file.info, song.file.item_id), comparison


def matches_of_file(catalogue: Catalogue, path: str) -> list[tuple[str, Link]]:
    """The duplicates and versions of any file, best first. ``Link.a`` is the file's track."""
    return [
        (other, link)
        for link in links_to_library(catalogue, catalogue.track_of(path), path)
        for other in sorted(catalogue.paths_of([link.b]))
        if other != path
    ]


def links_to_library(catalogue: Catalogue, track: int, path: str) -> list[Link]:
    """The links from the cached track at ``path`` to its duplicates and versions, best first."""
    is_member = bool(catalogue.collection.scores.members_among([track]))
    ignored = catalogue.corrected().ignored()
    hints = hints_for(read_song_tags(path)) if catalogue.settings.tags else ()
    words_of = partial(_words, catalogue, track, path)
    links = [] if is_member else catalogue.collection.probe(track, hints, words_of)
    links = [link for link in links if link.b not in ignored]
    links = [
        link for link, _ in settled(catalogue.analyser, catalogue.holdings, links, {track: path})
    ]
    copy = track if is_member else next((link.b for link in links if link.duplicate), None)
    if copy is not None:
        return _links_as_copy(track, copy, catalogue.survey_tracks({copy}).grouping, links)
    return [
        replace(link, confidence=link.probability)
        for link in links
        if link.probability >= catalogue.settings.link_confidence
    ]


def _words(
    catalogue: Catalogue, track: int, path: str, members: Set[int] | None
) -> dict[int, float | None]:
    """See `WordsOf`. A member that has not been heard yet has no say."""
    hearing = None if is_chroma_file(path) else catalogue.hearing
    if not (hearing and hearing.listen({track: path}, hearing.first)):
        return {}
    heard = hearing.heard(catalogue.collection.members() if members is None else members)
    if members is None:
        heard = set(*hearing.likest([hearing.frames(track, hearing.first)], heard))
    found = hearing.evidence(((track, member) for member in heard), hearing.first)
    return {member: words for (_, member), words in found.items()}


def _links_as_copy(
    track: int, member: int, grouping: Grouping, probed: Iterable[Link]
) -> list[Link]:
    """A copy of a member has the member's relatives, and so obeys the user's corrections.

    Where no comparison lies behind a relative, its link has the score 0.
    """
    copies = next((group for group in grouping.duplicates if member in group), (member,))
    relatives = next((group for group in grouping.sets if member in group), copies)
    compared = {
        link.b: link
        for stored in grouping.links
        for link in (stored, stored.reversed())
        if link.a == member
    } | {link.b: link for link in probed}
    links = []
    for other in relatives:
        link = compared.get(other, Link(track, other, score=0.0))
        confidence = 1.0 if other in copies else grouping.confidence[other]
        relation = Relation.DUPLICATE if other in copies else Relation.VERSION
        links.append(replace(link, a=track, confidence=confidence, relation=relation))
    return sorted(links, key=lambda link: (not link.duplicate, -link.confidence, -link.score))
