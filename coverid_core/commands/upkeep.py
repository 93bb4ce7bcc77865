"""``status``, ``prune`` and ``recover``."""

from __future__ import annotations

from coverid_core.commands.console import say, show
from coverid_core.commands.front_end import FrontEnd, Options
from coverid_core.reports import counted, disk_space, skipped_files, to_json


def status(front: FrontEnd, options: Options, words: list[str]) -> None:
    catalogue, untagged = front.library.catalogue, front.untagged()
    found, cache = catalogue.status(front.select([])), str(catalogue.cache.path)
    if options.json:
        record = {
            "analysed": len(found.analysed),
            "pending": len(found.pending),
            "skipped": skipped_files(found.skipped),
            "untagged": untagged,
            "cache": {"path": cache, "tracks": found.cached_tracks, "bytes": found.cache_bytes},
        }
        show([to_json(record)])
        return
    advice = f" (run `{front.scan_command}`)" if found.pending else ""
    say(f"analysed  {len(found.analysed):,}")
    say(f"pending   {len(found.pending):,}{advice}")
    say(f"skipped   {len(found.skipped):,}")
    for path, reason in sorted(found.skipped.items()):
        say(f"  {path}: {reason}")
    if untagged:
        say(f"untagged  {untagged:,} (`{front.scan_command} -w` writes their tags)")
    size = f"{disk_space(found.cache_bytes)} for {counted(found.cached_tracks, 'track')}"
    say(f"cache     {size}, in {cache}")


def prune(front: FrontEnd, options: Options, words: list[str]) -> None:
    dropped, outcome = front.library.catalogue.prune(front.select([]))
    front.library.publish(outcome)
    done = f"Dropped {counted(dropped, 'track')} from the cache."
    show([to_json({"dropped": dropped}) if options.json else done])


def recover(front: FrontEnd, options: Options, words: list[str]) -> None:
    done = front.user_file.start_afresh() if options.afresh else front.user_file.restore()
    if options.json:
        show([to_json({"done": done})])
    else:
        say(done)
    # At once, or an id that is given out next could equal one that is left in a field.
    front.publish_all()
