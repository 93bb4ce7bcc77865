"""Show how far a command has come, and how long it has left."""

from __future__ import annotations

import io
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from coverid_core.types import WHOLE_SCAN, Progress

LOG_INTERVAL_SECONDS = 30.0
QUIET_SECONDS = 0.5
"""A stage that ends sooner than this shows nothing."""


@contextmanager
def progress_display(stream: TextIO | None = None) -> Iterator[Progress]:
    """A bar with the time left on a terminal, and a line now and then anywhere else."""
    stream = stream or sys.stderr or io.StringIO()  # a daemon may have no stderr
    display = _Bar(stream) if stream.isatty() else _Lines(stream)
    try:
        yield display
    finally:
        display.wipe()


class _Pace:
    """When some work will end. The time until its first step is starting up, and does not count."""

    def __init__(self) -> None:
        self.start = self.end = time.monotonic()
        self.share_done = 0.0
        self._first_step: tuple[float, int] | None = None

    def note(self, done: int, total: int) -> None:
        now, self.share_done = time.monotonic(), done / max(total, 1)
        if done:
            since, done_then = self._first_step = self._first_step or (now, done)
            if done > done_then:
                self.end = now + (now - since) * (total - done) / (done - done_then)


class _Display:
    """Shows the latest stage. During a scan, the time left is that of the whole scan."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._stage = stream, ""
        self._paces: dict[str, _Pace] = {}  # a long stage lets others take turns

    def __call__(self, stage: str, done: int, total: int) -> None:
        pace = self._paces.setdefault(stage, _Pace())
        pace.note(done, total)
        if done >= total:
            del self._paces[stage]
        if stage == WHOLE_SCAN:
            return
        if stage != self._stage or done >= total:
            self.wipe()
        self._stage = stage if done < total else ""
        self._show(stage, done, total, pace)

    def wipe(self) -> None:
        """The stage that was shown has ended, or gives way."""
        raise NotImplementedError

    def _show(self, stage: str, done: int, total: int, pace: _Pace) -> None:
        raise NotImplementedError

    def _outlook(self, pace: _Pace) -> str:
        whole = self._paces.get(WHOLE_SCAN)
        left = max(pace.end, (whole or pace).end) - time.monotonic()
        share = f"; {whole.share_done:.0%} of the scan" if whole else ""
        return share + (f", about {_duration(left)} left" if left > 0 else "")


class _Bar(_Display):
    _bar: Any = None

    def wipe(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _show(self, stage: str, done: int, total: int, pace: _Pace) -> None:
        from tqdm import tqdm

        if done >= total:
            return
        if self._bar is None:
            self._bar = tqdm(
                desc=stage,
                initial=done,
                total=total,
                unit=self._outlook(pace),
                file=self._stream,
                leave=False,
                dynamic_ncols=True,
                bar_format="{l_bar}{bar}| {n_fmt}/{total_fmt}{unit}",
            )
        self._bar.total, self._bar.unit = total, self._outlook(pace)
        self._bar.update(done - self._bar.n)


class _Lines(_Display):
    _next_line = 0.0

    def wipe(self) -> None:
        self._next_line = time.monotonic() + QUIET_SECONDS

    def _show(self, stage: str, done: int, total: int, pace: _Pace) -> None:
        now = time.monotonic()
        if done >= total:
            if now - pace.start >= QUIET_SECONDS:
                self._write(f"{stage}: {total} done in {_duration(now - pace.start)}")
        elif now >= self._next_line:
            self._next_line = now + LOG_INTERVAL_SECONDS
            self._write(f"{stage}: {done} of {total}{self._outlook(pace)}")

    def _write(self, line: str) -> None:
        with suppress(OSError):  # a log that is full or closed must not stop the work
            print(line, file=self._stream, flush=True)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
