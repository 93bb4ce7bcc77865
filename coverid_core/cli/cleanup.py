"""``coverid dedupe`` and ``restore``."""

from __future__ import annotations

import argparse
import os

from coverid_core.api import path_text
from coverid_core.audio.discover import absolute_path
from coverid_core.cli.console import show, warn, warn_of_skipped
from coverid_core.cli.options import Command, add_library_options, folders_from
from coverid_core.errors import CoveridError, UsageError


def _dedupe_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a folder or a file")
    for flag, help in (
        ("--apply", "move the spare copies to a quarantine folder"),
        ("--break-compilations", "let single tracks of compilations go"),
        ("--other-masters", "let a copy go in favour of another master of the recording"),
    ):
        parser.add_argument(flag, action="store_true", help=help)
    parser.add_argument(
        "--quarantine", metavar="FOLDER", help="make the quarantine here (default: in a PATH)"
    )
    add_library_options(parser)


def _dedupe(options: argparse.Namespace) -> None:
    from coverid_core.cleanup.actions import apply_cleanup, plan_cleanup
    from coverid_core.reports import Request, applied_output, plan_output

    request = Request(None, frozenset(), options.break_compilations, options.other_masters)
    with folders_from(options, options.paths) as folders:
        if options.quarantine:
            folders.cleanup.quarantine = absolute_path(path_text(options.quarantine))
        warn_of_skipped(folders.refresh())
        if options.apply:
            show(applied_output(apply_cleanup(folders, request), "coverid", options.json))
        else:
            show(plan_output(plan_cleanup(folders, request), options.json))


def _restore_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "which",
        nargs="*",
        metavar="BATCH",
        help="the number of a clean-up, or a folder for its latest (default: the latest of all)",
    )
    add_library_options(parser)


def _restore(options: argparse.Namespace) -> None:
    from coverid_core.cleanup.actions import restore_cleanup
    from coverid_core.reports import restored_output

    numbers = [int(word) for word in options.which if word.isdecimal() and len(word) < 19]
    under = [absolute_path(path_text(word)) for word in options.which if not word.isdecimal()]
    if len(numbers) > 1 or len(numbers) + len(under) < len(options.which):
        raise UsageError("expected the number of one clean-up")
    if missing := [folder for folder in under if not os.path.isdir(folder)]:
        raise UsageError(f"expected the number of a clean-up or a folder, not {missing[0]}")
    with folders_from(options, []) as folders:
        restored = restore_cleanup(folders, numbers[0] if numbers else None, under=under)
    show(restored_output(restored, options.json))
    for path, why in restored.failed.items():
        warn(f"could not restore {path}: {why}")
    if restored.failed:
        raise CoveridError(f"`coverid restore {restored.batch}` tries those again")


COMMANDS = {
    "dedupe": Command("Plan the removal of spare copies, or apply it.", _dedupe_arguments, _dedupe),
    "restore": Command("Take back a clean-up.", _restore_arguments, _restore),
}
