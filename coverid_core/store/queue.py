"""The work that a library has left to do, by stage.

A row is written in the transaction that causes the work, mostly by the triggers in `cache_schema`,
and is deleted when its stage has succeeded. So no interruption loses any.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import NamedTuple

from coverid_core.store.database import Store

READ, PUBLISH = "read", "publish"
"""The stages whose subjects are paths. Those of the others are tracks."""
MATCH, COPIES, PRIOR, GROUP = "match", "copies", "prior", "group"
APPLAUSE, LONG_FILES, TIMELINES = "applause", "long files", "timelines"
WORDS_ORDER, WORDS, WORDS_IN_LONG_FILES = "words to order", "words", "words in long files"

BACKLOG = -1
"""The priority of work that no running command has caused, or that has failed before."""


class Job(NamedTuple):
    """One row of the queue."""

    ticket: int
    """A later row has a higher one. Work that is queued again while it is done gets a new one."""
    subject: int | str
    priority: int


class Queue:
    def __init__(self, store: Store, library: str) -> None:
        self._store, self._library = store, os.fsencode(library)

    def add(self, stage: str, subjects: Iterable[int] | Iterable[str], priority: int = 0) -> None:
        """Queue tracks or paths. A higher priority is done sooner."""
        self._insert("REPLACE", stage, subjects, priority)

    def add_missing(
        self, stage: str, subjects: Iterable[int] | Iterable[str], priority: int
    ) -> None:
        """The same, but those that are queued already keep their place."""
        self._insert("IGNORE", stage, subjects, priority)

    def jobs(self, stage: str, since: int = 0, limit: int = -1) -> list[Job]:
        """The most urgent first. With a ticket, only what came ``since`` and is no backlog."""
        rows = self._store.rows(
            "SELECT ticket, subject, priority FROM queue WHERE library = ?1 AND stage = ?2"
            " AND (NOT ?3 OR (ticket >= ?3 AND priority > ?4))"
            " ORDER BY priority DESC, ticket LIMIT ?5",
            *(self._library, stage, since, BACKLOG, limit),
        )
        return [Job(t, os.fsdecode(s) if isinstance(s, bytes) else s, p) for t, s, p in rows]

    def count(self, stage: str) -> int:
        query = "SELECT count(*) FROM queue WHERE library = ? AND stage = ?"
        return int(self._store.value(query, self._library, stage))

    def next_ticket(self) -> int:
        """No row so far has it, or a higher one."""
        return (
            int(self._store.value("SELECT seq FROM sqlite_sequence WHERE name = 'queue'") or 0) + 1
        )

    def finish(self, jobs: Iterable[Job]) -> None:
        self._store.write("DELETE FROM queue WHERE ticket = ?", ((job.ticket,) for job in jobs))

    def put_off(self, jobs: Iterable[Job]) -> None:
        """Leave jobs that failed for the next scan."""
        self._store.write(
            "UPDATE queue SET priority = ? WHERE ticket = ?",
            ((BACKLOG, job.ticket) for job in jobs if job.priority != BACKLOG),
        )

    def _insert(
        self, on_conflict: str, stage: str, subjects: Iterable[int | str], priority: int
    ) -> None:
        self._store.write(
            f"INSERT OR {on_conflict} INTO queue (library, stage, subject, priority)"
            " VALUES (?, ?, ?, ?)",
            (
                (self._library, stage, os.fsencode(s) if isinstance(s, str) else s, priority)
                for s in subjects
            ),
        )
