"""The plan of a clean-up as reports and beets' fields show it: copy by copy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from coverid_core.cleanup.gathering import gather
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.planning import Planner
from coverid_core.duplicates.copies import Copy
from coverid_core.reports.cleanup import Request
from coverid_core.reports.model import File


class Fate(NamedTuple):
    copy: Copy
    rank: int
    """Among the copies of its recording, from 1."""
    spare: bool
    """Whether a clean-up would remove it."""
    why: str


class Judged(NamedTuple):
    files: list[File]
    albums: list[tuple[str, str]]
    """The name of each album that would go, after that of its keeper."""


def fates(planner: Planner) -> dict[str, Fate]:
    """Of every copy that is one of several, by path."""
    return {
        copy.path: Fate(copy, rank, copy.path in planner.choice.keepers, planner.verdict(copy.path))
        for group in planner.ranked()
        for rank, copy in enumerate(group, 1)
    }


def judged_files(
    host: CleanupHost, files: Iterable[File], selected: Collection[str] | None = None
) -> Judged:
    """The files, ranked and marked as by `dedupe` of the `selected` paths, or of all.

    A copy that is missing or unusable is left out, and so is a second name of one.
    """
    files = list(files)
    counts = Counter(file.recording for file in files)
    judged = [file for file in files if counts[file.recording] == 1]
    if not (listed := {f.path: f.recording for f in files if counts[f.recording] > 1}):
        return Judged(judged, [])
    gathered = gather(host, listed, listed)
    planner = Planner(host, gathered, Request(None if selected is None else frozenset(selected)))
    by_path = {only.path: Fate(only, 1, False, "") for only, *_ in gathered.groups} | fates(planner)
    for file in files:
        if file.path in listed and (fate := by_path.pop(file.path, None)):
            copy, rank, spare, why = fate
            reason = "; ".join(filter(None, (copy.sound, why)))
            marked = replace(file, rank=rank, spare=spare, reason=reason)
            judged.append(replace(marked, info=copy.entry.info, flaws=copy.flaws))
    shown = {gathered.places[path].album for path in listed if path in gathered.places}
    albums = planner.choice.albums.items()
    return Judged(judged, sorted((kept.name, gone.name) for gone, kept in albums if gone in shown))
