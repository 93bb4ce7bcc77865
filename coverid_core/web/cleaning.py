"""The page's clean-up: the plan that is on show, the user's choices, and past clean-ups."""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from werkzeug.exceptions import Conflict

from coverid_core.cleanup.chosen import choose_keepers, chosen_keepers
from coverid_core.folders.library import Folders
from coverid_core.reports.cleanup import Plan
from coverid_core.reports.page_data import Data, file_id
from coverid_core.reports.plan_data import past_data, plan_data
from coverid_core.reports.wording import counted, disk_space
from coverid_core.terminal import printable
from coverid_core.web.answers import Answers

if TYPE_CHECKING:
    from coverid_core.reports.cleanup import PastCleanup


class Cleaning:
    """Only the very plan that the page shows can be applied, whole or in part."""

    def __init__(self, answers: Answers) -> None:
        self._answers, self._library = answers, answers.library
        self._plan: Plan | None = None
        self._plan_id = ""

    def state(self) -> Data:
        keepers = sorted(map(file_id, chosen_keepers(self._library.catalogue)))
        return {"keepers": keepers, "plan": self._plan_id if self._plan else None}

    def drop_plan(self) -> None:
        """Any decision may change which copies are spare."""
        self._plan = None

    def plan(self) -> Data:
        from coverid_core.cleanup.actions import plan_with_editions

        plan, editions = plan_with_editions(self._library)
        self._plan, self._plan_id = plan, secrets.token_hex(8)
        paths = {each.path for each in plan.remove} | {each.path for each in plan.leave}
        paths |= {each.obstacle.rival for each in plan.choices()}
        files = {file.path: file for file in self._answers.files_at(sorted(paths))}
        shown = plan_data(plan, editions, files) | {"id": self._plan_id}
        return self._answers.news() | {"plan": shown, "past": list(map(past_data, self._past()))}

    def keep(self, keepers: Sequence[str], among: Sequence[str]) -> Data:
        paths = ([self._answers.file(id_).path for id_ in ids] for ids in (keepers, among))
        choose = partial(choose_keepers, self._library.catalogue, *paths)
        return self._answers.news(self._answers.review.change(choose))

    def apply(self, plan_id: str, left_out: Sequence[str]) -> Data:
        from coverid_core.cleanup.actions import apply_cleanup

        plan, self._plan = self._plan, None
        if plan is None or plan_id != self._plan_id:
            raise Conflict("That plan is out of date, and nothing was moved. Plan again.")
        leave = frozenset(each.path for each in plan.remove if file_id(each.path) in left_out)
        done = apply_cleanup(
            self._library, replace(plan, request=replace(plan.request, leave=leave))
        )
        moved = [each.path for each in done.plan.remove]
        wanted = {each.path for each in plan.remove} - leave
        notes = [f"Left {path}: {why}." for path, why, _ in done.plan.leave if path in wanted]
        notes += [f"Pointed {playlist} at the keepers." for playlist in done.playlists]
        message = f"Moved {counted(len(moved), 'file')}, {disk_space(done.plan.size_bytes)}"
        message += f", to {done.folder}." if moved else "."
        news = self._answers.after_batch(message, [each.keep for each in done.plan.remove], moved)
        return news | {"notes": list(map(printable, [message, *notes]))}

    def restore(self, number: int) -> Data:
        from coverid_core.cleanup.actions import restore_cleanup

        self.drop_plan()
        if number not in (each.batch for each in self._past()):
            raise Conflict(f"There is no clean-up {number} of this music.")
        back = restore_cleanup(self._library, number)
        message = f"Restored {counted(len(back.paths), 'file')}"
        if back.deleted:
            message = f"Took away {counted(len(back.deleted), 'file')}"
        message += f"; {len(back.failed):,} could not be restored." if back.failed else "."
        notes = [f"{path}: {why}." for path, why in {**back.failed, **back.notes}.items()]
        news = self._answers.after_batch(message, back.paths, back.deleted)
        return news | {"notes": list(map(printable, [message, *notes]))}

    def _past(self) -> list[PastCleanup]:
        from coverid_core.cleanup.actions import list_cleanups

        # All plain folders share one journal, and other music is not this page's business.
        is_shared = isinstance(self._library, Folders)
        return list_cleanups(self._library, under=self._library.cleanup.roots if is_shared else ())
