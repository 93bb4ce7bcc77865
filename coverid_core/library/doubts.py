"""Find the doubtful pairs of a library, and their files."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from coverid_core.audio.formats import is_chroma_file
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.music_library import MusicLibrary
from coverid_core.reports.model import File, Match
from coverid_core.sets.doubts import Doubt
from coverid_core.settings import DEFAULT_MEASURE
from coverid_core.types import linked_tracks
from coverid_core.words.hearing import wants_words

MOST_NEAR_MISSES = 500


def matches_of(library: MusicLibrary, doubts: Sequence[Doubt]) -> list[Match]:
    """Each doubt with a file for either side. One whose files have left is dropped."""
    tracks = library.catalogue.paths_of(linked_tracks(doubt.link for doubt in doubts))
    file_of = {
        tracks[entry.path]: File(
            path=entry.path,
            info=entry.info,
            recording=0,
            track=tracks[entry.path],
            item_id=entry.item_id,
        )
        # Of identical files, the one that is there and has a title.
        for entry in sorted(
            library.entries(tracks), key=lambda e: (bool(e.info.size_bytes), bool(e.info.title))
        )
    }
    return [
        Match(a=file_of[link.a], b=file_of[link.b], link=link, linked=linked)
        for link, linked, _ in doubts
        if link.a in file_of and link.b in file_of
    ]


def near_misses(library: MusicLibrary, paths: Collection[str] | None = None) -> tuple[Match, ...]:
    """The best pairs that were not quite linked: of all, or of those that involve `paths`."""
    catalogue = library.catalogue
    catalogue.settle()
    if paths is None:
        doubts = catalogue.results.doubts(catalogue.results.doubtful_pairs())
        links = [doubt.link for doubt in doubts if not doubt.linked]
    else:
        around = catalogue.results.links_of(set(catalogue.holdings.tracks_at(paths).values()))
        links = [each.link for each in around if not each.linked]
    best = sorted(links, key=lambda link: -link.confidence)[:MOST_NEAR_MISSES]
    return tuple(matches_of(library, [Doubt(link, False, 0.0) for link in best]))


def unheard_doubts(catalogue: Catalogue) -> int:
    """How many doubtful pairs the words could settle, if they are off."""
    if wants_words(catalogue.settings) or catalogue.settings.measure != DEFAULT_MEASURE:
        return 0
    pairs = catalogue.results.doubtful_pairs(unheard=True)
    paths = catalogue.paths_of({track for pair in pairs for track in pair})
    audible = {track for path, track in paths.items() if not is_chroma_file(path)}
    return sum(map(audible.issuperset, pairs))
