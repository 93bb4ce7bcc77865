"""Makes the plan. A copy stays unless its keeper is shown to hold all that it holds."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress

from coverid_core.audio.quality import Standing
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.choice import Choice, Contender, Group, choose, independent_parts
from coverid_core.cleanup.chosen import chosen_keepers
from coverid_core.cleanup.folder_albums import album_folder, disc_folders, music_in
from coverid_core.cleanup.gathering import Gathered
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.preference import Preference
from coverid_core.cleanup.steps import Prover, Step, Swap
from coverid_core.cleanup.surroundings import within
from coverid_core.duplicates.copies import Copy, standings
from coverid_core.reports.cleanup import Obstacle, Plan, Removal, Request, Stay

_Pair = tuple[str, str]
"""A copy and its keeper."""


class Planner:
    """Proves only the pairs that a choice rests on. One that fails leads to another choice."""

    def __init__(self, host: CleanupHost, gathered: Gathered, request: Request) -> None:
        self._host, self._request, self._places = host, request, gathered.places
        groups = [group for group in gathered.groups if len(group) > 1]
        self._copies = {copy.path: copy for group in groups + gathered.scraps for copy in group}
        self._aliases = {a: c.path for group in gathered.groups for c in group for a in c.aliases}
        self._picked = chosen_keepers(host.catalogue).keys() | request.keep
        self._kept = host.kept(self._copies) | within(self._copies, self._picked)
        self._twice = host.listed_twice(self._copies)
        self._preference = Preference(host.surroundings, self._places)
        self._groups = [self._preference.in_order(group, self._kept) for group in groups]
        self._scraps = gathered.scraps
        self._standings: dict[_Pair, Standing] = {}
        self._obstacles: dict[_Pair, Obstacle | None] = {}
        tracks = {path: copy.track for path, copy in self._copies.items()}
        self._prover = Prover(host, host.surroundings, tracks)
        self.choice = Choice()
        self._steps: dict[str, Step] = {}
        self._decide()

    def ranked(self) -> list[list[Copy]]:
        """The copies of each recording: those that stay first, and among them the most wanted."""
        return [sorted(g, key=lambda c: c.path in self.choice.keepers) for g in self._groups]

    def verdict(self, path: str) -> str:
        """Why a copy goes, or why it stays. Empty for the best of its recording."""
        if keeper := self.choice.keepers.get(path):
            return self._reason(path, keeper)
        return str(self.choice.left.get(path, ""))

    def steps(self) -> list[Step]:
        """In the order in which they were proved, and so must be done."""
        return self._prover.with_side_files(list(self._steps.values()))

    def plan(self, steps: Iterable[Step]) -> Plan:
        removals = sorted(map(self._removal, steps), key=lambda each: (each.album, each.path))
        left = self.choice.left | {
            alias: Obstacle("it is no copy, but another name of a file", path)
            for alias, path in self._aliases.items()
        }
        stays = [Stay(path, left[path], self._album_of(path)) for path in sorted(left)]
        return Plan(removals, stays, self._request)

    def _decide(self) -> None:
        pending = independent_parts([self._contenders(g) for g in (*self._groups, *self._scraps)])
        while pending:
            options = {"break_compilations": self._request.break_compilations}
            choices = [choose(part, self._objection, **options) for part in pending]
            self._listen({pair for choice in choices for pair in choice.keepers.items()})
            swaps = [self._swaps(*each) for each in zip(pending, choices, strict=True)]
            heard = [each for each in swaps if self._all_hold(each)]
            proofs = self._prover.prove(swap for each in heard for swap in each)
            for swap, proof in proofs.items():
                obstacle = proof if isinstance(proof, Obstacle) else self._other_discs(swap)
                self._obstacles[swap[:2]] = obstacle
            for choice, own in zip(choices, swaps, strict=True):
                if self._all_hold(own):
                    self.choice.keepers |= choice.keepers
                    self.choice.left |= choice.left
                    self.choice.albums |= choice.albums
                    self._steps |= {s.spare: p for s in own if isinstance(p := proofs[s], Step)}
            pending = [p for p, own in zip(pending, swaps, strict=True) if not self._all_hold(own)]

    def _contenders(self, group: Sequence[Copy]) -> Group:
        return [
            Contender(c.path, self._places.get(c.path), self._must_stay(c), not c.track)
            for c in group
        ]

    def _must_stay(self, copy: Copy) -> Obstacle | None:
        path, request = copy.path, self._request
        if path in self._kept:
            return Obstacle("you chose to keep it")
        if path in request.leave or (request.paths is not None and path not in request.paths):
            return Obstacle("it was not selected")
        if copy.aliases or path in self._twice:
            return Obstacle("the library has this file more than once", ", ".join(copy.aliases))
        return Obstacle("it is a link, which takes no space") if safe_files.is_link(path) else None

    def _objection(self, spare: str, keeper: str) -> Obstacle | None:
        """What is not known yet is taken on trust, until a choice rests on it."""
        if (spare, keeper) not in self._obstacles:
            copies = self._copies[spare], self._copies[keeper]
            self._obstacles[spare, keeper] = self._preference.loss_of_place(
                *copies, keeper in self._kept
            )
        return self._obstacles[spare, keeper]

    def _all_hold(self, swaps: Iterable[Swap]) -> bool:
        return not any(self._obstacles[swap[:2]] for swap in swaps)

    def _swaps(self, part: Iterable[Group], choice: Choice) -> list[Swap]:
        whole = {album.name for album in choice.albums}
        return [
            Swap(copy.path, keeper, album if album in whole else "", keeper in self._kept)
            for group in part
            for copy in group
            if (keeper := choice.keepers.get(copy.path))
            for album in [self._album_of(copy.path)]
        ]

    def _listen(self, pairs: set[_Pair]) -> None:
        copies, catalogue = self._copies, self._host.catalogue
        new = pairs - self._standings.keys()
        songs = [(copies[keeper], copies[spare]) for spare, keeper in new if copies[spare].track]
        with catalogue.cache.guard():
            found = standings(catalogue.analyser, songs)
        for spare, keeper in new:
            # Scraps were grouped by their samples.
            standing = found[keeper, spare] if copies[spare].track else Standing.EQUAL
            self._standings[spare, keeper] = standing
            if not (standing.held or self._is_waived(standing, spare, keeper)):
                is_open = standing in (Standing.UNDECIDED, Standing.OTHER_CHANNELS)
                detail = f"beside {keeper}"
                self._obstacles[spare, keeper] = Obstacle(standing.value, detail, keeper * is_open)

    def _is_waived(self, standing: Standing, spare: str, keeper: str) -> bool:
        """No choice removes a better copy, and only that of one file removes another mix."""
        if standing is Standing.OTHER_MASTER:
            as_good = self._copies[keeper].tier <= self._copies[spare].tier
            return self._request.other_masters and as_good
        if standing is Standing.OTHER_CHANNELS:
            return keeper in self._picked
        return standing is Standing.UNDECIDED and keeper in self._kept

    def _other_discs(self, swap: Swap) -> Obstacle | None:
        """A library may have taken the discs of one album for several albums."""
        folder = os.path.dirname(swap.spare)
        if swap.album and album_folder(folder) != folder:
            for path in music_in(set(disc_folders(folder)) - {folder}):
                if self._album_of(path) != swap.album:
                    return Obstacle("another disc of its album stays", os.path.dirname(path))
        return None

    def _reason(self, spare: str, keeper: str) -> str:
        standing = self._standings[spare, keeper]
        if standing.held:
            return standing.value
        asked = "--other-masters" if standing is Standing.OTHER_MASTER else "you chose the keeper"
        return f"{standing.value} ({asked})"

    def _removal(self, step: Step) -> Removal:
        spare, keeper, whole, _ = step.swap
        sounds = self._copies[spare].sound, self._copies[keeper].sound
        return Removal(
            spare,
            keeper,
            self._reason(spare, keeper),
            _space_taken(spare),
            "this copy: {}; the keeper: {}".format(*sounds) if sounds[0] != sounds[1] else "",
            self._album_of(spare),
            self._album_of(keeper) if whole else "",
            tuple(step.effects()),
        )

    def _album_of(self, path: str) -> str:
        return self._places[path].album.name if path in self._places else ""


def _space_taken(path: str) -> int:
    with suppress(OSError):
        status = safe_files.status_of(path)
        return status.st_size if status.st_nlink <= 1 else 0
    return 0
