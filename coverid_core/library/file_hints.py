"""The hints of plain files. They are made again only where the tags may have changed."""

from __future__ import annotations

from collections.abc import Collection

from coverid_core.audio.formats import read_song_tags
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.file_tags import tag_stamp
from coverid_core.search.hints import HINTS_VERSION, hints_for


def note_tags_of_files(catalogue: Catalogue, paths: Collection[str]) -> None:
    """They have no hints at all, unless `Settings.tags` asks for them."""
    if catalogue.settings.tags:
        # A file that is out of reach has no stamp, and keeps the hints that it had.
        stamps = {p: f"{HINTS_VERSION} {stamp}" for p in paths if (stamp := tag_stamp(p))}
        catalogue.note_tags(stamps, lambda new: {p: hints_for(read_song_tags(p)) for p in new})
    else:
        catalogue.note_tags(dict.fromkeys(paths, ""), lambda new: dict.fromkeys(new, ()))
