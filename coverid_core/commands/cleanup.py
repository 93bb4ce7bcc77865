"""``dedupe`` and ``restore``."""

from __future__ import annotations

import os

from coverid_core.api import path_text
from coverid_core.audio.discover import absolute_path
from coverid_core.cleanup.actions import apply_cleanup, list_cleanups, plan_cleanup, restore_cleanup
from coverid_core.commands.console import show, warn_of_files
from coverid_core.commands.front_end import FrontEnd, Options
from coverid_core.errors import CoveridError, UsageError
from coverid_core.reports.cleanup import Request
from coverid_core.reports.cleanup_output import (
    applied_output,
    history_output,
    plan_output,
    restored_output,
)


def dedupe(front: FrontEnd, options: Options, words: list[str]) -> None:
    paths = frozenset(front.select(words)) if words else None
    keep = frozenset(absolute_path(path_text(word)) for word in options.keep or ())
    if missing := sorted(path for path in keep if not os.path.exists(path)):
        raise UsageError(f"--keep {missing[0]}: there is no such file or folder")
    request = Request(paths, frozenset(), keep, options.break_compilations, options.other_masters)
    front.make_ready()
    if options.apply:
        show(applied_output(apply_cleanup(front.library, request), front.program, options.json))
    else:
        show(plan_output(plan_cleanup(front.library, request), options.json))


def restore(front: FrontEnd, options: Options, words: list[str]) -> None:
    numbers = [int(word) for word in words if word.isdecimal() and len(word) < 19]
    under = [absolute_path(path_text(word)) for word in words if not word.isdecimal()]
    if len(numbers) > 1 or len(numbers) + len(under) < len(words):
        raise UsageError("expected the number of one clean-up")
    if missing := [folder for folder in under if not os.path.isdir(folder)]:
        raise UsageError(f"expected the number of a clean-up or a folder, not {missing[0]}")
    if options.list:
        past = list_cleanups(front.library, under=under)
        show(history_output([p for p in past if numbers in ([], [p.batch])], options.json))
        return
    restored = restore_cleanup(front.library, numbers[0] if numbers else None, under=under)
    show(restored_output(restored, options.json))
    warn_of_files("could not restore", restored.failed)
    if restored.failed:
        raise CoveridError(f"`{front.program} restore {restored.batch}` tries those again")
