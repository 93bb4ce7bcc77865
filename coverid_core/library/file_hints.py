"""The hints of a library's files. They are made again only where the tags may have changed."""

from __future__ import annotations

import os
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from coverid_core.audio.formats import SongTags, read_song_tags
from coverid_core.files.access import system_path
from coverid_core.library.catalogue import Catalogue
from coverid_core.search.hints import hints_for
from coverid_core.store.holdings import SOURCE_MARK

_RECIPE = 1
"""Raise it when `hints_for` changes."""


def hints_of_tags(catalogue: Catalogue, tags: Mapping[str, SongTags]) -> dict[str, Sequence[str]]:
    """For a library that has the tags of its paths at hand."""
    sources = {
        path: f"{zlib.crc32(chr(0).join(map(str, own)).encode(errors='replace')):x}"
        for path, own in tags.items()
    }
    return _renewed(catalogue, sources, tags.__getitem__)


def hints_of_files(catalogue: Catalogue, paths: Iterable[str]) -> dict[str, Sequence[str]]:
    """From the tags in the files, or none at all unless `Settings.tags` asks for them."""
    if not catalogue.settings.tags:
        return dict.fromkeys(paths, ())
    sources = {}
    for path in paths:
        with suppress(OSError):  # a file that is out of reach keeps the hints that it had
            status = os.stat(system_path(path))
            # Some taggers restore the time of modification, but none can restore that of change.
            sources[path] = f"{status.st_size:x}:{status.st_mtime_ns:x}:{status.st_ctime_ns:x}"
    return _renewed(catalogue, sources, read_song_tags)


def _renewed(
    catalogue: Catalogue, sources: Mapping[str, str], read: Callable[[str], SongTags]
) -> dict[str, Sequence[str]]:
    """``sources`` has a text for each path that changes whenever its tags do."""
    stored = catalogue.space.holdings.hints_at(sources)
    hints: dict[str, Sequence[str]] = {}
    for path, source in sources.items():
        mark, kept = f"{SOURCE_MARK}{_RECIPE}:{source}", stored.get(path, ())
        hints[path] = kept if mark in kept else (mark, *hints_for(read(path)))
    return hints
