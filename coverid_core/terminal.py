"""What a terminal or a log shows: names that are safe to print, and a quiet Ctrl-C."""

from __future__ import annotations

import os
import re
import shlex
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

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
