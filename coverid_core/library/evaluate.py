"""Measure accuracy and cost on a labelled collection, from the audio alone."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverid_core.analysis.files import analyse_files
from coverid_core.errors import LabelsError
from coverid_core.evaluation.fusion import fuse
from coverid_core.evaluation.labels import Label
from coverid_core.evaluation.metrics import PairCounts, Ranks, count_pairs, f_measure, rank_versions
from coverid_core.evaluation.results import AtRank, Evaluation, MeasureResult
from coverid_core.evaluation.significance import (
    bootstrap_interval,
    friedman_and_tukey,
    permutation_null,
)
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.engine import Scope
from coverid_core.library.options import open_collection
from coverid_core.settings import Settings
from coverid_core.store.cache import Cache
from coverid_core.types import Grouping, Progress


@dataclass(frozen=True)
class _Run:
    ranks: Ranks
    pairs: PairCounts | None
    pairs_aligned: int
    pairs_refined: int
    seconds: float


def evaluate_labels(
    cache: Cache,
    labels: Sequence[Label],
    measures: Mapping[str, Settings],
    *,
    at_ranks: Sequence[int],
    fusion: float | None,
    frame_rate: float,
    progress: Progress,
) -> Evaluation:
    """Run each of `measures`, by name, on cached features but never on stored scores."""
    frame_rates = {label.path: label.frame_rate or frame_rate for label in labels}
    analysis = analyse_files(
        cache,
        list(frame_rates),
        next(iter(measures.values())),
        frame_rates=frame_rates,
        progress=progress,
    )
    usable = [label for label in labels if label.path in analysis.tracks]
    paths = [label.path for label in usable]
    tracks = [analysis.tracks[path] for path in paths]
    works = [label.work for label in usable]
    if len(set(works)) == len(works):
        examples = [f"; skipped {path}: {why}" for path, why in analysis.skipped.items()]
        raise LabelsError("no two usable files have the same work" + "".join(examples[:1]))

    runs: dict[str, _Run] = {}
    to_fuse = []
    for name, settings in measures.items():
        runs[name], similarity = _run(cache, paths, tracks, works, settings, progress)
        if fusion is not None:
            to_fuse.append(similarity)
        del similarity  # 1.6 GB at the limit, which the next measure needs
    if fusion is not None:
        runs[" + ".join(measures)] = _Run(
            rank_versions(fuse(to_fuse[0], to_fuse[1], fusion), works),
            None,
            sum(run.pairs_aligned for run in runs.values()),
            sum(run.pairs_refined for run in runs.values()),
            sum(run.seconds for run in runs.values()),
        )
    precisions = {name: run.ranks.average_precision() for name, run in runs.items()}
    return Evaluation(
        tracks=len(works),
        works=len(set(works)),
        queries=len(next(iter(precisions.values()))),
        results=tuple(_result(name, run, at_ranks) for name, run in runs.items()),
        friedman=friedman_and_tukey(precisions) if len(runs) > 1 else None,
        skipped=dict(sorted(analysis.skipped.items())),
    )


def _run(
    cache: Cache,
    paths: list[str],
    tracks: list[int],
    works: list[str],
    settings: Settings,
    progress: Progress,
) -> tuple[_Run, NDArray[np.float32]]:
    """Scan the files as a library of their own, which starts with no scores and leaves none."""
    # Files with the same audio are one track, so `tracks` may repeat.
    distinct, positions = np.unique(tracks, return_inverse=True)
    name = f"evaluate:{hashlib.sha256(ascii((paths, settings)).encode()).hexdigest()}"
    with Catalogue(cache.path, None, settings, name=name, progress=progress) as catalogue:
        catalogue.holdings.forget_library()  # an interrupted run may have left some
        catalogue.collection = open_collection(
            catalogue.cache, name, settings, progress, keep_all_scores=True
        )
        method = catalogue.collection.method
        try:
            method.decode(distinct.tolist())  # a measure's own features, off the clock
            started = time.perf_counter()
            catalogue.holdings.put(dict(zip(paths, tracks, strict=True)))
            grouping = catalogue.work(Scope.EVERYTHING, None).grouping
            similarity = method.ranking(distinct.tolist(), grouping.sets)
            seconds = time.perf_counter() - started
        finally:
            catalogue.holdings.forget_library()
    np.fill_diagonal(similarity, np.inf)
    similarity = similarity[np.ix_(positions, positions)]
    run = _Run(
        rank_versions(similarity, works),
        count_pairs(_groups(grouping, tracks), works),
        int(method.pairs_aligned),
        int(method.pairs_refined),
        seconds,
    )
    return run, similarity


def _groups(grouping: Grouping, tracks: list[int]) -> list[list[int]]:
    """The positions in `tracks` that share a cover set or a recording."""
    leader = {
        track: group[0] for group in (*grouping.duplicates, *grouping.sets) for track in group
    }
    groups: dict[int, list[int]] = {}
    for position, track in enumerate(tracks):
        groups.setdefault(leader.get(track, track), []).append(position)
    return list(groups.values())


def _result(name: str, run: _Run, at_ranks: Sequence[int]) -> MeasureResult:
    ranks, pairs = run.ranks, run.pairs
    null_map, null_p = permutation_null(ranks)
    return MeasureResult(
        measure=name,
        map=float(ranks.average_precision().mean()),
        map_interval=bootstrap_interval(ranks),
        null_map=null_map,
        null_p=null_p,
        top1=float(ranks.precision_at(1).mean()),
        mean_first_rank=float(ranks.first_hit().mean()),
        at_rank=tuple(_at_rank(ranks, rank) for rank in at_ranks),
        pair_precision=pairs.precision if pairs else None,
        pair_recall=pairs.recall if pairs else None,
        pair_f_measure=f_measure(pairs.precision, pairs.recall) if pairs else None,
        pairs_aligned=run.pairs_aligned,
        pairs_refined=run.pairs_refined,
        match_seconds=run.seconds,
    )


def _at_rank(ranks: Ranks, rank: int) -> AtRank:
    precision, recall = float(ranks.precision_at(rank).mean()), float(ranks.recall_at(rank).mean())
    return AtRank(
        rank=rank, precision=precision, recall=recall, f_measure=f_measure(precision, recall)
    )
