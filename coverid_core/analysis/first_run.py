"""Compile the kernels in two other processes, and decode as soon as those for that are ready."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from coverid_core.execution.processes import open_processes
from coverid_core.settings import Settings
from coverid_core.types import Features, Progress

STAGE = "Compiling for this processor (first run only)"
_TICK_SECONDS = 1.0
_RATE = 8000


@contextmanager
def compiling_meanwhile(settings: Settings, progress: Progress) -> Iterator[None]:
    """After the block, the kernels are in numba's cache. If that fails, first use compiles them."""
    from coverid_core.alignment.pair_kernel import align_batch
    from coverid_core.kernels.jit import is_uncompiled

    if settings.scheduler or not is_uncompiled(align_batch):
        yield
        return
    jobs = (_compile_analysis, _compile_pair_kernel, _compile_comparison, _compile_copy_checks)
    workers = min(2, settings.workers)
    with ThreadPoolExecutor(workers) as threads, open_processes(workers) as processes:
        pending = [threads.submit(list, processes.map(_call, [job])) for job in jobs]
        # Or each worker of the analysis would compile the same. With one core, all must wait.
        _await(pending[:1] if workers > 1 else pending, pending, progress)
        yield
        _await(pending, pending, progress)


def _await(wanted: list[Future[Any]], jobs: list[Future[Any]], progress: Progress) -> None:
    while not all(job.done() for job in wanted):
        progress(STAGE, sum(job.done() for job in jobs), len(jobs))
        if not wait(wanted, _TICK_SECONDS).not_done:
            progress(STAGE, sum(job.done() for job in jobs), len(jobs))


def _call(job: Callable[[], None]) -> None:
    job()


def _compile_analysis() -> None:
    _analyse_a_song()


def _compile_pair_kernel() -> None:
    import numpy as np

    from coverid_core.alignment.fine import align_pair
    from coverid_core.model.summary_layout import SEGMENT_SIZE

    track = np.ones((2, 1, 12), np.uint8), bytes(SEGMENT_SIZE)
    align_pair(*track, *track)


def _compile_comparison() -> None:
    """What matching needs beside the pair kernel."""
    from coverid_core.alignment.coarse import coarse_scores
    from coverid_core.fingerprint.pairing import pair_landmarks
    from coverid_core.fingerprint.record import Landmarks
    from coverid_core.model.summary_layout import SEGMENT_SIZE

    landmarks = Landmarks.from_bytes(_analyse_a_song().fingerprint)
    pair_landmarks(landmarks, landmarks)
    coarse_scores(bytes(SEGMENT_SIZE), [bytes(SEGMENT_SIZE)])


def _compile_copy_checks() -> None:
    from coverid_core.features.quality import measure_quality
    from coverid_core.fingerprint.residual import cells_of

    with _a_song() as (path, samples):
        measure_quality(path)
        cells_of(samples, samples, _RATE, _RATE / 2)


def _analyse_a_song() -> Features:
    from coverid_core.features.extract import extract_features

    with _a_song() as (path, _):
        return extract_features(path)


@contextmanager
def _a_song() -> Iterator[tuple[str, Any]]:
    """Its file, and the samples of its two channels."""
    import numpy as np

    from coverid_core.demo.files import write_audio
    from coverid_core.demo.songs import render

    with tempfile.TemporaryDirectory() as folder:
        path, samples = f"{folder}/song.flac", np.tile(render(0, seconds=25, rate=_RATE), (2, 1))
        write_audio(path, np.ascontiguousarray(samples.T), _RATE)
        yield path, samples
