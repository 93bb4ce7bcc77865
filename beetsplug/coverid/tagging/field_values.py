"""The values of the fields, from where each track was placed and what its tags say."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from beetsplug.coverid.beets_db.fields import (
    BEST,
    CONFIDENCE,
    CONTAINER,
    CONTAINS,
    FILLS,
    KIND,
    ORIGINAL,
    ORIGINAL_ARTIST,
    QUALITY,
    RANK,
    RECORDING,
    SET,
    SPARE,
    TITLE,
    VERSIONS,
    WHY,
    Values,
)
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.reporting import entries_of
from coverid_core.duplicates.copies import Copy
from coverid_core.library import Catalogue
from coverid_core.library.copies import judge_copies
from coverid_core.reports import File, files_of
from coverid_core.types import Placement


def wanted_values(
    catalogue: Catalogue,
    rows: Iterable[Row],
    placements: Mapping[str, Placement],
    standard_tags: Sequence[str],
) -> dict[int, Values]:
    """The fields of each of `rows`, all of which have a placement, given whole sets."""
    values: dict[int, Values] = {}
    first: dict[str, Row] = {}
    for row in rows:
        # A second item on one file is no duplicate: to delete it would delete the only copy.
        is_first = first.setdefault(row.path, row) is row
        values[row.id] = {RECORDING: str(placements[row.path].recording)} if is_first else {}
        if is_first and (songs := placements[row.path].contains) is not None:
            values[row.id][CONTAINER] = "1"
            if songs:
                values[row.id][CONTAINS] = " ".join(map(str, songs))
    in_sets = [row.entry() for row in first.values() if placements[row.path].cover_set is not None]
    # A file has no set if the other versions have just left the library.
    files = [file for file in files_of(in_sets, placements) if file.cover_set is not None]
    versions = Counter(cover_set for cover_set, _ in {(f.cover_set, f.recording) for f in files})
    for file in files:
        values[first[file.path].id] |= _set_values(file, versions[file.cover_set], standard_tags)
    for copies in _judged(catalogue, first.values(), placements):
        for rank, copy in enumerate(copies, 1):
            for alias in copy.aliases:  # nor is a second name of one file
                del values[first[alias].id][RECORDING]
            if len(copies) > 1:
                own = {RANK: str(rank), BEST: "1" * (rank == 1), SPARE: "1" * copy.spare}
                own[QUALITY] = "; ".join(filter(None, (copy.sound, copy.kept_because)))
                values[first[copy.path].id] |= {key: value for key, value in own.items() if value}
    return values


def _judged(
    catalogue: Catalogue, rows: Iterable[Row], placements: Mapping[str, Placement]
) -> list[tuple[Copy, ...]]:
    """The copies of each recording that is at several paths, best first."""
    recordings = defaultdict(list)
    for row in rows:
        recordings[placements[row.path].recording].append(row)
    groups = [entries_of(same) for same in recordings.values() if len(same) > 1]
    tracks = {path: place.track for path, place in placements.items() if place.track}
    return judge_copies(catalogue, groups, tracks) if groups else []


def _set_values(file: File, versions: int, standard_tags: Sequence[str]) -> Values:
    values = {
        SET: str(file.cover_set),
        ORIGINAL: "1" if file.original else "",
        KIND: file.kind,
        WHY: file.why,
        TITLE: file.song,
        VERSIONS: str(versions),
        ORIGINAL_ARTIST: file.original_artist,
        FILLS: " ".join(standard_tags),
    }
    if (confidence := file.confidence) is not None:
        # Few digits, so that a drift seldom rewrites a file. Only certainty is 1.
        values[CONFIDENCE] = f"{confidence if confidence >= 1 else min(confidence, 0.99):.2f}"
    return {key: value for key, value in values.items() if value}
