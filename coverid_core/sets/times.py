"""A time in a long file, as people type it."""

from __future__ import annotations

import re

from coverid_core.errors import UsageError
from coverid_core.types import At

_CLOCK = re.compile(
    r"(?:(?:(\d{1,3}):(?=[0-5]?\d:))?(\d{1,4}):(?=[0-5]\d\b))?(\d{1,6}(?:\.\d+)?)s?"
)


def parse_at(text: str) -> At:
    """One time or a range: ``80``, ``80s``, ``1:20.5``, ``1:01:20``, ``1:20-4:05``."""
    clocks = [_CLOCK.fullmatch(each.strip()) for each in re.split("[-\N{EN DASH}]", text)]
    if len(clocks) > 2 or not all(clocks):
        raise UsageError(f"{text[:40]!r} is not a time like 12:30, or a range like 12:30-16:05")
    start, *end = (
        sum(
            unit * float(part or 0) for unit, part in zip((3600, 60, 1), each.groups(), strict=True)
        )
        for each in clocks
        if each
    )
    if end and end[0] <= start:
        raise UsageError(f"{text.strip()!r} must end after it starts")
    return At(start, end[0] if end else None)


def format_at(at: At) -> str:
    """As a clock shows it. `parse_at` reads it."""
    return "-".join(_clock(time) for time in at if time is not None)


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds, 3), 60)
    hours, minute = divmod(int(minutes), 60)
    start = f"{hours}:{minute:02}" if hours else str(minute)
    return f"{start}:{second:06.3f}".rstrip("0").rstrip(".")
