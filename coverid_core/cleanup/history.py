"""The clean-ups of the past, and taking back one that later ones have built on."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace

from coverid_core.audio.identity import audio_key
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.batches import carry_out
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.journal import Batch, State
from coverid_core.cleanup.mentions import Playlist
from coverid_core.cleanup.restoring import GONE, obstacles, take_back
from coverid_core.cleanup.steps import Prover, Step, Swap
from coverid_core.cleanup.surroundings import Surroundings
from coverid_core.reports.cleanup import Obstacle, PastCleanup, Restored


def past(batch: Batch) -> PastCleanup:
    taken_back = batch.state is State.RESTORED
    # Journals of the first format have no sizes.
    sizes = [e.size_bytes or max(map(safe_files.size_of, (e.held, e.path))) for e in batch.removed]
    sizes += [safe_files.size_of(each.path) for each in batch.created]
    sizes += [safe_files.size_of(each.earlier) for each in batch.edited]
    return PastCleanup(
        batch.number,
        batch.label,
        batch.time,
        batch.folder,
        tuple(batch.paths),
        sum(sizes),
        taken_back,
        {} if taken_back else obstacles(batch),
    )


def is_emptied(batch: Batch) -> bool:
    return 0 < len(batch.removed) == [*obstacles(batch).values()].count(GONE)


def take_back_alone(host: CleanupHost, batch: Batch) -> Restored:
    """As if it had never been. The journal must be locked.

    A later clean-up may have removed its keepers, or given them more. That one is taken back
    first and done again afterwards, so that each undo meets just what its clean-up left.
    """
    later = _built_on(host, batch)
    originals = [replace(each) for each in later]
    for each in reversed(later):
        take_back(host, each)
    restored = take_back(host, batch)
    notes = dict(restored.notes)
    for each, now in zip(originals, later, strict=True):
        back = f"it is back too, though clean-up {each.number} had removed it"
        notes |= {path: f"{back}: {why}" for path, why in _redo(host, each, now).items()}
    return replace(restored, notes=notes)


def _built_on(host: CleanupHost, batch: Batch) -> list[Batch]:
    keepers, found = _keepers(batch), []
    for number, state in host.journal.states().items():
        if number > batch.number and state is State.APPLIED:
            later = host.journal.read(number)
            touches = keepers & (_keepers(later) | {*later.paths})
            touches |= keepers & {each.audio_key for each in later.removed}
            if touches and later.removed and not obstacles(later):
                found.append(later)
                keepers |= _keepers(later)
    return found


def _keepers(batch: Batch) -> set[str]:
    """The files that it changed, by their paths and by their audio, as they may have moved."""
    keepers = {name for each in batch.removed for name in (each.keep, each.keeper_key) if name}
    return keepers | {each.path for each in batch.edited}


def _redo(host: CleanupHost, earlier: Batch, now: Batch) -> dict[str, Obstacle]:
    """The same swaps under the same number. Returns why some of them no longer hold."""
    moved = host.moved_files(earlier)
    swaps = [
        Swap(each.path, moved.get(each.keep, each.keep), each.album, each.chosen)
        for each in earlier.removed
    ]
    if now.state is not State.RESTORED:
        why = Obstacle("a part of it could not be moved")
        return {swap.spare: why for swap in swaps if safe_files.exists(swap.spare)}
    roots = list(host.roots or earlier.roots)
    lists = [
        Playlist(e.path, e.bases or [os.path.dirname(e.path), *roots]) for e in earlier.playlists
    ]
    prover = Prover(host, Surroundings(roots, host.list_folders(), lists), {})
    left: dict[str, Obstacle] = {}
    while True:
        proofs = prover.prove(swap for swap in swaps if swap.spare not in left)
        stuck = {s.album or s.spare: p for s, p in proofs.items() if isinstance(p, Obstacle)}
        if not stuck:
            break
        left |= {
            s.spare: stuck[s.album or s.spare] for s in proofs if (s.album or s.spare) in stuck
        }
    if steps := prover.with_side_files([p for p in proofs.values() if isinstance(p, Step)]):
        keys = {path: audio_key(path) for step in steps for path in step.swap[:2]}
        host.journal.mark(now, State.APPLYING)
        batch = Batch(now.number, _free(now.folder), roots=roots, label=now.label, time=now.time)
        left |= carry_out(host, batch, steps, keys)
    return left


def _free(folder: str) -> str:
    """A restore leaves in the old folder what it cannot put back."""
    return _free(f"{folder}+") if safe_files.is_taken(folder) else folder


def is_under(batch: Batch, folders: Iterable[str]) -> bool:
    starts = tuple(os.path.join(folder, "") for folder in folders)
    return not starts or any(path.startswith(starts) for path in batch.paths)
