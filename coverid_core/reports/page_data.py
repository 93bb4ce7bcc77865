"""Report records as the plain data that the page's script draws, whether saved or served."""

from __future__ import annotations

import base64
import hashlib
import io
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.formats import is_chroma_file
from coverid_core.reports import wording
from coverid_core.reports.model import (
    Container,
    CoverSet,
    File,
    Illustrations,
    Match,
    Report,
    Stretch,
    best_named,
    first_year,
)
from coverid_core.sets.corrections import KINDS, Correction
from coverid_core.sets.doubts import DOUBTFUL
from coverid_core.sets.reasons import LINKED_BY_USER, why
from coverid_core.sets.takes import take_of
from coverid_core.sets.times import format_at
from coverid_core.terminal import printable
from coverid_core.types import Alignment

Data = dict[str, object]

BROWSER_FORMATS = {
    **{"AAC": "audio/mp4", "FLAC": "audio/flac", "MP3": "audio/mpeg", "WAVE": "audio/wav"},
    **dict.fromkeys(("OGG", "Opus", "Vorbis"), "audio/ogg"),
}
"""The formats that are worth sending to a browser as they are, with their media types."""

_PLOT_COLOURS = bytes.fromhex("0e1226 1f2a5c 3c55a8 86a8f5")
_MAX_PATH_POINTS = 48
_LONG_SECONDS = 480


def file_id(path: str) -> str:
    """What the page calls a file. It means the same after a scan or a restart."""
    return hashlib.blake2b(os.fsencode(path), digest_size=10).hexdigest()


def saved_data(report: Report, shown: Illustrations, import_command: str) -> Data:
    """All that a saved page holds."""
    return {
        "groups": groups_data(report, shown),
        "rest": rest_data(report, shown),
        "doubts": [doubt_data(match, shown) for match in shown.doubts],
        "meanings": {name: kind.label for name, kind in KINDS.items()},
        "importCommand": import_command,
    }


def groups_data(report: Report, shown: Illustrations, outdated: Iterable[str] = ()) -> Data:
    """The sets and duplicates. They replace the cards that show one of the `outdated` paths."""
    return {
        "sets": [_cover_set(cover_set, report, shown) for cover_set in report.sets],
        "duplicates": [
            _names(best_named(copies)) | {"copies": _copies(copies, shown)}
            for copies in report.duplicates
        ],
        "outdated": list(map(file_id, outdated)),
    }


def rest_data(report: Report, shown: Illustrations) -> Data:
    """What a report holds besides its sets and duplicates."""
    return {
        "albums": [list(map(printable, names)) for names in report.duplicate_albums],
        "containers": [_container(container, shown) for container in report.containers],
        "skipped": [list(map(printable, item)) for item in report.skipped.items()],
        "searched": report.searched,
    }


def doubt_data(match: Match, shown: Illustrations) -> Data:
    """A pair to decide on. The only percentage on its card is that of the pair itself."""
    # Their keys were estimated apart, and might contradict the shift that is shown.
    apart = {"key": None, "sure": None, "note": ""}
    return {
        "id": pair_id(match),
        "linked": match.linked,
        "sure": wording.percentage(match.link.confidence),
        "versions": [_version((file,), shown) | apart for file in (match.a, match.b)],
        "matches": [_match(match, 0, 1)],
    }


def pair_id(match: Match) -> str:
    return " ".join(sorted(file_id(file.path) for file in (match.a, match.b)))


def correction_data(correction: Correction, paths: Mapping[bytes, str]) -> Data:
    """``paths`` has a file for each audio key."""
    when = f" at {format_at(correction.at)}" if correction.at else ""
    return {
        "number": correction.number,
        "meaning": correction.meaning.label + when,
        "names": [printable(side.name) for side in correction.sides],
        "paths": [printable(paths.get(side.audio_key, "")) for side in correction.sides],
    }


def file_data(file: File) -> Data:
    return _file(file, Illustrations())


def picture_data(alignment: Alignment) -> Data:
    """The plot, the path through it in seconds, and where each second lies on the axes."""
    steps = len(alignment.path)
    chosen = np.linspace(0, steps - 1, min(steps, _MAX_PATH_POINTS)).round().astype(int)
    rows, columns = alignment.path[chosen].reshape(-1, 2).T
    return {
        "plot": _png(alignment.plot),
        "path": _points(alignment.row_seconds[rows], alignment.column_seconds[columns]),
        "axes": [_axis(alignment.row_seconds), _axis(alignment.column_seconds)],
    }


def _cover_set(cover_set: CoverSet, report: Report, shown: Illustrations) -> Data:
    position = {copies[0].recording: n for n, copies in enumerate(cover_set.recordings)}
    return {
        "id": cover_set.id,
        "title": printable(cover_set.title),
        "versions": [_version(copies, shown) for copies in cover_set.recordings],
        "matches": [
            _match(match, position[match.a.recording], position[match.b.recording])
            for match in shown.matches.get(cover_set.id, ())
        ],
        "alsoIn": [
            printable(f"{container.file.name} at {wording.clock(stretch.seconds[0])}")
            for container, stretch in report.also_played_in(cover_set)
        ],
    }


def _version(copies: tuple[File, ...], shown: Illustrations) -> Data:
    best = copies[0]
    return {
        **_file(best, shown),
        **_names(best_named(copies)),
        "year": first_year(copies),
        "note": best.original,
        "take": take_of(copy.info for copy in copies),
        "weak": best.confidence is not None and best.confidence < DOUBTFUL,
        "sure": None if best.confidence is None else wording.percentage(best.confidence),
        "key": shown.keys.get(best.track or 0),
        "tempo": shown.tempos.get(best.track or 0),
        "copies": [_file(copy, shown) for copy in copies[1:]],
    }


def _copies(copies: tuple[File, ...], shown: Illustrations) -> list[Data]:
    return [
        {
            **_file(file, shown),
            "bytes": file.info.size_bytes,
            "flaws": file.flaws,
            "reason": printable(file.reason),
            "spare": file.spare,
            "delay": round(shown.delays.get(file.track or 0, 0.0), 3),
        }
        for file in copies
    ]


def _container(container: Container, shown: Illustrations) -> Data:
    return {
        "file": _file(container.file, shown) | {"native": False},  # so that seeking is exact
        "sameAsTracks": container.same_as_tracks,
        "timeline": [
            {
                "name": printable(stretch.name),
                "finding": _finding(stretch),
                "seconds": stretch.seconds,
                "file": stretch.file and _file(stretch.file, shown),
                "fileSeconds": stretch.file_seconds,
            }
            for stretch in container.timeline
        ],
    }


def _finding(stretch: Stretch) -> str:
    if stretch.file is None:
        return "no track of yours was heard here"
    if stretch.named_at:
        return "named by you"
    if stretch.verdict == "duplicate":
        return "the same recording"
    return f"another version, {wording.percentage(stretch.confidence or 0)} sure"


def _file(file: File, shown: Illustrations) -> Data:
    info = file.info
    return {
        "id": file_id(file.path),
        "track": file.track,
        "code": shown.codes.get(file.track or 0),
        **_names(file),
        "year": info.year,
        "path": printable(file.path),
        "url": None if is_chroma_file(file.path) else Path(file.path).absolute().as_uri(),
        # A browser guesses where a moment of an MP3 lies, and in a long one is seconds off.
        "native": info.format in BROWSER_FORMATS
        and (info.format != "MP3" or info.length_seconds < _LONG_SECONDS),
        "missing": not info.size_bytes and not os.path.exists(file.path),
        "seconds": round(info.length_seconds, 3),
        "encoding": printable(wording.encoding(info)),
    }


def _names(file: File) -> Data:
    names = {"title": file.title, "artist": file.info.artist, "album": file.info.album}
    return {key: printable(name) for key, name in names.items()}


def _match(match: Match, a: int, b: int) -> Data:
    link, passage = match.link, match.link.passage
    changes = wording.key_change(passage.key_shift), wording.tempo_change(passage.tempo_ratio)
    return {
        "a": a,
        "b": b,
        "confidence": round(float(link.confidence), 3),
        "why": LINKED_BY_USER if match.linked and link.confidence >= 1 else why(link),
        "change": ", ".join(changes) if link.passages else "",
        "tempoRatio": round(float(passage.tempo_ratio), 3),
        "passages": [[round(float(s), 1) for s in span] for span in passage[:2]],
        "picture": match.alignment and picture_data(match.alignment),
    }


def _png(plot: NDArray[np.uint8]) -> str:
    """In four shades, which keeps a page of thousands small. Time in ``a`` runs upwards."""
    from PIL import Image

    shades = np.digitize(plot[::-1], (32, 96, 176)).astype(np.uint8)
    image = Image.fromarray(shades)
    image.putpalette(_PLOT_COLOURS)
    encoded = io.BytesIO()
    image.save(encoded, "PNG", bits=2)
    return base64.b64encode(encoded.getvalue()).decode()


def _axis(seconds: NDArray[np.float32]) -> list[list[float]]:
    """Seconds and percent of the plot: at its ends, and either side of a silence left out."""
    steps = np.diff(seconds)
    jumps = np.flatnonzero(steps > 2.5 * np.median(steps)) if len(steps) else np.zeros(0, int)
    cells = np.unique([0, *jumps, *(jumps + 1), len(seconds) - 1])
    return _points(seconds[cells], (cells + 0.5) * 100 / len(seconds))


def _points(*columns: Iterable[float]) -> list[list[float]]:
    return [[round(float(value), 1) for value in point] for point in zip(*columns, strict=True)]
