"""Adds new files to the music through the journal, so that `restore` can take them away again."""

from __future__ import annotations

from collections.abc import Mapping

from coverid_core.cleanup import safe_files
from coverid_core.cleanup.batches import all_or_nothing
from coverid_core.cleanup.host import CleanableLibrary
from coverid_core.cleanup.journal import Batch, Created
from coverid_core.cleanup.restoring import file_errors
from coverid_core.errors import CoveridError


def add_files(library: CleanableLibrary, label: str, drafts: Mapping[str, str]) -> int:
    """Move to each path its draft: all or none, and over no file. Returns the batch's number."""
    host = library.cleanup
    with file_errors(), host.journal.locked():
        if taken := sorted(filter(safe_files.is_taken, drafts)):
            raise CoveridError(f"{taken[0]} exists already; nothing was written")
        created = [Created(path, safe_files.digest(draft)) for path, draft in drafts.items()]
        batch = Batch(host.journal.next_number(), "", created=created, label=label)
        with all_or_nothing(host, batch):
            for path, draft in drafts.items():
                safe_files.move(draft, path)
        return batch.number
