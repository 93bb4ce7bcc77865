"""Recognise files that have moved with their folder, by name, size and time. Reads no file."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from coverid_core.analysis.files import stamp_of
from coverid_core.files.access import system_path
from coverid_core.library.workspace import Workspace
from coverid_core.store.files import file_stamps, move_files


class _Move(NamedTuple):
    old: str
    new: str
    folders: tuple[tuple[str, ...], tuple[str, ...]]
    """The two paths without the ending that they share."""
    size_bytes: int
    same_fine_time: bool
    """Whether the modification times agree, on a clock that counts less than seconds."""


def follow_unseen_moves(space: Workspace, library: Collection[str]) -> None:
    """Carry what is known of files that are gone over to their new paths among `library`.

    A file whose modification time has changed is followed too, and the next scan checks its key.
    """
    library, held = set(library), space.holdings.tracks_at().keys()
    arrived = library - held
    if not arrived:
        return
    stamps = file_stamps(space.cache)
    names = {os.path.basename(path) for path in arrived}
    known = {
        path: stamp
        for path, stamp in stamps.items()
        if path not in library and os.path.basename(path) in names
    }
    gone = {path for path in known if path in held or not os.path.lexists(system_path(path))}
    moves = _believed(list(_candidates(known, arrived)), gone)
    with space.cache.transaction():
        move_files(space.cache, {old: new for old, new in moves.items() if new not in stamps})
        space.holdings.move(moves)


def _candidates(known: Mapping[str, str], arrived: Collection[str]) -> Iterator[_Move]:
    """For each arrival, the file of its name and size whose path ends most like its own."""
    by_ending: defaultdict[tuple[int, tuple[str, ...]], list[str]] = defaultdict(list)
    for old, stamp in known.items():
        for ending in _endings(old):
            by_ending[int(stamp.split()[0]), ending].append(old)
    names = {os.path.basename(old) for old in known}
    for new in (path for path in arrived if os.path.basename(path) in names):
        try:
            status = os.stat(system_path(new))
        except OSError:
            continue
        ending = next((e for e in _endings(new) if (status.st_size, e) in by_ending), ())
        if len(alike := by_ending.get((status.st_size, ending), [])) == 1:
            [old] = alike
            folders = _parts(old)[: -len(ending)], _parts(new)[: -len(ending)]
            fine = status.st_mtime_ns % 10**9 != 0 and known[old] == stamp_of(status)
            yield _Move(old, new, folders, status.st_size, fine)


def _parts(path: str) -> tuple[str, ...]:
    return tuple(path.split(os.sep))


def _endings(path: str) -> list[tuple[str, ...]]:
    """From the whole path down to the name of the file."""
    parts = _parts(path)
    return [parts[start:] for start in range(len(parts))]


def _believed(candidates: Collection[_Move], gone: Collection[str]) -> dict[str, str]:
    """One name and size may agree by chance, but not two that have moved the same way."""
    sizes = defaultdict(set)
    for move in candidates:
        if move.old in gone:
            sizes[move.folders].add(move.size_bytes)
    claims = Counter(move.old for move in candidates)
    return {
        move.old: move.new
        for move in candidates
        if claims[move.old] == 1
        and (len(sizes[move.folders]) > 1 or (move.same_fine_time and move.old in gone))
    }
