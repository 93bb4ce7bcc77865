"""Put copies in order, by playing each against the best.

Nothing is inferred from a third file: were A like B and B like C, A could still be unlike C.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import inf
from typing import NamedTuple, TypeVar

from coverid_core.analysis.analyser import Analyser
from coverid_core.audio.quality import FLAWS, IDENTICAL, CopyCheck, Likeness, Quality
from coverid_core.duplicates.copy_checks import UNREADABLE, cached_checks, check_pairs, qualities_of
from coverid_core.types import Pair

T = TypeVar("T")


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
    flaws: tuple[str, ...]
    """Some of `FLAWS`."""
    check: CopyCheck
    """Against the best."""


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
        return self._for_each_group(self._in_order)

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
            own = [r for r in ranked if r.check.likeness is not Likeness.EDITED]
            recordings.append([each for each in own if each.check != UNREADABLE])
            taken = {each.candidate for each in own}
            group = [candidate for candidate in group if candidate not in taken]
        return recordings

    def _in_order(self, group: list[Candidate]) -> list[Ranked]:
        """The encodings suggest a best copy. Its checks can show a flaw, and so another best."""
        flaws: defaultdict[int, set[str]] = defaultdict(set)
        holder_of: dict[int, int] = {}
        checks: dict[Candidate, dict[Candidate, CopyCheck]] = {}

        def worth(track: int) -> float:
            quality = self._qualities[track]
            most = quality.transcoded_worth if "transcoded" in flaws[track] else inf
            return min(quality.stated_worth, most)

        def order(each: Candidate) -> tuple[object, ...]:
            track = each.track
            return (
                each.last,
                [flaw in flaws[track] for flaw in FLAWS if flaw != "transcoded"],
                -min(worth(track), worth(holder_of.get(track, track))),
                track in holder_of,
                -worth(track),
                self._qualities[track].channels > 2,
                "compressed" in flaws[track],
                each.preference,
                each.path,
            )

        while (best := min(group, key=order)) not in checks:
            checks[best] = dict(zip(group, self._checks_against(best, group), strict=True))
            for each, check in checks[best].items():
                flaws[best.track].update(check.flaws[0])
                flaws[each.track].update(check.flaws[1])
                if check.holds == (True, False):
                    holder_of[each.track] = best.track
                elif check.holds == (False, True):
                    holder_of[best.track] = each.track
        return [
            Ranked(each, self._qualities[each.track], named, checks[best][each])
            for each in sorted(group, key=order)
            for named in [tuple(flaw for flaw in FLAWS if flaw in flaws[each.track])]
        ]

    def _checks_against(self, keeper: Candidate, others: Iterable[Candidate]) -> list[CopyCheck]:
        own, tracks = keeper.track, [other.track for other in others]
        pairs = {(min(own, track), max(own, track)) for track in tracks if track != own}
        if missing := [pair for pair in pairs if pair not in self._checks]:
            raise _UncheckedError(missing)
        checks = {b: self._checks[a, b] for a, b in pairs if a == own}
        checks |= {a: self._checks[a, b].reversed() for a, b in pairs if b == own}
        return [checks.get(track, IDENTICAL) for track in tracks]
