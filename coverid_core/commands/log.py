"""Show the warnings and notes that the core logs. Beets imports this on each run: keep it light."""

from __future__ import annotations

import logging


class _ToConsole(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from coverid_core.commands.console import warn

        warn(record.getMessage())


_HANDLER = _ToConsole()


def show_warnings() -> None:
    """From now on, and on every thread. Calling it again changes nothing."""
    log = logging.getLogger("coverid_core")
    log.setLevel(logging.INFO)
    log.addHandler(_HANDLER)
