"""What a terminal or a log shows: progress, names that are safe to print, and a quiet Ctrl-C."""

from __future__ import annotations

import io
import os
import re
import shlex
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from coverid_core.types import Progress

LOG_INTERVAL_SECONDS = 30.0
QUIET_SECONDS = 0.5
"""A stage that ends sooner than this shows nothing."""

recent_warnings: deque[str] = deque(maxlen=50)
"""Those that this process has printed, for a page to show as well."""

# Controls, line separators, the overrides of text direction, and undecodable bytes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NAMED_ESCAPES = {"\n": "\\n", "\r": "\\r", "\t": "\\t"}


def printable(text: str | bytes | os.PathLike[str]) -> str:
    """One line of valid Unicode, with anything that could steer a terminal written as an escape."""
    return _UNPRINTABLE.sub(_escape, os.fsdecode(text))


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    if 0xDC80 <= code <= 0xDCFF:  # how Python carries a byte that is not UTF-8
        return f"\\x{code - 0xDC00:02x}"
    return _NAMED_ESCAPES.get(match[0], f"\\x{code:02x}" if code < 0x80 else f"\\u{code:04x}")


def shell_word(text: str) -> str:
    """`text` as one printable word that bash, zsh and ksh read back as the same bytes."""
    if not _UNPRINTABLE.search(text):
        return shlex.quote(text)
    # Octal escapes have a fixed length, so a digit that follows cannot extend one.
    octets = (
        chr(byte) if 0x20 <= byte < 0x7F and byte not in b"'\\!" else f"\\{byte:03o}"
        for byte in os.fsencode(text)
    )
    return f"$'{''.join(octets)}'"


@contextmanager
def quiet_interruption() -> Iterator[None]:
    """After Ctrl-C the block ends with `KeyboardInterrupt` and no traceback, wherever it struck.

    Python may raise it in a finaliser, which swallows it, or in an import or a callback, which
    turns it into another error. Or it leaves a block half ended, to fail when it is collected.
    """
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    retries: list[threading.Timer] = []

    def interrupt(number: int, frame: object) -> None:
        sys.unraisablehook = retry_if_swallowed  # and it stays, as the process is ending
        raise KeyboardInterrupt

    def retry_if_swallowed(error: sys.UnraisableHookArgs) -> None:
        if error.exc_type is KeyboardInterrupt and signal.getsignal(signal.SIGINT) is interrupt:
            retries.append(threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]))
            retries[-1].start()

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        for retry in retries:
            retry.cancel()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if sys.unraisablehook is retry_if_swallowed:
            raise KeyboardInterrupt from None


@contextmanager
def progress_display(stream: TextIO | None = None) -> Iterator[Progress]:
    """A bar with the time left on a terminal, and a line now and then anywhere else."""
    stream = stream or sys.stderr or io.StringIO()  # a daemon may have no stderr
    if not stream.isatty():
        yield _Lines(stream)
        return
    bars = _Bars(stream)
    try:
        yield bars
    finally:
        bars.close()


class _Bars:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._stage = ""
        self._bar: Any = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        from tqdm import tqdm

        if stage != self._stage or done >= total:
            self.close()
        if done >= total:
            return
        if self._bar is None:
            self._stage = stage
            self._bar = tqdm(
                desc=stage,
                initial=done,
                total=total,
                file=self._stream,
                leave=False,
                dynamic_ncols=True,
                smoothing=0.05,
                bar_format="{l_bar}{bar}| {n_fmt}/{total_fmt}, {remaining} left",
            )
        self._bar.total = total
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


class _Lines:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._stage: str | None = None
        self._next_line = 0.0
        self._starts: dict[str, float] = {}  # a long stage lets others take turns
        self._first_line: tuple[float, int] | None = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if stage != self._stage:
            self._stage, self._first_line = stage, None
            self._next_line = now + QUIET_SECONDS
        seconds = now - self._starts.setdefault(stage, now)
        if done >= total:
            self._stage = None
            del self._starts[stage]
            if seconds >= QUIET_SECONDS:
                self._write(f"{stage}: {total} done in {_duration(seconds)}")
        elif now >= self._next_line:
            self._next_line = now + LOG_INTERVAL_SECONDS
            # The pace is taken from the first line on, as starting up says nothing about it.
            since, done_then = self._first_line = self._first_line or (now, done)
            line = f"{stage}: {done} of {total}"
            if done > done_then:
                left = (now - since) * (total - done) / (done - done_then)
                line += f", about {_duration(left)} left"
            self._write(line)

    def _write(self, line: str) -> None:
        with suppress(OSError):  # a log that is full or closed must not stop the work
            print(line, file=self._stream, flush=True)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
