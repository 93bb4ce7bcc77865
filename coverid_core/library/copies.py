"""The copies of each recording in a library, as `duplicates` judges them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from coverid_core.audio.formats import Entry
from coverid_core.duplicates.copies import Copy, in_order_of_sound, one_name_each
from coverid_core.library.catalogue import Catalogue


def recordings_around(catalogue: Catalogue, paths: Collection[str] | None) -> dict[str, int]:
    """The recording id of these paths and their copies, or else of all that are in a group."""
    placements, ignored = catalogue.placements(paths), catalogue.corrected().ignored()
    if paths is not None:
        own = {placements[path].recording for path in paths if path in placements}
        placements = {path: at for path, at in placements.items() if at.recording in own}
    return {path: at.recording for path, at in placements.items() if at.track not in ignored}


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
