"""Show the warnings that the core logs. Beets imports this on each run: keep it light."""

from __future__ import annotations

import logging


class _ToConsole(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from coverid_core.commands.console import warn

        warn(record.getMessage())


_HANDLER = _ToConsole(logging.WARNING)


def show_warnings() -> None:
    """From now on, and on every thread. Calling it again changes nothing."""
    logging.getLogger("coverid_core").addHandler(_HANDLER)
