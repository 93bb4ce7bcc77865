"""The records of a clean-up as text and as JSON."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from coverid_core.reports.cleanup import AlbumPlan, Applied, PastCleanup, Plan, Removal, Restored
from coverid_core.reports.json import skipped_files, to_json
from coverid_core.reports.wording import counted, disk_space
from coverid_core.terminal import printable


def plan_json(plan: Plan) -> dict[str, object]:
    return {
        "remove": [
            {
                "path": each.path,
                "keep": each.keep,
                "reason": "; ".join(filter(None, (each.reason, each.sounds))),
                "album": each.album,
            }
            for each in plan.remove
        ],
        "leave": [
            {"path": each.path, "reason": str(each.obstacle), "album": each.album}
            for each in plan.leave
        ],
        "effects": [effect._asdict() for effect in plan.effects],
        "bytes": plan.size_bytes,
    }


def plan_output(plan: Plan, as_json: bool) -> Iterator[str]:
    if as_json:
        yield to_json(plan_json(plan))
        return
    yield from map(printable, _decisions(plan, "Remove"))
    if plan.remove:
        yield f"{_amount(plan)} can go. Nothing has changed: --apply moves them to a quarantine."
    else:
        yield "Nothing can be removed." if plan.leave else "No duplicates found."


def applied_output(applied: Applied, program: str, as_json: bool) -> Iterator[str]:
    """`program` is what the user types before ``restore``."""
    if as_json:
        done = {"batch": applied.batch, "quarantine": applied.folder}
        yield to_json(plan_json(applied.plan) | done | {"playlists": applied.playlists})
        return
    yield from map(printable, _decisions(applied.plan, "Moved"))
    if not applied.folder:
        yield "Nothing was moved."
        return
    yield printable(f"Moved {_amount(applied.plan)} to {applied.folder}")
    undo = f"{program} restore {applied.batch}"
    yield f"Delete that folder to free the space. Until then, `{undo}` takes this back."


def restored_output(restored: Restored, as_json: bool) -> Iterator[str]:
    if as_json:
        done = {"batch": restored.batch, "restored": restored.paths, "deleted": restored.deleted}
        rest = {"failed": skipped_files(restored.failed), "notes": skipped_files(restored.notes)}
        yield to_json(done | rest)
        return
    yield from (printable(f"Restored  {path}") for path in restored.paths)
    yield from (printable(f"Deleted   {path}") for path in restored.deleted)
    yield from (printable(f"Note      {path}: {why}") for path, why in restored.notes.items())
    yield restored_summary(restored)


def restored_summary(restored: Restored) -> str:
    verb, files = (
        ("Deleted", restored.deleted) if restored.deleted else ("Restored", restored.paths)
    )
    others = len(restored.failed) + len(restored.notes)
    rest = f" Not as before: {counted(others, 'file')}." if others else ""
    return f"{verb} {counted(len(files), 'file')} of clean-up {restored.batch}.{rest}"


def history_output(history: Sequence[PastCleanup], as_json: bool) -> Iterator[str]:
    if as_json:
        yield to_json([_past_json(past) for past in history])
        return
    for past in history:
        state = "can be taken back"
        if past.taken_back:
            state = "taken back"
        elif past.obstacles:
            some = "can be taken back in part" if past.restorable else "cannot be taken back"
            state = f"{some}: {min(past.obstacles.values())}"
        yield printable(
            f"{past.batch:3}  {datetime.fromtimestamp(past.time):%Y-%m-%d %H:%M}  {past.label}"
            f"  {counted(len(past.paths), 'file'):>11}  {disk_space(past.size_bytes):>8}  {state}"
        )
    if not history:
        yield "There has been no clean-up."


def _past_json(past: PastCleanup) -> dict[str, object]:
    return {
        "batch": past.batch,
        "label": past.label,
        "date": datetime.fromtimestamp(past.time).astimezone().isoformat(timespec="seconds"),
        "quarantine": past.folder,
        "files": len(past.paths),
        "bytes": past.size_bytes,
        "taken_back": past.taken_back,
        "restorable": past.restorable,
    }


def _decisions(plan: Plan, verb: str) -> Iterator[str]:
    for album in plan.by_album():
        yield album.name or "Loose files"
        yield from _album_lines(album, verb)
        yield ""
    if plan.leave:
        yield "Copies that stay:"
        yield from (f"{number:7,}  {reason}" for reason, number in plan.totals())
        yield ""
    if plan.remove:
        yield f"{plan.effects[-1].detail.capitalize()}."


def _album_lines(album: AlbumPlan, verb: str) -> Iterator[str]:
    """Each reason once. Where the album's name has its folder, its files are named from there."""
    paths = [each.path for each in album.remove] + [each.path for each in album.leave]
    folder = os.path.dirname(paths[0])
    home = os.path.join(folder, "") if folder in album.name else ""
    removals, stays = defaultdict(list), defaultdict(list)
    for removal in album.remove:
        removals[removal.reason].append(removal)
    for stay in album.leave:
        stays[stay.obstacle.reason].append(stay)
    if album.remove and album.remove[0].replaced_by:
        yield f"  goes whole, for {album.remove[0].replaced_by}"
    for reason, same in removals.items():
        yield f"  {verb}: {reason}"
        for removal in same:
            yield from _removal_lines(removal, home)
    for reason, left in stays.items():
        yield f"  Leave: {reason}"
        for path, obstacle, _ in left:
            name = path.removeprefix(home)
            yield f"    {name} ({obstacle.detail})" if obstacle.detail else f"    {name}"


def _removal_lines(removal: Removal, home: str) -> Iterator[str]:
    yield f"    {removal.path.removeprefix(home)}  ->  {removal.keep}"
    details = defaultdict(list)
    for kind, path, detail in removal.effects:
        about = "" if path in (removal.path, removal.keep) else f" {path.removeprefix(home)}"
        details[f"{kind}{about}"].append(detail)
    yield from (f"      {subject}: {'; '.join(texts)}" for subject, texts in details.items())


def _amount(plan: Plan) -> str:
    return f"{counted(len(plan.remove), 'file')} ({disk_space(plan.size_bytes)})"
