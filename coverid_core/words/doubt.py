"""Find the pairs whose verdict the words could change, and choose which tracks to listen to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from itertools import combinations

from coverid_core.model.manifest import LEAST_DOUBT, NAMESAKE_DOUBT
from coverid_core.search.hints import pairs_tracks
from coverid_core.sets.graph import Partition
from coverid_core.store.scores import DUPLICATE_STRENGTH, Scores
from coverid_core.types import Link, Pair


def doubt_of_pairs(scores: Scores, links: Iterable[Link], tracks: Set[int]) -> dict[Pair, float]:
    """The chance of a wrong verdict, for weighed links and for the namesakes of ``tracks``.

    Namesakes are in doubt even if their harmony was too weak to store.
    """
    chances = {(link.a, link.b): link.probability for link in links}
    hints = {hint for own in scores.hints(tracks).values() for hint in own}
    for holders in scores.holders(filter(pairs_tracks, hints)).values():
        if len(holders) > 1 and (share := NAMESAKE_DOUBT / (len(holders) - 1)) >= LEAST_DOUBT:
            for pair in combinations(sorted(holders), 2):
                if not tracks.isdisjoint(pair):
                    chances[pair] = max(chances.get(pair, 0.0), share)
    return {pair: min(chance, 1 - chance) for pair, chance in chances.items()}


def copies_among(scores: Scores, tracks: Set[int]) -> Partition:
    """These tracks and their duplicates, by recording."""
    recordings = Partition()
    pairs = [(link.a, link.b) for link in scores.links_of(tracks, DUPLICATE_STRENGTH)]
    for a, b in pairs:
        recordings.join(a, b)
    return recordings


def most_doubtful(doubt: Mapping[Pair, float], stand_ins: Mapping[int, int]) -> list[Pair]:
    """The doubtful pairs, worst first, among the tracks that stand in for their recordings."""
    pairs = sorted(doubt, key=lambda pair: (-doubt[pair], pair))
    between = (pair_for(pair, stand_ins) for pair in pairs if doubt[pair] >= LEAST_DOUBT)
    return list(dict.fromkeys(pair for pair in between if pair))


def pair_for(pair: Pair, stand_ins: Mapping[int, int]) -> Pair | None:
    """The two stand-ins, in order. None if one is missing, or both are the same."""
    a, b = stand_ins.get(pair[0]), stand_ins.get(pair[1])
    return None if a is None or b is None or a == b else (min(a, b), max(a, b))


def affordable(pairs: Iterable[Pair], heard: Set[int], allowance: float) -> list[int]:
    """The tracks to listen to, in order. One is never listened to without its partner."""
    chosen: dict[int, None] = {}
    for pair in pairs:
        unheard = [track for track in pair if track not in heard and track not in chosen]
        if len(chosen) + len(unheard) <= allowance:
            chosen |= dict.fromkeys(unheard)
    return list(chosen)
