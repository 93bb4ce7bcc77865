"""Lets one process show the progress of another that works on the same library."""

from __future__ import annotations

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from coverid_core.types import WHOLE_SCAN, Progress

_EVERY_SECONDS, _STALE_SECONDS = 1.0, 30.0


class SharedProgress:
    """A `Progress` that also writes to a small file. Quick work leaves no trace."""

    def __init__(self, path: str, show: Progress) -> None:
        self._file, self._show = Path(path), show
        self._due, self._has_written = time.monotonic() + _EVERY_SECONDS, False

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != WHOLE_SCAN:
            self._share(stage, done, total)
        self._show(stage, done, total)

    def _share(self, stage: str, done: int, total: int) -> None:
        with suppress(OSError):
            if done >= total and self._has_written:
                self._has_written = False
                self._file.unlink()
            elif done < total and time.monotonic() >= self._due:
                self._due, self._has_written = time.monotonic() + _EVERY_SECONDS, True
                self._file.write_text(json.dumps({"stage": stage, "done": done, "total": total}))

    def elsewhere(self) -> Any:
        """The stage, done and total of work that is running, or None."""
        with suppress(OSError, ValueError):  # it may be half written
            if time.time() - self._file.stat().st_mtime < _STALE_SECONDS:
                return json.loads(self._file.read_text())
        return None
