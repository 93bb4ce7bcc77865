"""``beet coverid dedupe`` and ``restore``."""

from __future__ import annotations

from optparse import Values

from beets.library import Library

from beetsplug.coverid.commands.running import expect, open_session, selected_rows
from beetsplug.coverid.output import show, warn, warn_of_files
from coverid_core.cleanup.actions import apply_cleanup, plan_cleanup, restore_cleanup
from coverid_core.errors import CoveridError, UsageError
from coverid_core.reports import Request, applied_output, plan_output, restored_output


def dedupe(lib: Library, options: Values, terms: list[str]) -> None:
    paths = frozenset(row.path for row in selected_rows(lib, terms)) if terms else None
    request = Request(paths, frozenset(), options.break_compilations, options.other_masters)
    with open_session(lib, options) as session:
        if options.apply:
            show(applied_output(apply_cleanup(session, request), "beet coverid", options.json))
            return
        plan = plan_cleanup(session, request)
        show(plan_output(plan, options.json))
        if not (plan.remove or plan.leave or session.catalogue.paths()):
            warn("nothing has been analysed yet: run `beet coverid scan`")


def restore(lib: Library, options: Values, arguments: list[str]) -> None:
    expect(arguments, [0, 1], "the number of a clean-up, or nothing")
    if arguments and not (arguments[0].isdecimal() and len(arguments[0]) < 19):
        raise UsageError(f"expected the number of a clean-up, not {arguments[0]!r}")
    with open_session(lib, options) as session:
        restored = restore_cleanup(session, int(arguments[0]) if arguments else None)
    show(restored_output(restored, options.json))
    warn_of_files("could not restore", restored.failed, "beet coverid restore --json")
    if restored.failed:
        raise CoveridError(f"`beet coverid restore {restored.batch}` tries those again")
