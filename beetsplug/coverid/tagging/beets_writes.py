"""Lets the plugin's tags go along when beets writes a file itself."""

from __future__ import annotations

from typing import TYPE_CHECKING

import mediafile
from beets.library import Item

from beetsplug.coverid.beets_db.fields import CONFIDENCE, ORIGINAL, TAGGED_FIELDS

if TYPE_CHECKING:  # every beet command loads this module, and must not pay for the core
    from coverid_core.tags.names import Tags


def register_tags() -> None:
    """Teach mediafile the tags. Beets' `add_media_field` would also read them into items."""
    for field in TAGGED_FIELDS:
        if field not in vars(mediafile.MediaFile):
            name = field.upper()
            styles = (
                mediafile.MP3DescStorageStyle(name),
                mediafile.MP4StorageStyle(f"----:com.apple.iTunes:{name}"),
                mediafile.StorageStyle(name),
                mediafile.ASFStorageStyle(name),
            )
            mediafile.MediaFile.add_field(field, mediafile.MediaField(*styles))


def tags_from_item(item: Item) -> Tags:
    values = {field: item.get(field, with_album=False) for field in TAGGED_FIELDS}
    tags: Tags = {field: str(value) if value else None for field, value in values.items()}
    tags[ORIGINAL] = "1" if values[ORIGINAL] else None
    tags[CONFIDENCE] = None if values[CONFIDENCE] is None else f"{values[CONFIDENCE]:.2f}"
    return tags
