"""Shows that a keeper can take over all that a copy holds besides its sound, and says how."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from coverid_core.audio.formats import is_supported
from coverid_core.cleanup import library_fields, safe_files
from coverid_core.cleanup.file_entries import Heir, Passing, Passings
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.inheritance import Terms, shown
from coverid_core.cleanup.journal import SideFile
from coverid_core.cleanup.mentions import Mention
from coverid_core.cleanup.side_files import album_side_files, namesakes_to_carry
from coverid_core.cleanup.surroundings import Surroundings
from coverid_core.files.replacing import check_replaceable
from coverid_core.reports.cleanup import Effect, EffectKind, Obstacle

_FIXED_PLAYLIST = "a playlist that cannot be changed names it"


class Swap(NamedTuple):
    """A copy that is to go for its keeper."""

    spare: str
    keeper: str
    album: str = ""
    """The album that goes whole with it."""
    chosen: bool = False
    """The user wants that keeper."""


@dataclass(frozen=True)
class Step:
    """All that a swap takes. A clean-up does this and nothing else, and a plan shows it."""

    swap: Swap
    terms: Terms
    tags: Mapping[str, list[str]]
    """The values that are written to the keeper's file."""
    in_library: Collection[str]
    """The tags that its file lacks and cannot take, but that the library has for it."""
    fields: Mapping[str, Any]
    """The new values of the keeper in the library."""
    dropped: Sequence[str]
    entries: Sequence[tuple[Mention, bytes]]
    """The playlist entries that name the copy, each with its replacement."""
    side_files: Sequence[SideFile]
    left_behind: Sequence[str] = ()

    def effects(self) -> Iterator[Effect]:
        spare, keeper, *_ = self.swap
        for name, values in self.tags.items():
            if name == "picture":
                yield from (Effect(EffectKind.PICTURE, keeper, value) for value in values)
            else:
                yield Effect(EffectKind.TAG, keeper, f"{name} = {shown(tuple(values))}")
        for name, value in self.fields.items():
            text = "the earlier date" if name == "added" else shown((value,))
            yield Effect(EffectKind.FIELD, keeper, f"{name} = {text}")
        if self.dropped:
            detail = f"not passed on, as the keeper is on another: {', '.join(self.dropped)}"
            yield Effect(EffectKind.RELEASE, spare, detail)
        for side in self.side_files:
            if side.copy:
                yield Effect(EffectKind.SIDE_FILE, side.copy, f"made from {side.path}")
            if not side.stays:
                yield Effect(EffectKind.SIDE_FILE, side.path, "goes too, as the keeper has a copy")
        for path in self.left_behind:
            yield Effect(EffectKind.LEFT_BEHIND, path, "stays where it is")
        for path in sorted({mention.playlist.path for mention, _ in self.entries}):
            yield Effect(EffectKind.PLAYLIST, path, f"will name {keeper}")


class Prover:
    """`tracks` has the id in the cache of any path that it may be asked about."""

    def __init__(self, host: CleanupHost, around: Surroundings, tracks: Mapping[str, int]) -> None:
        self._host, self._around = host, around
        self._passings = Passings(host.catalogue.cache, tracks)
        self._fields: dict[str, dict[str, Any]] = {}
        self._proofs: dict[tuple[Swap, ...], list[Step | Obstacle]] = {}

    def prove(self, swaps: Iterable[Swap]) -> dict[Swap, Step | Obstacle]:
        """A keeper takes from its copies in the order given."""
        by_keeper = defaultdict(list)
        for swap in swaps:
            by_keeper[swap.keeper].append(swap)
        runs = list(map(tuple, by_keeper.values()))
        new = [run for run in runs if run not in self._proofs]
        paths = {path for run in new for swap in run for path in swap[:2]}
        self._fields |= self._host.fields(paths - self._fields.keys())
        for done, run in enumerate(new, 1):
            self._proofs[run] = list(self._for_one_keeper(run))
            self._host.catalogue.progress("Checking tags", done, len(new))
        self._passings.save()
        return {s: proof for run in runs for s, proof in zip(run, self._proofs[run], strict=True)}

    def with_side_files(self, steps: Sequence[Step]) -> list[Step]:
        """Settle what goes along, now that it is known which music leaves each folder."""
        going = {step.swap.spare for step in steps}
        taken: set[str] = set()
        result, albums = [], defaultdict(list)
        for number, step in enumerate(steps):
            others = self._around.namesakes(step.swap.spare)
            shared = any(map(is_supported, others))  # it may serve another file of the same name
            sides = [replace(side, stays=shared) for side in step.side_files]
            taken.update(path for side in sides for path in (side.path, side.copy))
            result.append(replace(step, side_files=[s for s in sides if s.copy or not s.stays]))
            if step.swap.album:
                albums[step.swap.album].append(number)
        covers = self._host.art([path for step in steps for path in step.swap[:2]])
        for numbers in albums.values():
            keepers = dict(steps[number].swap[:2] for number in numbers)
            same = all(steps[number].terms.same_release for number in numbers)
            last = result[numbers[-1]]
            sides, left = list(last.side_files), []
            for path, side in album_side_files(
                self._around, keepers, going, covers if same else None
            ):
                if path not in taken:
                    if side and (not side.copy or side.copy not in taken):
                        sides.append(side)
                        taken.add(side.copy)
                    else:
                        left.append(path)
                taken.add(path)
            result[numbers[-1]] = replace(last, side_files=sides, left_behind=left)
        return result

    def _for_one_keeper(self, swaps: Sequence[Swap]) -> Iterator[Step | Obstacle]:
        heir = Heir(swaps[0].keeper, self._passings)
        item = dict(self._fields.get(swaps[0].keeper, {}))
        promised: dict[str, str] = {}
        for swap in swaps:
            proof = self._step(swap, heir, item, promised)
            if isinstance(proof, Step):
                heir.accept(swap.spare, proof.terms)
                item |= proof.fields
                promised |= {side.copy: side.path for side in proof.side_files if side.copy}
            yield proof

    def _step(
        self, swap: Swap, heir: Heir, item: Mapping[str, Any], promised: Mapping[str, str]
    ) -> Step | Obstacle:
        spare, keeper, _, chosen = swap
        own = library_fields.bequeathed(self._fields.get(spare, {}), bool(swap.album))
        passing = heir.offer(spare, Terms(library_fields.same_release(item, own), chosen))
        if passing.obstacle:
            return passing.obstacle
        terms = Terms(passing.same_release, chosen)
        fields, bequest = library_fields.inherited(item, own, terms)
        if bequest.conflicts:
            return Obstacle(
                "its tags and the keeper's disagree", "; ".join(bequest.conflicts), keeper
            )
        tags = self._tags_to_write(passing, {**item, **fields})
        if isinstance(tags, Obstacle):
            return tags
        entries = self._playlist_entries(swap)
        if isinstance(entries, Obstacle):
            return entries
        sides = namesakes_to_carry(self._around, spare, keeper, terms.same_release, promised)
        if isinstance(sides, Obstacle):
            return sides
        dropped, in_library = passing.dropped or bequest.dropped, passing.added.keys() - tags.keys()
        step = Step(swap, terms, tags, in_library, fields, dropped, entries, sides)
        return self._other_ties(swap) or step

    def _tags_to_write(
        self, passing: Passing, item: Mapping[str, Any]
    ) -> Mapping[str, list[str]] | Obstacle:
        """A file that must not be written needs no tag that the library has for it."""
        why = passing.unwritable if self._host.writes_tags else "tags are not to be written"
        if not why:
            return passing.added
        lacking = [
            name
            for name, values in passing.added.items()
            if not all(library_fields.has_tag(item, name, value) for value in values)
        ]
        detail = f"it lacks {', '.join(lacking)}, and {why}"
        return Obstacle("the keeper cannot take its tags", detail) if lacking else {}

    def _playlist_entries(self, swap: Swap) -> list[tuple[Mention, bytes]] | Obstacle:
        entries = []
        for mention in self._around.mentions(swap.spare):
            path, entry = mention.playlist.path, mention.replacement(swap.keeper)
            try:
                check_replaceable(path)
            except OSError as error:
                return Obstacle(_FIXED_PLAYLIST, f"{path}: {error.strerror}")
            if not entry:
                return Obstacle(_FIXED_PLAYLIST, path)
            entries.append((mention, entry))
        return entries

    def _other_ties(self, swap: Swap) -> Obstacle | None:
        if link := self._around.link_to(swap.spare, swap.keeper):
            return Obstacle("a link leads to it", link)
        if sheet := self._around.sheet_naming(swap.spare):
            if sheet.tracks > 1:
                return Obstacle("a cue sheet divides it into tracks", sheet.path)
            if not (swap.album and self._around.sheet_naming(swap.keeper)):
                return Obstacle("a cue sheet names it", sheet.path)
        if not safe_files.is_writable(os.path.dirname(swap.spare)):
            return Obstacle("its folder is read-only")
        return None
