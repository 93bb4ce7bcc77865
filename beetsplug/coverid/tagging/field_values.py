"""The values of the fields, from where each track was placed and what its tags say."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import (
    BEST,
    CONFIDENCE,
    CONTAINER,
    CONTAINS,
    FIELDS,
    FILLS,
    KIND,
    ORIGINAL,
    ORIGINAL_ARTIST,
    QUALITY,
    RANK,
    RECORDING,
    SET,
    SPARE,
    TAKE,
    TITLE,
    VERSIONS,
    WHY,
    Values,
)
from beetsplug.coverid.beets_db.items import Row
from coverid_core.cleanup.gathering import gather
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.planning import Planner
from coverid_core.cleanup.spares import Fate, fates
from coverid_core.reports import File, Request, files_of
from coverid_core.sets.takes import take_of
from coverid_core.types import Placement

_NOT_OF_COPIES = set(FIELDS) - {RANK, BEST, SPARE, QUALITY}


def wanted_values(
    lib: Library,
    host: CleanupHost,
    rows: Iterable[Row],
    placements: Mapping[str, Placement],
    standard_tags: Sequence[str],
) -> dict[int, Values]:
    """The fields of each of `rows`, all of which have a placement, given whole sets.

    Those of the copies on their albums come along.
    """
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
    recordings = defaultdict(list)
    for path, row in first.items():
        recordings[placements[path].recording].append(row)
    for copies in recordings.values():
        if take := take_of(row.entry().as_heard(placements[row.path]).info for row in copies):
            for row in copies:
                values[row.id][TAKE] = take
    if shared := [row.path for copies in recordings.values() if copies[1:] for row in copies]:
        gathered = gather(host, shared, analyse=False)
        for alias in (alias for group in gathered.groups for c in group for alias in c.aliases):
            if alias in first:  # nor is a second name of one file
                del values[first[alias].id][RECORDING]
        planned = fates(Planner(host, gathered, Request()))
        # An album goes whole or not at all, so the fate of its other tracks may have changed too.
        others = items.rows_at(lib, planned.keys() - first.keys())
        stored = items.read_values(lib, [row.id for row in others])
        for row in others:
            if RECORDING in stored[row.id] and first.setdefault(row.path, row) is row:
                values[row.id] = {k: v for k, v in stored[row.id].items() if k in _NOT_OF_COPIES}
        for path in planned.keys() & first.keys():
            values[first[path].id] |= _copy_values(planned[path])
    return values


def _copy_values(fate: Fate) -> Values:
    values = {RANK: str(fate.rank), BEST: "1" * (fate.rank == 1), SPARE: "1" * fate.spare}
    # Without the detail, which names paths that may change.
    why = "" if fate.spare else fate.why.partition(":")[0]
    values[QUALITY] = "; ".join(filter(None, (fate.copy.sound, why)))
    return {key: value for key, value in values.items() if value}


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
