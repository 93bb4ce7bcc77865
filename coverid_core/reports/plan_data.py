"""The plan of a clean-up as the plain data that the app draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from coverid_core.reports.cleanup import AlbumPlan, PastCleanup, Plan, Removal
from coverid_core.reports.model import Edition, File
from coverid_core.reports.page_data import Data, file_data, file_id
from coverid_core.terminal import printable


def plan_data(plan: Plan, editions: Sequence[Sequence[Edition]], files: Mapping[str, File]) -> Data:
    """``files`` has those at the plan's paths that hold a track."""
    tables = {each.name: table for table in editions for each in table}
    choices = {
        frozenset((stay.path, stay.obstacle.rival)): stay
        for stay in plan.choices()
        if {stay.path, stay.obstacle.rival} <= files.keys()
    }
    return {
        "albums": [_album(album, tables.get(album.name, ()), files) for album in plan.by_album()],
        "totals": plan.totals(),
        "choices": [
            {
                "copies": [file_data(files[path]) for path in (stay.obstacle.rival, stay.path)],
                "reason": printable(str(stay.obstacle)),
            }
            for stay in choices.values()
        ],
    }


def past_data(past: PastCleanup) -> Data:
    return {
        "number": past.batch,
        "label": past.label,
        "time": past.time,
        "bytes": past.size_bytes,
        "takenBack": past.taken_back,
        "restorable": past.restorable,
        "files": [[printable(path), past.obstacles.get(path, "")] for path in past.paths],
    }


def _album(album: AlbumPlan, editions: Sequence[Edition], files: Mapping[str, File]) -> Data:
    paths = [*(each.path for each in album.remove), *(each.path for each in album.leave)]
    return {
        "name": printable(album.name),
        "art": next((file_id(path) for path in paths if path in files and album.name), None),
        "replacedBy": printable(album.remove[0].replaced_by if album.remove else ""),
        "editions": [
            asdict(each) | {"name": printable(each.name), "extra": len(each.extra), "why": ""}
            for each in editions
        ],
        "remove": list(map(_removal, album.remove)),
        "leave": [[printable(each.path), printable(str(each.obstacle))] for each in album.leave],
    }


def _removal(removal: Removal) -> Data:
    return {
        "id": file_id(removal.path),
        "path": printable(removal.path),
        "keep": printable(removal.keep),
        "reason": printable("; ".join(filter(None, (removal.reason, removal.sounds)))),
        "bytes": removal.size_bytes,
        "effects": [list(map(printable, effect)) for effect in removal.effects],
    }
