"""Plan a clean-up, apply it, and take it back."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from coverid_core.audio.identity import audio_key
from coverid_core.cleanup import history
from coverid_core.cleanup.batches import carry_out, new_batch
from coverid_core.cleanup.editions import editions_in
from coverid_core.cleanup.gathering import Gathered, gather
from coverid_core.cleanup.host import CleanableLibrary, CleanupHost
from coverid_core.cleanup.journal import Batch, Journal, State
from coverid_core.cleanup.planning import Planner
from coverid_core.cleanup.restoring import file_errors, take_back
from coverid_core.cleanup.steps import Step
from coverid_core.errors import CoveridError, StorageError
from coverid_core.reports.cleanup import (
    Applied,
    Obstacle,
    PastCleanup,
    Plan,
    Request,
    Restored,
    Stay,
)
from coverid_core.reports.model import Edition

_log = logging.getLogger("coverid_core")


def plan_cleanup(library: CleanableLibrary, request: Request | None = None) -> Plan:
    """Which copies could go, and why the others stay. Changes no file."""
    host, request = library.cleanup, request or Request()
    with file_errors():
        for number in host.journal.interrupted():
            _log.warning("clean-up %d is running or was cut short: `restore` takes it back", number)
        planner = Planner(host, gather(host, request.paths), request)
        plan = planner.plan(planner.steps())
    if request == Request():
        with suppress(StorageError):  # a plan can be made for a library that is read-only
            host.note_plan({each.path for each in plan.remove})
    return plan


def plan_with_editions(library: CleanableLibrary) -> tuple[Plan, tuple[tuple[Edition, ...], ...]]:
    """The plan for the whole library, and the editions of its albums as that plan sees them."""
    host = library.cleanup
    with file_errors():
        gathered = gather(host, None)
        planner = Planner(host, gathered, Request())
        return planner.plan(planner.steps()), editions_in(host, gathered, planner)


def apply_cleanup(
    library: CleanableLibrary, wanted: Plan | Request, label: str = "dedupe"
) -> Applied:
    """Move spare copies to the quarantine. Of a `Plan`, only what is still just so is done."""
    request = wanted.request if isinstance(wanted, Plan) else wanted
    with file_errors(), library.cleanup.journal.locked():
        _take_back_interrupted(library.cleanup)
        host = library.cleanup
        gathered = gather(host, request.paths)
        planner = Planner(host, gathered, request)
        steps = planner.steps()
        plan = planner.plan(steps)
        if isinstance(wanted, Plan):
            plan = _agreed(wanted, plan)
        going = {each.path for each in plan.remove}
        if not (steps := [step for step in steps if step.swap.spare in going]):
            return Applied(plan)
        batch = new_batch(host, [step.swap.spare for step in steps], label)
        plan = _without(plan, carry_out(host, batch, steps, _audio_keys(host, gathered, steps)))
        return Applied(plan, batch.number, batch.folder) if plan.remove else Applied(plan)


def restore_cleanup(
    library: CleanableLibrary, number: int | None = None, *, under: Sequence[str] = ()
) -> Restored:
    """Take back that clean-up, or else the latest: of all, or of those `under` some folders."""
    host = library.cleanup
    with file_errors(), host.journal.locked():
        batch = _batch_to_restore(host.journal, number, under)
        if batch.state is not State.APPLIED:
            return take_back(host, batch)
        if history.is_emptied(batch):
            raise CoveridError(
                f"the files of clean-up {batch.number} are no longer in {batch.folder}"
            )
        _take_back_interrupted(host)
        return history.take_back_alone(host, batch)


def list_cleanups(library: CleanableLibrary, *, under: Sequence[str] = ()) -> list[PastCleanup]:
    """Oldest first. One that moved nothing is left out."""
    journal = library.cleanup.journal
    with file_errors():
        batches = map(journal.read, journal.states())
        return [history.past(b) for b in batches if b.paths and history.is_under(b, under)]


def _take_back_interrupted(host: CleanupHost) -> None:
    for number in host.journal.interrupted():
        _log.warning("clean-up %d was cut short, so it is taken back first", number)
        for path, why in take_back(host, host.journal.read(number)).failed.items():
            _log.warning("could not restore %s: %s", path, why)


def _audio_keys(host: CleanupHost, gathered: Gathered, steps: Sequence[Step]) -> dict[str, bytes]:
    """The audio on which each file was judged. Scraps were read just now, and are in no cache."""
    tracks = {copy.path: copy.track for group in gathered.groups for copy in group}
    with host.catalogue.cache.guard():
        known = host.catalogue.cache.audio_keys(set(tracks.values()))
    keys = {path: known[track] for path, track in tracks.items()}
    for path in {path for step in steps for path in step.swap[:2]} - keys.keys():
        keys[path] = b""
        with suppress(CoveridError):
            keys[path] = audio_key(path)
    return keys


def _batch_to_restore(journal: Journal, number: int | None, under: Sequence[str]) -> Batch:
    states = journal.states()
    if number is not None:
        if states.get(number) is State.RESTORED:
            raise CoveridError(f"clean-up {number} has been taken back already")
        if number not in states:
            raise CoveridError(f"there is no clean-up {number}")
        return journal.read(number)
    applied = [number for number in reversed(states) if states[number] is State.APPLIED]
    for batch in map(journal.read, journal.interrupted() + applied):
        if history.is_under(batch, under):
            return batch
    raise CoveridError("there is no clean-up to take back")


def _agreed(shown: Plan, fresh: Plan) -> Plan:
    """What the user saw, down to its last effect. An album is agreed on whole or not at all."""
    seen = set(shown.remove)
    units = {each.unit for each in fresh.remove if each not in seen}
    changed = Obstacle("it or its keeper has changed since the plan was made")
    plan = _without(fresh, {each.path: changed for each in fresh.remove if each.unit in units})
    listed = {each.path for each in plan.remove} | {each.path for each in plan.leave}
    gone = [
        Stay(each.path, changed, each.album) for each in shown.remove if each.path not in listed
    ]
    return replace(plan, leave=plan.leave + gone)


def _without(plan: Plan, left: dict[str, Obstacle]) -> Plan:
    stays = [
        Stay(each.path, left[each.path], each.album) for each in plan.remove if each.path in left
    ]
    remove = [each for each in plan.remove if each.path not in left]
    return replace(plan, remove=remove, leave=plan.leave + stays)
