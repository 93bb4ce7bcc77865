"""Reports for scripts. Keys may be added, and are never renamed."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict

from coverid_core.reports.artists import who_covers_whom
from coverid_core.reports.model import Comparison, File, Match, Report, spare_bytes
from coverid_core.reports.tracklist import played_record, tracklist_record
from coverid_core.sets.reasons import why
from coverid_core.sets.takes import take_of


def to_json(value: object) -> str:
    """ASCII only, so a byte of a file name that is not UTF-8 survives as an escape."""
    return json.dumps(value, indent=2, allow_nan=False)


def report_json(report: Report) -> str:
    return to_json(
        {
            "sets": [
                {
                    "id": cover_set.id,
                    "title": cover_set.files[0].song or None,
                    "tracks": [
                        _track(file) | {"take": take_of(each.info for each in copies) or None}
                        for copies in cover_set.recordings
                        for file in copies
                    ],
                    "also_played_in": [
                        played_record(container.file.path, song.seconds)
                        for container, song in report.also_played_in(cover_set)
                    ],
                }
                for cover_set in report.sets
            ],
            "who_covers_whom": [
                {"artist": pair.artist, "covers": pair.covers, "sets": list(pair.songs)}
                for pair in who_covers_whom(report)
            ],
            "near_misses": [_near_miss(match) for match in report.near_misses],
            "duplicates": [[file.path for file in copies] for copies in report.duplicates],
            "quality": {
                file.path: {"flaws": file.flaws, "reason": file.reason, "spare": file.spare}
                for copies in report.duplicates
                for file in copies
            },
            "duplicate_albums": report.duplicate_albums,
            "editions": [list(map(asdict, editions)) for editions in report.editions],
            "containers": list(map(tracklist_record, report.containers)),
            "spare_bytes": sum(map(spare_bytes, report.duplicates)),
            "skipped": skipped_files(report.skipped),
            "analysed": report.analysed,
            "cached": report.cached,
        }
    )


def skipped_files(reasons: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"path": path, "reason": reason} for path, reason in reasons.items()]


def _track(file: File) -> dict[str, object]:
    track: dict[str, object] = {
        "path": file.path,
        "recording": file.recording,
        "confidence": None if file.confidence is None else _rounded(file.confidence),
        "why": file.why or None,
        "original": bool(file.original),
        "kind": file.kind or None,
        "title": file.info.title or None,
        "artist": file.info.artist or None,
        "album": file.info.album or None,
        "year": file.info.year or None,
    }
    if file.item_id is not None:
        track["item_id"] = file.item_id
    return track


def _near_miss(match: Match) -> dict[str, object]:
    link = match.link
    pair: dict[str, object] = {"a": match.a.path, "b": match.b.path}
    if match.a.item_id is not None:
        pair["item_ids"] = [match.a.item_id, match.b.item_id]
    found = {"confidence": _rounded(link.confidence), "why": why(link)}
    return pair | found | link.passage._asdict()


def _rounded(confidence: float) -> float:
    """Never up to 1, which would pass for a certainty."""
    return 1.0 if confidence >= 1 else min(round(confidence, 4), 0.9999)


def comparison_json(comparison: Comparison) -> str:
    return to_json(asdict(comparison))
