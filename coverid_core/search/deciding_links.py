"""Pick the links that can bear on the sets of a whole collection, without weighing the others.

Most stored links are weak ones between strangers. A weak link only backs up another, so it counts
where likelier links already tie its two ends together, or where a second link runs beside it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from coverid_core.model.manifest import LEAST_LEADING_ODDS
from coverid_core.model.odds import chance
from coverid_core.search.method import Odds
from coverid_core.sets.graph import Partition
from coverid_core.store.scores import Scores
from coverid_core.types import Link, Pair


def deciding_links(scores: Scores, odds: Odds, forced: Iterable[Pair]) -> list[Link]:
    """Weighed links that are grouped just as all would be. ``forced`` are the user's links."""
    least = chance(LEAST_LEADING_ODDS)
    leading = {(x.a, x.b): x for x in odds.likely_links() if x.probability >= least}
    tied = Partition()
    for a, b in (*leading, *forced):
        tied.join(a, b)
    leader = {track: group[0] for group in tied.groups() for track in group}
    ends = {}
    for a, b, _ in scores.strengths():
        if a in leader or b in leader:
            first, second = leader.get(a, a), leader.get(b, b)
            ends[a, b] = (first, second) if first < second else (second, first)
    beside = Counter(ends.values())
    weak = {pair for pair, own in ends.items() if own[0] == own[1] or beside[own] > 1}
    return [*leading.values(), *odds.weigh(scores.links_between(weak - leading.keys()))]
