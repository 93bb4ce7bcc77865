"""Put copies in order, and check each against the better copy that would stand in for it.

Nothing is inferred from a third file: were A like B and B like C, A could still be unlike C.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from coverid_core.analysis.analyser import Analyser
from coverid_core.audio.quality import CopyCheck, Judgement, Likeness, Quality, judge
from coverid_core.duplicates.copy_checks import UNREADABLE, cached_checks, check_pairs, qualities_of
from coverid_core.types import Pair

T = TypeVar("T")

_ITSELF = CopyCheck(Likeness.IDENTICAL)


class Candidate(NamedTuple):
    """One file of a group."""

    track: int
    path: str
    preference: tuple[float, ...] = ()
    """Decides between copies that sound equally good. Lower is better."""
    last: bool = False
    """It comes after the others, however it sounds."""


class Ranked(NamedTuple):
    candidate: Candidate
    quality: Quality
    judgement: Judgement
    keeper: Candidate | None
    """The better copy that it was checked against. None for the best."""
    check: CopyCheck | None


class _UncheckedError(Exception):
    """A group cannot be arranged until these pairs have been played."""

    def __init__(self, pairs: Iterable[Pair]) -> None:
        self.pairs = set(pairs)


class Keepers:
    """Works on many groups at once, so that the checks that they need run on all cores."""

    def __init__(self, analyser: Analyser, groups: Sequence[Sequence[Candidate]]) -> None:
        self._analyser = analyser
        self._paths = {each.track: each.path for group in groups for each in group}
        self._qualities = qualities_of(analyser, self._paths)
        self._groups = [[c for c in group if c.track in self._qualities] for group in groups]
        self._checks = cached_checks(analyser, self._qualities)

    def recordings(self) -> list[list[list[Ranked]]]:
        """Each group split into recordings. Files that cannot be measured are left out."""
        return self._for_each_group(self._split)

    def ranked(self) -> list[list[Ranked]]:
        """Each group whole, best first. Files that cannot be measured are left out."""
        return self._for_each_group(lambda group: self._with_keepers(self._in_order(group)))

    def _for_each_group(self, arrange: Callable[[list[Candidate]], list[T]]) -> list[list[T]]:
        done: dict[int, list[T]] = {}
        while len(done) < len(self._groups):
            wanted: set[Pair] = set()
            for number, group in enumerate(self._groups):
                if number not in done:
                    try:
                        done[number] = arrange(group) if group else []
                    except _UncheckedError as error:
                        wanted |= error.pairs
            self._checks |= check_pairs(self._analyser, wanted, self._paths)
        return [done[number] for number in range(len(done))]

    def _split(self, group: list[Candidate]) -> list[list[Ranked]]:
        recordings = []
        while group:
            ranked = self._in_order(group)
            own = [r for r in ranked if not r.check or r.check.likeness is not Likeness.EDITED]
            recordings.append([each for each in own if each.check != UNREADABLE])
            taken = {each.candidate for each in own}
            group = [candidate for candidate in group if candidate not in taken]
        return recordings

    def _in_order(self, group: list[Candidate]) -> list[Ranked]:
        """Each with its check against the best. A check can show a flaw, and so another best."""
        flaws: defaultdict[int, set[str]] = defaultdict(set)
        checks: dict[Candidate, list[CopyCheck]] = {}
        while True:
            qualities = [self._with_flaws(each.track, flaws[each.track]) for each in group]
            judgements = judge(qualities)
            order = sorted(range(len(group)), key=lambda n: _sort_key(group[n], judgements[n]))
            best = group[order[0]]
            if best in checks:
                break
            checks[best] = self._checks_against(best, group)
            for each, check in zip(group, checks[best], strict=True):
                flaws[best.track].update(check.flaws[0])
                flaws[each.track].update(check.flaws[1])
        return [
            Ranked(group[n], qualities[n], judgements[n], *keeper)
            for n in order
            for keeper in [(None, None) if n == order[0] else (best, checks[best][n])]
        ]

    def _with_keepers(self, ranked: list[Ranked]) -> list[Ranked]:
        """Copies of another master are checked against the best copy of that master."""
        apart = [
            n for n, each in enumerate(ranked) if each.check and not each.check.interchangeable
        ]
        while apart[1:]:
            keeper, *rest = (ranked[n].candidate for n in apart)
            checks = dict(zip(apart[1:], self._checks_against(keeper, rest), strict=True))
            known = set(ranked[apart[0]].quality.compared_flaws)
            for n, check in checks.items():
                # A flaw that shows only now has had no part in the order.
                if check.interchangeable and known.issuperset(check.flaws[0]):
                    ranked[n] = ranked[n]._replace(keeper=keeper, check=check)
            apart = [n for n, check in checks.items() if not check.interchangeable]
        return ranked

    def _checks_against(self, keeper: Candidate, others: Iterable[Candidate]) -> list[CopyCheck]:
        own, tracks = keeper.track, [other.track for other in others]
        pairs = {(min(own, track), max(own, track)) for track in tracks if track != own}
        if missing := [pair for pair in pairs if pair not in self._checks]:
            raise _UncheckedError(missing)
        checks = {b: self._checks[a, b] for a, b in pairs if a == own}
        checks |= {a: self._checks[a, b].reversed() for a, b in pairs if b == own}
        return [checks.get(track, _ITSELF) for track in tracks]

    def _with_flaws(self, track: int, flaws: set[str]) -> Quality:
        quality = self._qualities[track]
        return replace(quality, compared_flaws=tuple(sorted(flaws))) if flaws else quality


def _sort_key(candidate: Candidate, judgement: Judgement) -> tuple[object, ...]:
    return candidate.last, judgement.order, candidate.preference, judgement.tiebreak, candidate.path
