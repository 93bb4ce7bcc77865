"""The cover sets as a playlist: the versions of each song in a row."""

from __future__ import annotations

from pathlib import Path

from coverid_core.reports.model import Report
from coverid_core.terminal import printable


def playlist(report: Report) -> bytes:
    """Extended M3U in UTF-8, with the best copy of each recording."""
    lines = ["#EXTM3U"]
    for cover_set in report.sets:
        for best, *_ in cover_set.recordings:
            lines.append(f"#EXTINF:{round(best.info.length_seconds) or -1},{printable(best.name)}")
            lines.append(_entry(best.path))
    return "".join(f"{line}\n" for line in lines).encode()


def _entry(path: str) -> str:
    # M3U has no escapes, but players take a URL, which can spell any name.
    return path if printable(path) == path == path.strip() else Path(path).absolute().as_uri()
