"""Makes the plan of a clean-up: the rule of `choice`, applied to what was heard in each copy."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from coverid_core.audio.cue_sheet import sheet_beside
from coverid_core.audio.discover import QUARANTINE
from coverid_core.audio.listing import read_listing
from coverid_core.audio.quality import CopyCheck, Likeness, Quality, at_least_as_good
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.attachments import lost_with
from coverid_core.cleanup.choice import Candidate, Choice, choose
from coverid_core.cleanup.chosen import chosen_keepers
from coverid_core.duplicates.copies import Copy
from coverid_core.duplicates.copy_checks import check_pairs
from coverid_core.errors import CueSheetError
from coverid_core.library.music_library import MusicLibrary
from coverid_core.reports.cleanup import Plan, Removal, Request

_MAY_HAVE_CHAPTERS_SECONDS = 600
_MOST_TAGS_READ = 1000
"""For a larger plan it would take too long, and is left to the clean-up itself."""


def make_plan(library: MusicLibrary, groups: Sequence[Sequence[Copy]], request: Request) -> Plan:
    """`groups` holds the copies of each recording, best first."""
    copies = {copy.path: copy for group in groups for copy in group}
    places = library.cleanup.places([copy.entry for copy in copies.values()])
    untouchable = library.cleanup.untouchable(copies)
    untouchable |= dict.fromkeys(chosen_keepers(library) | request.keep, "you chose to keep it")
    candidates = {
        path: Candidate(path, places.get(path), untouchable.get(path) or _must_stay(copy, request))
        for path, copy in copies.items()
    }
    ranked = [
        sorted((candidates[copy.path] for copy in group), key=lambda c: c.path not in request.keep)
        for group in groups
    ]
    judge = _Judge(library, copies, request)
    # Only the pairs that a choice rests on are played against each other. One that fails leads
    # to another choice, and so on until all hold.
    while True:
        choice = choose(ranked, judge.objection, break_compilations=request.break_compilations)
        bound = judge.bound_to_sheets(choice, candidates) | judge.with_attachments(choice)
        for path, reason in bound.items():
            candidates[path].must_stay = reason
        if not bound and judge.confirm(choice.keepers):
            break
    going = {p: at.album.name for p, at in places.items() if at.album in choice.albums}
    removals = [
        Removal(
            path,
            keeper,
            judge.reason(path, keeper),
            _space_taken(path),
            going.get(path, ""),
        )
        for path, keeper in choice.keepers.items()
    ]
    aliases = {
        alias: f"it is another name of {path}, not a copy"
        for path, copy in copies.items()
        for alias in copy.aliases
    }
    return Plan(
        sorted(removals, key=lambda removal: (removal.album, removal.path)),
        dict(sorted((choice.left | aliases).items())),
        {album.name: other.name for album, other in choice.albums.items()},
        request,
    )


def _must_stay(copy: Copy, request: Request) -> str:
    if request.paths is not None and copy.path not in request.paths:
        return "it was not selected"
    if copy.other_content:
        return f"it {copy.other_content}"
    if copy.quality is None:
        return copy.kept_because
    if copy.quality.holds_more:
        return "part of it cannot be decoded, and may be other music"
    if copy.aliases:
        return f"it is also in the library as {copy.aliases[0]}"
    return "it is a link, which takes no space" if safe_files.is_link(copy.path) else ""


class _Judge:
    """Whether one copy can replace another. A pair that has yet to be played is taken on trust."""

    def __init__(self, library: MusicLibrary, copies: Mapping[str, Copy], request: Request) -> None:
        self._catalogue = library.catalogue
        self._copies = copies
        self._request = request
        self._checks = {  # the keeper is the first file of each check
            (path, copy.keeper): copy.check for path, copy in copies.items() if copy.check
        }
        self._objections: dict[tuple[str, str], str] = {}
        self._sheetless: set[str] = set()
        self._has_sheet, self._lost_with = cache(_has_sheet), cache(lost_with)

    def objection(self, spare: str, keeper: str) -> str:
        if (spare, keeper) not in self._objections:
            self._objections[spare, keeper] = self._objection(spare, keeper)
        return self._objections[spare, keeper]

    def confirm(self, keepers: Mapping[str, str]) -> bool:
        """Play the pairs that were taken on trust. True if all of them hold."""
        tracks = {
            pair: (self._copies[pair[1]].track, self._copies[pair[0]].track)
            for pair in keepers.items()
            if pair not in self._checks
        }
        files = {self._copies[path].track: path for pair in tracks for path in pair}
        with self._catalogue.cache.guard():
            checks = check_pairs(self._catalogue.analyser, set(tracks.values()), files)
        for pair, key in tracks.items():
            self._checks[pair] = checks[key]
            del self._objections[pair]
        return not any(self.objection(*pair) for pair in tracks)

    def bound_to_sheets(self, choice: Choice, among: Mapping[str, Candidate]) -> dict[str, str]:
        """The files that were to go, but whose track marks would be lost or left dangling."""
        bound = {}
        for path in choice.keepers.keys() - self._sheetless:
            quality, place = self._copies[path].quality, among[path].place
            seconds = quality.seconds if quality else 0
            has_sheet = self._has_sheet(os.path.dirname(path))
            if (has_sheet or seconds > _MAY_HAVE_CHAPTERS_SECONDS) and (
                read_listing(path, seconds).tracks
            ):
                bound[path] = "a cue sheet or chapters divide it into tracks"
            elif not has_sheet:
                self._sheetless.add(path)
            elif not (place and place.album in choice.albums) and _is_on_sheet(path):
                bound[path] = "a cue sheet names it"
        return bound

    def with_attachments(self, choice: Choice) -> dict[str, str]:
        """The files that were to go, but hold something that their keepers cannot take."""
        pairs = choice.keepers if len(choice.keepers) <= _MOST_TAGS_READ else {}
        return {
            spare: f"it holds {lost}, which cannot pass to {keeper}"
            for spare, keeper in pairs.items()
            if (lost := self._lost_with(spare, keeper))
        }

    def reason(self, spare: str, keeper: str) -> str:
        check, copy = self._checks[spare, keeper], self._copies[spare]
        if check.likeness is Likeness.IDENTICAL:
            return "its audio is identical to the keeper's"
        kind = "the same recording" if check.interchangeable else "another master"
        return f"{kind}; this copy: {copy.sound}; the keeper: {self._copies[keeper].sound}"

    def _objection(self, spare_path: str, keeper_path: str) -> str:
        spare, keeper = self._copies[spare_path], self._copies[keeper_path]
        if keeper.other_content:
            return f"{keeper_path} {keeper.other_content}, and cannot stand in for it"
        if not (spare.quality and keeper.quality):
            return f"it cannot be compared with {keeper_path}"
        if QUARANTINE in keeper_path:
            return f"{keeper_path} is in a quarantine, and may be deleted"
        if safe_files.is_link(keeper_path):
            return f"{keeper_path} is only a link"
        check = self._checks.get((spare_path, keeper_path)) or CopyCheck(Likeness.SAME)
        if check.likeness is Likeness.MASTER and not self._request.other_masters:
            return f"another master than {keeper_path}: {check.reason}"
        if not check.interchangeable and check.likeness is not Likeness.MASTER:
            return f"not the same as {keeper_path}: {check.reason}"
        if keeper_path in self._request.keep or at_least_as_good(
            _with_flaws(keeper.quality, check.flaws[0]), _with_flaws(spare.quality, check.flaws[1])
        ):
            return ""
        return f"{keeper_path} is not as good in every way ({keeper.sound})"


def _with_flaws(quality: Quality, flaws: tuple[str, ...]) -> Quality:
    known = quality.compared_flaws
    return replace(quality, compared_flaws=tuple(sorted({*known, *flaws}))) if flaws else quality


def _has_sheet(folder: str) -> bool:
    return any(path.lower().endswith(".cue") for path, _ in safe_files.listing(folder))


def _is_on_sheet(path: str) -> bool:
    try:
        return sheet_beside(path) is not None
    except CueSheetError:  # one of its own name, which a more patient program may read
        return True


def _space_taken(path: str) -> int:
    with suppress(OSError):
        status = safe_files.status_of(path)
        return status.st_size if status.st_nlink <= 1 else 0
    return 0
