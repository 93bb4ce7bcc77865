"""What the commands have in common: their arguments, their session and their exit status."""

from __future__ import annotations

import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from optparse import Values
from typing import TYPE_CHECKING

from beets import ui
from beets.library import Library

from beetsplug.coverid.beets_db import items
from beetsplug.coverid.beets_db.fields import RECORDING
from beetsplug.coverid.beets_db.items import Row
from beetsplug.coverid.beets_db.selection import matching_ids, parse_query
from beetsplug.coverid.output import warn
from coverid_core.errors import CoveridError, UsageError
from coverid_core.terminal import progress_display, quiet_interruption

if TYPE_CHECKING:
    from beetsplug.coverid.session import Session

NOTHING_DONE, WRONG_USAGE, INTERRUPTED = 1, 2, 130

_MAX_LISTED_MATCHES = 5
_OVERRIDES = ("threads", "scheduler", "write", "words", "words_model")
"""The options that outrank the configuration."""


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


@contextmanager
def exit_status_for_errors() -> Iterator[None]:
    """Beets itself would exit with 1 for wrong usage, and with 0 for Ctrl-C."""
    warnings = _Warnings(logging.WARNING)
    logging.getLogger("coverid_core").addHandler(warnings)
    try:
        with quiet_interruption():
            yield
    except CoveridError as error:
        warn(str(error))
        raise SystemExit(WRONG_USAGE if isinstance(error, UsageError) else NOTHING_DONE) from None
    except sqlite3.Error as error:
        warn(f"the beets library cannot be used: {error}")
        raise SystemExit(NOTHING_DONE) from None
    except MemoryError:
        warn("out of memory")
        raise SystemExit(NOTHING_DONE) from None
    except KeyboardInterrupt:
        warn("interrupted; the next scan picks up from here")
        raise SystemExit(INTERRUPTED) from None
    finally:
        logging.getLogger("coverid_core").removeHandler(warnings)


@contextmanager
def open_session(lib: Library, options: Values) -> Iterator[Session]:
    from beetsplug.coverid.config import read_config
    from beetsplug.coverid.session import Session

    config = read_config(lib, **{name: getattr(options, name, None) for name in _OVERRIDES})
    write = ui.should_write(getattr(options, "write", None))
    with progress_display() as progress, Session(lib, config, progress, write=write) as session:
        yield session


def expect(arguments: Sequence[str], counts: Sequence[int], what: str) -> None:
    if len(arguments) not in counts:
        raise UsageError(f"expected {what}, not {' '.join(map(repr, arguments)) or 'nothing'}")


def selected_rows(lib: Library, terms: Sequence[str]) -> list[Row]:
    """The items that a query matches. With no query, all, even if that is none."""
    if not terms:
        return items.read_rows(lib)
    rows = items.read_rows(lib, matching_ids(lib, parse_query(terms)))
    if not rows:
        raise CoveridError(f"no track matches {' '.join(terms)!r}")
    return rows


def one_recording(lib: Library, terms: Sequence[str]) -> Row:
    """The track that a query names. It may match several, if they are copies of one recording."""
    if not any(terms):
        raise UsageError("a query is empty")
    rows = selected_rows(lib, terms)
    values = items.read_values(lib, [row.id for row in rows])
    if len({values[row.id].get(RECORDING, row.path) for row in rows}) > 1:
        listed = ", ".join(f"id:{row.id} ({row.name})" for row in rows[:_MAX_LISTED_MATCHES])
        more = ", ..." if len(rows) > _MAX_LISTED_MATCHES else ""
        raise UsageError(f"{' '.join(terms)!r} matches {len(rows)} tracks, not one: {listed}{more}")
    return rows[0]
