"""What a library has already of some files, such as an album that is about to be imported."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from coverid_core.audio.discover import absolute_path, discover_files
from coverid_core.audio.formats import Entry, describe
from coverid_core.errors import UnusableFileError
from coverid_core.library.copies import judge_copies
from coverid_core.library.lookup import look_up
from coverid_core.library.music_library import MusicLibrary
from coverid_core.reports.arrivals import Arrivals, Owned
from coverid_core.reports.model import Lookup


def look_up_all(library: MusicLibrary, paths: Sequence[str]) -> Arrivals:
    """Look up files and folders. The library's copies of them are listened to, for comparison."""
    folders = [path for path in paths if os.path.isdir(path)]
    files, skipped = discover_files(folders)
    files = sorted({*files, *(absolute_path(path) for path in paths if path not in folders)})
    analysis = library.catalogue.analyse(files)
    skipped |= analysis.skipped
    if not analysis.tracks:
        causes = [f"{path}: {why}" for path, why in skipped.items()]
        raise UnusableFileError(causes[0] if causes else f"no audio files in {', '.join(paths)}")
    lookups = [look_up(library, path) for path in files if path in analysis.tracks]
    own = set(files)
    # Files that are copies of one another count once.
    recordings: dict[object, Lookup] = {}
    for lookup in lookups:
        copies = [entry.path for entry in _duplicates(lookup)]
        key = min(lookup.path, *copies) if own & {*copies} else min(copies, default=None)
        recordings.setdefault(key or analysis.tracks[lookup.path], lookup)
    held = {
        lookup.path: [entry for entry in _duplicates(lookup) if entry.path not in own]
        for lookup in recordings.values()
    }
    versions = sum(
        not held[lookup.path]
        and any(e.path not in own and match.verdict == "version" for e, match in lookup.matches)
        for lookup in recordings.values()
    )
    owned = _compared(library, {path: entries for path, entries in held.items() if entries})
    in_library = own <= library.catalogue.holdings.tracks_at(own).keys()
    return Arrivals(
        tuple(lookups), skipped, len(recordings), owned, versions, in_library=in_library
    )


def _duplicates(lookup: Lookup) -> list[Entry]:
    return [entry for entry, match in lookup.matches if match.verdict == "duplicate"]


def _compared(library: MusicLibrary, held: Mapping[str, list[Entry]]) -> tuple[Owned, ...]:
    groups = [[*entries, Entry(path, describe(path))] for path, entries in held.items()]
    owned = []
    for path, copies in zip(held, judge_copies(library.catalogue, groups), strict=True):
        # A link into the library is judged as the file that it names.
        new = next((c for c in copies if path in (c.path, *c.aliases)), None)
        old = next((c for c in copies if c.path != path), new)
        if new and old:
            flaws = (copy.sound if copy.flaws else "" for copy in (old, new))
            owned.append(Owned(old.entry.info, new.entry.info, *flaws))
    return tuple(owned)
