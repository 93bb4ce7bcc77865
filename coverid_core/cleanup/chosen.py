"""The copies that the user chose to keep in the review app. No clean-up removes them."""

from __future__ import annotations

from collections.abc import Mapping

from coverid_core.cleanup import safe_files
from coverid_core.library.music_library import MusicLibrary


def chosen_keepers(library: MusicLibrary) -> frozenset[str]:
    """Their paths. For one that has moved, those of all the files that have its very audio."""
    if not library.cleanup.has_journal or not (keys := library.cleanup.journal.chosen_keepers()):
        return frozenset()
    catalogue = library.catalogue
    paths = set(filter(safe_files.exists, keys))
    with catalogue.cache.guard():
        tracks = catalogue.known_audio().present(set(keys.values()))
        for path, key in keys.items():
            holders = catalogue.holdings.paths_of([tracks[key]]) if key in tracks else {}
            if path not in holders or not safe_files.exists(path):
                paths.update(holders)
    return frozenset(paths)


def choose_keeper(library: MusicLibrary, keeper: str, tracks: Mapping[str, int]) -> None:
    """Save a choice in the place of any earlier one among `tracks`, the copies by their paths."""
    journal, cache = library.cleanup.journal, library.catalogue.cache
    with cache.guard():
        keys = cache.audio_keys(set(tracks.values()))
    # Read anew, because another review may have saved choices meanwhile.
    others = {
        path: key
        for path, key in journal.chosen_keepers().items()
        if path not in tracks and (key not in keys.values() or safe_files.exists(path))
    }
    journal.choose_keepers(others | {keeper: keys[tracks[keeper]]})
