"""The stage that reads files, and the order in which it takes them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence, Set

from coverid_core.analysis.files import analyse_files
from coverid_core.analysis.known_files import Analysis
from coverid_core.library.engine import SMALL_BACKLOG, Scope, Stage
from coverid_core.library.stores import Stores
from coverid_core.model.manifest import SEARCH_LONG_SECONDS
from coverid_core.search.hints import pairs_tracks
from coverid_core.store.holdings import NO_TRACK
from coverid_core.store.queue import BACKLOG, PUBLISH, READ
from coverid_core.types import WHOLE_SCAN, Progress

FILES_BETWEEN_RESULTS = 1000
_READING_SHARE = 0.75
"""Of the time that all stages take for a batch. Later batches show the true pace."""


def queue_reading(stores: Stores, paths: Sequence[str]) -> None:
    """A few files go ahead of a scan that is running. Of many, the namesakes come first."""
    if len(paths) > FILES_BETWEEN_RESULTS:
        holders = defaultdict(list)
        for path, hints in sorted(stores.holdings.hints_at().items()):
            for hint in filter(pairs_tracks, hints):
                holders[hint].append(path)
        wanted = set(paths)
        namesakes = (path for own in holders.values() if own[1:] for path in own if path in wanted)
        paths = list(dict.fromkeys([*namesakes, *sorted(paths)]))
    stores.queue.add(READ, paths, priority=int(len(paths) <= SMALL_BACKLOG))


def reading_stage(
    stores: Stores, scope: Scope, force: Container[str], on_read: Callable[[Analysis], None]
) -> Stage:
    """The paths in ``force`` are decoded again."""
    batch, finished = _batch_size(stores, scope), 0

    def run(queued: Set[str]) -> None:
        nonlocal finished
        total = finished + (stores.queue.count(READ) if batch > 0 else len(queued))

        def progress(stage: str, done: int, among: int) -> None:
            read = int(_READING_SHARE * len(queued) * done / among)
            stores.progress(WHOLE_SCAN, finished + read, total)
            stores.progress(stage, done, among)

        later_jobs = stores.queue.jobs(READ, limit=batch + 1)[batch:] if batch > 0 else []
        analysis = _read(stores, queued, force, progress)
        # A file that is only out of reach keeps the track that it had.
        tracks = dict.fromkeys(analysis.skipped.keys() - analysis.unreadable, NO_TRACK)
        tracks |= analysis.tracks
        # Long files are searched at the end. Until then, a concert would pass for a song.
        is_early = any(job.priority > BACKLOG for job in later_jobs)
        put_off = _new_long_files(stores, tracks) if is_early else set()
        with stores.cache.transaction():
            held = stores.holdings.paths(tracks.keys() - put_off)
            stores.holdings.put({path: tracks[path] for path in held})
            stores.queue.add(READ, sorted(put_off), BACKLOG)
        finished += len(queued) - len(put_off)
        on_read(analysis)

    return Stage(READ, run, then=(PUBLISH,), batch=batch)


def _batch_size(stores: Stores, scope: Scope) -> int:
    if scope is not Scope.EVERYTHING or stores.queue.count(READ) <= FILES_BETWEEN_RESULTS:
        return -1
    # After a mass move all is read at once, or tracks would lose their scores before they turn up.
    departed = stores.collection.members() - stores.holdings.tracks()
    return -1 if len(departed) > SMALL_BACKLOG else FILES_BETWEEN_RESULTS


def _read(stores: Stores, queued: Set[str], force: Container[str], progress: Progress) -> Analysis:
    holdings = stores.holdings
    paths = sorted(holdings.paths(queued))
    # A track that is decoded again loses its links.
    stores.collection.compare_skipped(
        set(holdings.tracks_at(path for path in paths if path in force).values())
    )
    return analyse_files(
        stores.cache,
        paths,
        stores.settings,
        force=force,
        frame_rates=dict.fromkeys(paths, stores.frame_rate),
        progress=progress,
        side_feature=lambda: stores.hearing.first_while_reading if stores.hearing else None,
    )


def _new_long_files(stores: Stores, tracks: Mapping[str, int]) -> set[str]:
    new = dict(tracks.items() - stores.holdings.paths(tracks).items())
    seconds = stores.containers.stored.durations(new.values()) if stores.containers else {}
    return {path for path, track in new.items() if seconds.get(track, 0) >= SEARCH_LONG_SECONDS}
