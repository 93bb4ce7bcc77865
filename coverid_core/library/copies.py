"""The copies of each recording in a library, as `duplicates` judges them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from coverid_core.audio.formats import Entry
from coverid_core.duplicates.copies import Copy, in_order_of_sound, one_name_each
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.music_library import MusicLibrary
from coverid_core.reports.model import File


def copies_of(
    library: MusicLibrary, paths: Collection[str] | None = None
) -> list[tuple[Copy, ...]]:
    """The copies, best first, of each recording that has several: all, or those at ``paths``."""
    catalogue = library.catalogue
    recording_at = recordings_around(catalogue, paths)
    counts = Counter(recording_at.values())
    shared = [path for path, number in recording_at.items() if counts[number] > 1]
    groups = defaultdict(list)
    for entry in library.entries(shared):
        groups[recording_at[entry.path]].append(entry)
    return [copies for copies in judge_copies(catalogue, groups.values()) if len(copies) > 1]


def recordings_around(catalogue: Catalogue, paths: Collection[str] | None) -> dict[str, int]:
    """The recording id of these paths and their copies, or else of all that are in a group."""
    placements, ignored = catalogue.placements(paths), catalogue.corrected().ignored()
    if paths is not None:
        own = {placements[path].recording for path in paths if path in placements}
        placements = {path: at for path, at in placements.items() if at.recording in own}
    return {path: at.recording for path, at in placements.items() if at.track not in ignored}


def judged_files(catalogue: Catalogue, files: Iterable[File]) -> list[File]:
    """The files of a report, with what is known of each as a copy. See `judge_copies`."""
    recordings: defaultdict[int, list[File]] = defaultdict(list)
    for file in files:
        recordings[file.recording].append(file)
    judged = [group[0] for group in recordings.values() if len(group) == 1]
    groups = [group for group in recordings.values() if len(group) > 1]
    entries = ([Entry(file.path, file.info, file.item_id) for file in group] for group in groups)
    for group, copies in zip(groups, judge_copies(catalogue, entries), strict=True):
        by_id = {(file.path, file.item_id): file for file in group}
        judged += [
            replace(
                by_id[copy.path, copy.entry.item_id],
                info=copy.entry.info,
                rank=rank,
                flaws=copy.flaws,
                reason=copy.reason,
                spare=copy.spare,
            )
            for rank, copy in enumerate(copies, 1)
        ]
    return judged


def judge_copies(
    catalogue: Catalogue,
    groups: Iterable[Collection[Entry]],
    tracks: Mapping[str, int] | None = None,
) -> list[tuple[Copy, ...]]:
    """Each group, best first. What is missing or unusable is left out, and so is a second name.

    Files that have changed are analysed again, unless ``tracks`` says what is at each path.
    """
    named = [one_name_each(group) for group in groups]
    if tracks is None:
        tracks = catalogue.analyse({entry.path for group in named for entry, _ in group}).tracks
    copies = [
        [
            Copy(entry=e, track=tracks[e.path], aliases=names)
            for e, names in group
            if e.path in tracks
        ]
        for group in named
    ]
    with catalogue.cache.guard():
        return in_order_of_sound(catalogue.analyser, copies)
