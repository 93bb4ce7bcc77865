"""Match tracks with a library by one published measure, and say which pairs stand out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import cycle, islice

import numpy as np

from coverid_core.alignment.second_look import compare_summarised
from coverid_core.features.normalise import centred
from coverid_core.fingerprint.compare import same_recording
from coverid_core.model.summarise import summarise
from coverid_core.published import confidence, reranking
from coverid_core.published.measures.interface import Floats, IndexedMeasure, LibraryIndex
from coverid_core.published.pairwise import Mask, made_symmetric, score_pairs, search_index
from coverid_core.published.registry import create_measure
from coverid_core.published.tracks import MeasureTracks, in_audio_order
from coverid_core.settings import Settings
from coverid_core.store.arrays import pack_arrays, unpack_arrays
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Statistics
from coverid_core.store.summaries import outdated, read_segments, read_vectors
from coverid_core.types import Evidence, Link, Progress, Relation, Summary

LEAST_CONFIDENCE = 0.1
MOST_LINKS = 32
"""Of one new track."""
SAMPLED_STRANGERS = 32
"""Scored beside a filter's picks, which are too close to show what strangers score."""
DUPLICATE_CANDIDATES = 4


@dataclass(frozen=True, eq=False)
class Matched:
    """What matching some queries with a library gave."""

    candidates: list[int]
    ranking: Floats
    """``(queries, candidates)``: the measure's own similarities, NaN where it was not run."""
    filtered: Floats | None
    """The filter's similarities, if ``refine`` is set."""
    statistics: dict[int, Statistics]
    links: list[Link]
    """Their evidence of harmony is a z-score, which `MeasureOdds` turns into a probability."""


class Scorer:
    """Scores queries against a library by one measure, and stores nothing."""

    def __init__(self, cache: Cache, settings: Settings, progress: Progress) -> None:
        self._cache, self._settings, self._progress = cache, settings, progress
        self.measure = create_measure(settings.measure, settings.measure_options)
        self._tracks = MeasureTracks(cache, self.measure, settings, progress)
        self._stages = {"measure": self._tracks}
        self._refine: int = self.measure.options.get("refine", 0)
        if self._refine:
            histogram = create_measure("histogram", {"chroma": "scan", "beats": False})
            self._stages["filter"] = MeasureTracks(cache, histogram, settings, progress)
        self._index: tuple[list[int], LibraryIndex] | None = None
        self._model: bytes | None = None
        self.pairs_scored = 0
        self._pairs_passed = self._pairs_expected = 0

    def decode(self, tracks: Sequence[int]) -> None:
        self._tracks.decode(tracks)

    def learn(self, library: Sequence[int]) -> bytes:
        models = {stage: tracks.learn(library) for stage, tracks in self._stages.items()}
        return pack_arrays(
            {f"{stage}.{key}": each[key] for stage, each in models.items() for key in each}
        )

    def use_model(self, packed: bytes) -> None:
        if packed == self._model:
            return
        arrays = unpack_arrays(packed)
        if arrays is None:
            raise self._cache.damaged("a measure's model is garbled")
        for stage, tracks in self._stages.items():
            own = [key for key in arrays if key.startswith(f"{stage}.")]
            tracks.use_model({key.partition(".")[2]: arrays[key] for key in own})
        self._model, self._index = packed, None

    def expect(self, queries: int, matched: int) -> None:
        """Tell the progress display how many tracks wait, and how many they are to meet."""
        self._pairs_expected = self._pairs_passed + queries * matched + queries * (queries - 1) // 2

    def match(
        self,
        queries: Sequence[int],
        matched: Mapping[int, Statistics],
        waiting: Sequence[int] = (),
        least_confidence: float = LEAST_CONFIDENCE,
    ) -> Matched:
        """Compare ``queries`` with each other and with tracks whose statistics are known.

        Those still ``waiting`` count towards the size of the library, and are in an index.
        """
        library = in_audio_order(self._cache, [*queries, *matched, *waiting])
        indexed = isinstance(self.measure, IndexedMeasure)
        judged = {*queries, *matched}
        real = library if indexed else [track for track in library if track in judged]
        for tracks in self._stages.values():
            tracks.prepare(real)
        small = len(library) < confidence.SMALL_LIBRARY
        sources = list(islice(cycle(real), confidence.SURROGATES if small else 0))
        candidates = real + (self._tracks.prepare_surrogates(sources) if sources else [])
        # A track's own surrogates are made of its frames, so they are no strangers to it.
        strangers: Mask = np.array(queries)[:, None] != np.array(real + sources)
        wanted, filtered = strangers, None
        if self._refine and not small:
            wanted, strangers, filtered = self._filter(queries, real, wanted)
        passed = self._pairs_passed + len(queries) * len(matched) + sum(range(len(queries)))
        ranking = self._scores(queries, candidates, wanted)
        self._pairs_passed = passed
        self._advance(0)
        scores = made_symmetric(ranking, queries, candidates)
        owners = real + sources
        statistics = self._statistics(queries, matched, owners, np.where(strangers, scores, np.nan))
        columns = [column for column, track in enumerate(real) if track in judged]
        others = [real[column] for column in columns]
        scores = scores[:, columns]
        self.pairs_scored += _distinct_pairs(~np.isnan(scores), np.isin(others, queries))
        known = {**matched, **statistics}
        links = self._links(queries, others, scores, known, len(library), least_confidence)
        return Matched(real, ranking[:, : len(real)], filtered, statistics, list(links))

    def reranked(self, similarity: Floats, filtered: Floats | None) -> Floats:
        """A whole matrix, after the steps that the options ask for."""
        options = self.measure.options
        if options["normalise"] and len(similarity) > 2:
            similarity = reranking.normalised(similarity)
        if filtered is not None:
            similarity = reranking.after_filter(similarity, filtered)
        if options["cover_sets"]:
            similarity = reranking.with_sets_first(similarity, reranking.cover_sets(similarity))
        return similarity

    def _filter(
        self, queries: Sequence[int], candidates: list[int], allowed: Mask
    ) -> tuple[Mask, Mask, Floats]:
        """The pairs to refine, those among them that are a fair sample, and the filter's scores."""
        tracks = self._stages["filter"]
        filtered = score_pairs(tracks, queries, candidates, allowed, self._settings, lambda _: None)
        sampled = allowed & (np.arange(len(candidates)) < SAMPLED_STRANGERS)
        wanted = sampled.copy()
        np.put_along_axis(wanted, np.argsort(-filtered, axis=1)[:, : self._refine], True, axis=1)
        return wanted & allowed, sampled, filtered

    def _scores(self, queries: Sequence[int], candidates: list[int], wanted: Mask) -> Floats:
        tracks, settings = self._tracks, self._settings
        if not isinstance(self.measure, IndexedMeasure):
            return score_pairs(tracks, queries, candidates, wanted, settings, self._advance)
        if self._index is None or self._index[0] != candidates or min(candidates) < 0:
            prepared = (tracks[track] for track in candidates)
            self._index = candidates, self.measure.index(prepared, tracks.model)
        return search_index(
            tracks, self._index[1], queries, wanted, settings, lambda n: self._advance(n // 2)
        )

    def _advance(self, pairs: int) -> None:
        self._pairs_passed += pairs
        if self._pairs_expected:
            done = min(self._pairs_passed, self._pairs_expected - bool(pairs))
            self._progress("Matching", done, self._pairs_expected)

    def _statistics(
        self,
        queries: Sequence[int],
        matched: Mapping[int, Statistics],
        owners: list[int],
        scores: Floats,
    ) -> dict[int, Statistics]:
        """Each query's baseline, then its mean frame, by which to look for its duplicates."""
        place = {track: position for position, track in enumerate([*queries, *matched])}
        columns = [column for column, track in enumerate(owners) if track in place]
        places = np.array([place[owners[column]] for column in columns])
        levels = confidence.baselines(scores[:, columns], places, _table(matched.values())[:, :2])
        means = [self._cache.features(track).chroma[:, 0].mean(axis=0) for track in queries]
        table = np.column_stack([levels, centred(np.array(means))]).astype(np.float32)
        return {track: tuple(row.tolist()) for track, row in zip(queries, table, strict=True)}

    def _links(
        self,
        queries: Sequence[int],
        others: list[int],
        scores: Floats,
        statistics: Mapping[int, Statistics],
        library_size: int,
        least_confidence: float,
    ) -> Iterator[Link]:
        """The measure alone decides on versions. Fingerprints decide on duplicates, and the
        default alignment supplies the key, tempo and passages, which most measures do not know.
        """
        rows, columns = (_table(statistics[each] for each in side) for side in (queries, others))
        z = confidence.standing(scores, rows[:, :2], columns[:, :2])
        likely = confidence.confidence(z, library_size) >= least_confidence
        alike = rows[:, 2:] @ columns[:, 2:].T
        seen, summary = set(), lru_cache(maxsize=1024)(self._summary)
        for row, a in enumerate(queries):
            features = self._cache.features(a)
            best = np.argsort(-z[row])[:MOST_LINKS]
            picked = best[likely[row, best]].tolist()
            if features.fingerprint:
                picked += np.argsort(-alike[row])[: DUPLICATE_CANDIDATES + 1].tolist()
            for column in picked:
                b = others[column]
                if a == b or (min(a, b), max(a, b)) in seen:
                    continue
                seen.add((min(a, b), max(a, b)))
                other = self._cache.features(b)
                duplicate = same_recording(features, other)
                if duplicate or likely[row, column]:
                    standing, score = np.nan_to_num([z[row, column], scores[row, column]]).tolist()
                    # Only its passages are wanted, and the first look finds those.
                    link = compare_summarised(features, summary(a), other, summary(b), np.inf)
                    relation = Relation.DUPLICATE if duplicate else Relation.VERSION
                    yield Link(a, b, score, relation, link.passages, Evidence(standing))

    def _summary(self, track: int) -> Summary:
        segments = dict(read_segments(self._cache, [track]))
        if not segments or outdated(self._cache, [track]):
            return summarise(self._cache.features(track))
        return Summary(read_vectors(self._cache, [track]).tobytes(), segments[track])


def _table(statistics: Iterable[Statistics]) -> Floats:
    return np.array(list(statistics), np.float32).reshape(-1, 2 + 12)


def _distinct_pairs(scored: Mask, also_queries: Mask) -> int:
    return int(scored[:, ~also_queries].sum() + scored[:, also_queries].sum() // 2)
