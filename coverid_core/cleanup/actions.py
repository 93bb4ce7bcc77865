"""Plan a clean-up, apply it, and take it back."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from coverid_core.cleanup import safe_files
from coverid_core.cleanup.batches import carry_out
from coverid_core.cleanup.journal import Batch, Journal, State
from coverid_core.cleanup.planning import make_plan
from coverid_core.cleanup.restoring import cause, take_back
from coverid_core.errors import CoveridError
from coverid_core.library.copies import copies_of
from coverid_core.library.music_library import MusicLibrary
from coverid_core.reports.cleanup import Applied, Plan, Request, Restored
from coverid_core.reports.model import Report

_log = logging.getLogger("coverid_core")


def plan_cleanup(library: MusicLibrary, request: Request | None = None) -> Plan:
    """Which copies could go, and why the others stay. Changes nothing but the cache."""
    request = request or Request()
    with _file_errors():
        for number in library.cleanup.journal.interrupted():
            _log.warning("clean-up %d is running or was cut short: `restore` takes it back", number)
    return make_plan(library, copies_of(library, request.paths), request)


def with_spare_albums(library: MusicLibrary, report: Report) -> Report:
    """The report, naming those albums of its duplicates that a clean-up would remove."""
    paths = [file.path for copies in report.duplicates for file in copies]
    albums = make_plan(library, copies_of(library, paths), Request()).albums if paths else {}
    return replace(report, duplicate_albums=tuple((kept, gone) for gone, kept in albums.items()))


def apply_cleanup(library: MusicLibrary, wanted: Plan | Request) -> Applied:
    """Move spare copies to the quarantine. Of a `Plan`, only what is still true is done."""
    host, catalogue = library.cleanup, library.catalogue
    with _file_errors(), host.journal.locked():
        for number in host.journal.interrupted():
            _log.warning("clean-up %d was cut short, so it is taken back first", number)
            restored = take_back(host, host.journal.read(number), catalogue.progress)
            for path, why in restored.failed.items():
                _log.warning("could not restore %s: %s", path, why)
        request = wanted.request if isinstance(wanted, Plan) else wanted
        groups = copies_of(library, request.paths)
        plan = make_plan(library, groups, request)
        if isinstance(wanted, Plan):
            plan = _agreed(wanted, plan)
        tracks = {copy.path: copy.track for group in groups for copy in group}
        with catalogue.cache.guard():
            keys = catalogue.cache.audio_keys(set(tracks.values()))
        judged = {path: keys[track] for path, track in tracks.items()}
        return carry_out(host, plan, judged, catalogue.progress)


def restore_cleanup(
    library: MusicLibrary, number: int | None = None, *, under: Sequence[str] = ()
) -> Restored:
    """Take back that clean-up, or else the latest: of all, or of those `under` some folders."""
    host = library.cleanup
    with _file_errors(), host.journal.locked():
        batch = _batch_to_restore(host.journal, number, under)
        if batch.state is State.APPLIED and not any(
            safe_files.exists(path) for each in batch.removed for path in (each.held, each.path)
        ):
            raise CoveridError(
                f"the files of clean-up {batch.number} are no longer in {batch.folder}"
            )
        return take_back(host, batch, library.catalogue.progress)


def _batch_to_restore(journal: Journal, number: int | None, under: Iterable[str]) -> Batch:
    states = journal.states()
    if number is not None:
        if states.get(number) is State.RESTORED:
            raise CoveridError(f"clean-up {number} has been taken back already")
        if number not in states:
            raise CoveridError(f"there is no clean-up {number}")
        return journal.read(number)
    folders = tuple(os.path.join(folder, "") for folder in under)
    applied = [number for number in reversed(states) if states[number] is State.APPLIED]
    for batch in map(journal.read, journal.interrupted() + applied):
        if not folders or any(each.path.startswith(folders) for each in batch.removed):
            return batch
    raise CoveridError("there is no clean-up to take back")


def _agreed(shown: Plan, fresh: Plan) -> Plan:
    """What the user saw and is still right. An album is agreed on whole or not at all."""
    seen = {(each.path, each.keep) for each in shown.remove}
    changed = {each.album or each.path for each in fresh.remove if each[:2] not in seen}
    remove = [each for each in fresh.remove if (each.album or each.path) not in changed]
    dropped = {each.path for each in shown.remove} - {each.path for each in remove}
    why = "it or its keeper has changed since the plan was made"
    return replace(fresh, remove=remove, leave=dict.fromkeys(sorted(dropped), why) | fresh.leave)


@contextmanager
def _file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CoveridError(cause(error)) from error
