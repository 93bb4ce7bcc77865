"""The timelines of containers, as text and as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from coverid_core.reports import wording
from coverid_core.reports.model import Container, Part, Stretch
from coverid_core.terminal import printable
from coverid_core.types import Seconds

_VERDICTS = {"duplicate": "this recording", "version": "another performance"}


def tracklist_lines(container: Container) -> Iterator[str]:
    """One line for each stretch, with its times."""
    width = len(wording.clock(container.timeline[-1].seconds[1])) if container.timeline else 0
    for stretch in container.timeline:
        start, end = (wording.clock(time).rjust(width) for time in stretch.seconds)
        yield printable(f"{start} - {end}  {_description(stretch)}")


def _description(stretch: Stretch) -> str:
    if stretch.confidence is None:
        return f"{'?':>4}  {stretch.name}"
    sure = wording.percentage(stretch.confidence)
    if stretch.named_at:
        return f"{sure:>4}  {stretch.name} [named by you]"
    return f"{sure:>4}  {stretch.name} [{_VERDICTS[stretch.verdict]}]"


def part_lines(parts: Sequence[Part]) -> Iterator[str]:
    """One line for each file that a split writes."""
    width = len(wording.clock(parts[-1].seconds[1]))
    for part in parts:
        start, end = (wording.clock(time).rjust(width) for time in part.seconds)
        yield printable(f"{start} - {end}  {part.path}")


def split_record(parts: Sequence[Part], batch: int | None) -> dict[str, object]:
    """For JSON. ``batch`` is None if nothing was written."""
    tracks = [
        {"path": p.path, "seconds": _rounded(p.seconds), "title": p.title, "artist": p.artist}
        for p in parts
    ]
    return {"batch": batch, "tracks": tracks}


def container_lines(containers: Iterable[Container]) -> Iterator[str]:
    """Each container with its timeline, after a blank line."""
    for container in containers:
        songs = wording.counted(len(container.songs), "known song")
        yield ""
        yield printable(f"Container: {container.file.name} ({songs})")
        yield f"        {printable(container.file.path)}"
        yield from (f"  {line}" for line in tracklist_lines(container))


def tracklist_record(container: Container) -> dict[str, object]:
    """For JSON."""
    return {
        "path": container.file.path,
        "songs": [_song(stretch) for stretch in container.songs],
        "unknown": [_named(stretch) for stretch in container.timeline if not stretch.file],
        "same_as_tracks": container.same_as_tracks,
    }


def played_record(container_path: str, seconds: Seconds) -> dict[str, object]:
    """For JSON: where a song is played, seen from the song."""
    return {"path": container_path, "seconds": _rounded(seconds)}


def played_line(container_path: str, seconds: Seconds) -> str:
    return printable(f"also played in {container_path} at {wording.clock(seconds[0])}")


def _rounded(seconds: Seconds) -> list[float]:
    return [round(time, 2) for time in seconds]


def _named(stretch: Stretch) -> dict[str, object]:
    return {"seconds": _rounded(stretch.seconds), "title": stretch.title or None}


def _song(stretch: Stretch) -> dict[str, object]:
    assert stretch.file and stretch.confidence is not None
    return _named(stretch) | {
        "path": stretch.file.path,
        "item_id": stretch.file.item_id,
        "verdict": stretch.verdict,
        "confidence": round(stretch.confidence, 4),
        "corrected": stretch.named_at is not None,
        "track_seconds": _rounded(stretch.file_seconds),
        "key_shift": stretch.key_shift,
        "tempo_ratio": round(stretch.tempo_ratio, 3),
    }
