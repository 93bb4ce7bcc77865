"""The page's clean-up: the keepers that were chosen, and the plan that is on show."""

from __future__ import annotations

import secrets
from collections.abc import Collection, Iterable, Sequence

from werkzeug.exceptions import Conflict

from coverid_core.cleanup.chosen import chosen_keepers
from coverid_core.library.folders import Folders
from coverid_core.reports.cleanup import Plan
from coverid_core.reports.page_data import Data, file_id
from coverid_core.reports.wording import counted, disk_space
from coverid_core.terminal import printable
from coverid_core.web.answers import Answers


class Cleaning:
    """Only the very plan that the page shows can be applied."""

    def __init__(self, answers: Answers) -> None:
        self._answers, self._library = answers, answers.library
        self._plan: Plan | None = None
        self._plan_id = ""
        self._done: str | None = None

    def state(self) -> Data:
        plan = self._plan and {
            "id": self._plan_id,
            "remove": _lines((r.path, f"{r.reason}; {r.keep} stays") for r in self._plan.remove),
            "leave": _lines((each.path, str(each.obstacle)) for each in self._plan.leave),
            "bytes": self._plan.size_bytes,
        }
        keepers = chosen_keepers(self._library.catalogue)
        return {"keepers": sorted(map(file_id, keepers)), "plan": plan, "done": self._done}

    def drop_plan(self) -> None:
        """Any decision may change which copies are spare."""
        self._plan = None

    def keep(self, keeper: str, among: Sequence[str]) -> Data:
        files = [self._answers.file(id_) for id_ in (keeper, *among)]
        self.drop_plan()
        paths = [file.path for file in files]
        return self._answers.news(self._answers.review.keep(paths[0], paths))

    def cancel(self) -> Data:
        self.drop_plan()
        return self._answers.news()

    def plan(self) -> Data:
        from coverid_core.cleanup.actions import plan_cleanup

        self._plan = plan_cleanup(self._library)
        self._plan_id = secrets.token_hex(8)
        return self._answers.news()

    def apply(self, plan_id: str) -> Data:
        from coverid_core.cleanup.actions import apply_cleanup

        plan, self._plan = self._plan, None
        if plan is None or plan_id != self._plan_id:
            raise Conflict("That plan is out of date, and nothing was moved. Plan again.")
        done = apply_cleanup(self._library, plan)
        moved = [each.path for each in done.plan.remove]
        planned = {each.path for each in plan.remove}
        return self._report(
            [
                f"Moved {counted(len(moved), 'file')}, {disk_space(done.plan.size_bytes)}"
                + (f", to {done.folder}." if moved else "."),
                *(f"Left {path}: {why}." for path, why, _ in done.plan.leave if path in planned),
                *(f"Pointed {playlist} at the keepers." for playlist in done.playlists),
            ],
            [each.keep for each in done.plan.remove],
            moved,
        )

    def restore(self) -> Data:
        from coverid_core.cleanup.actions import restore_cleanup

        self.drop_plan()
        library = self._library
        # All plain folders share one journal, and other music is not this page's business.
        back = restore_cleanup(
            library, under=library.cleanup.roots if isinstance(library, Folders) else ()
        )
        failures = (f"Could not restore {path}: {why}." for path, why in back.failed.items())
        restored = f"Restored {counted(len(back.paths), 'file')}."
        return self._report([restored, *failures], back.paths)

    def _report(
        self, lines: Sequence[str], present: Collection[str], gone: Collection[str] = ()
    ) -> Data:
        self._done = " ".join(map(printable, lines))
        self._answers.review.end_history()
        outcome = self._library.catalogue.survey(present)
        return self._answers.news(outcome, gone) | {"message": printable(lines[0])}


def _lines(reasons: Iterable[tuple[str, str]]) -> list[list[str]]:
    return [[printable(path), printable(reason)] for path, reason in reasons]
