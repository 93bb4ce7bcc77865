"""Changes tags and fields through the journal, so that `restore` can take them back."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from coverid_core.cleanup.batches import all_or_nothing, make_quarantine, new_batch
from coverid_core.cleanup.host import CleanableLibrary
from coverid_core.cleanup.journal import Edited
from coverid_core.cleanup.restoring import file_errors, follow, tidy
from coverid_core.cleanup.retagging import retag


def edit_tags(
    library: CleanableLibrary,
    label: str,
    tags: Mapping[str, Mapping[str, tuple[Any, ...]]],
    fields: Mapping[str, Mapping[str, Any]] | None = None,
) -> int:
    """Write `tags` to the files and `fields` to the library's database, by path: all or none.

    Returns the batch's number. There must be something to write.
    """
    host, fields = library.cleanup, fields or {}
    paths = sorted({*tags, *fields})
    with file_errors(), host.journal.locked():
        batch = new_batch(host, paths, label)
        held = os.path.join(batch.folder, "before-tagging")
        batch.edited = [Edited(path, os.path.join(held, str(n))) for n, path in enumerate(paths)]
        with all_or_nothing(host, batch):
            make_quarantine(batch)
            for each in batch.edited:
                if tags.get(each.path):
                    retag(each.path, tags[each.path], each.earlier)
            host.add_edits(batch.edited, fields)
            host.journal.write(batch)
            host.edit(batch.edited)
        tidy(batch)
        follow(host, paths)
        return batch.number
