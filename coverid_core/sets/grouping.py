"""Sort tracks into recordings and cover sets, as their links and the user's corrections say."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

from coverid_core.model.odds import log_odds
from coverid_core.sets.clustering import cluster
from coverid_core.sets.confidence import SetConfidence
from coverid_core.sets.graph import Edge, Partition
from coverid_core.sets.reasons import LINKED_BY_USER, reasons_within
from coverid_core.types import Constraints, Grouping, Link, Pair


def group_links(
    tracks: Iterable[int],
    links: Iterable[Link],
    constraints: Constraints,
    link_confidence: float,
    prior: float = -4.0,
) -> Grouping:
    """Join duplicates, cluster the recordings, then apply the user's links.

    ``prior`` is the log-odds of a pair before it is compared, which the probabilities include.
    """
    tracks = frozenset(tracks)
    present = tracks - constraints.ignored
    found = sorted(
        (
            link
            for link in links
            if link.a in present and link.b in present
            if link.duplicate or constraints.containers.isdisjoint((link.a, link.b))
        ),
        key=lambda link: (-link.probability, -link.score, link.a, link.b),
    )
    apart, together, copies, distinct = (
        [pair for pair in pairs if present.issuperset(pair) and pair[0] != pair[1]]
        for pairs in (
            constraints.apart,
            constraints.together,
            constraints.copies,
            constraints.distinct,
        )
    )
    recordings = Partition(apart + distinct)
    for a, b in copies:
        recordings.join(a, b)
    for link in found:
        if link.duplicate:
            recordings.join(link.a, link.b)
    name = {track: min(group) for group in recordings.groups() for track in group}

    def recording(track: int) -> int:
        return name.get(track, track)

    graph = _recording_graph(found, name)
    vetoes = Partition((recording(a), recording(b)) for a, b in apart)
    contradictions, vouched = [], []
    for pair in together:
        a, b = map(recording, pair)
        if not vetoes.join(a, b):
            contradictions.append(pair)
        elif a != b:
            vouched.append((a, b))

    # The user's links come last and join whole groups, so that they never take one apart.
    heard = cluster(graph, vetoes, log_odds(link_confidence), prior)
    verdicts = SetConfidence(graph, heard, vouched, recording, prior)
    sets = [
        [track for own in song for track in recordings.members(own)]
        for song in verdicts.songs.groups()
    ]
    why = reasons_within(heard, found, recording)
    return Grouping(
        tracks=tracks,
        duplicates=_in_order(recordings.groups()),
        sets=_in_order(sets),
        confidence={track: verdicts.belongs(recording(track)) for song in sets for track in song},
        why={track: why.get(recording(track), LINKED_BY_USER) for song in sets for track in song},
        links=tuple(verdicts.within_groups(found)),
        near_misses=verdicts.near_misses(found, apart),
        contradictions=tuple(contradictions),
        ignored=tracks - present,
        versions={t: len(verdicts.songs.members(recording(t))) for song in sets for t in song},
    )


def _recording_graph(
    links: Sequence[Link], name: dict[int, int]
) -> defaultdict[int, dict[int, Edge]]:
    """One edge between each two recordings: the mean of the links between their copies."""
    between: defaultdict[Pair, list[Link]] = defaultdict(list)
    for link in links:
        a, b = name.get(link.a, link.a), name.get(link.b, link.b)
        if a != b:
            between[min(a, b), max(a, b)].append(link if a < b else link.reversed())
    graph: defaultdict[int, dict[int, Edge]] = defaultdict(dict)
    for (a, b), copies in between.items():
        odds = fmean([log_odds(link.probability) for link in copies])
        graph[a][b], graph[b][a] = (
            Edge(odds, copies[0].passage.a_seconds),
            Edge(odds, copies[0].passage.b_seconds),
        )
    return graph


def _in_order(groups: Iterable[Iterable[int]]) -> tuple[tuple[int, ...], ...]:
    return tuple(sorted(tuple(sorted(group)) for group in groups))
