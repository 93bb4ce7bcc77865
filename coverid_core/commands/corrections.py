"""The commands that make corrections, and those that manage them."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from coverid_core import library
from coverid_core.api import path_text
from coverid_core.audio.formats import Entry
from coverid_core.commands.console import show, warn
from coverid_core.commands.front_end import FrontEnd, NamedTrack, Options
from coverid_core.errors import CoveridError, UsageError
from coverid_core.library import timeline_corrections as timelines
from coverid_core.library.corrections import correct_all
from coverid_core.reports import (
    correction_changes,
    correction_lines,
    corrections_json,
    counted,
    to_json,
    write_output,
)
from coverid_core.sets import corrections as kinds
from coverid_core.sets.roles import release_date
from coverid_core.sets.takes import take_of
from coverid_core.sets.times import parse_at
from coverid_core.types import At


def link(front: FrontEnd, options: Options, words: list[str]) -> None:
    if options.same_recording and options.different_recording:
        raise UsageError("choose one of --same-recording and --different-recording")
    kind = kinds.DIFFERENT_RECORDING if options.different_recording else kinds.LINK
    kind = kinds.SAME_RECORDING if options.same_recording else kind
    if options.at is not None and kind != kinds.LINK:
        raise UsageError("--at goes with neither --same-recording nor --different-recording")
    at, tracks = _time(options), _taken_in(front, front.pair(words))
    if kind == kinds.SAME_RECORDING or not (sides := _container_and_song(front, tracks, at)):
        _correct(front, kind, tracks)
    elif at:
        _publish(front, timelines.name_song(front.library, *sides, at))
    else:
        name = next(track.name for track in tracks if track.path == sides[0])
        raise UsageError(
            f"{name} holds several songs: say when this one is played, with --at TIME,"
            f" or else use `{front.program} one-song` first"
        )


def unlink(front: FrontEnd, options: Options, words: list[str]) -> None:
    at, tracks = _time(options), _taken_in(front, front.pair(words))
    if sides := _container_and_song(front, tracks, at):
        _publish(front, timelines.reject_song(front.library, *sides, at))
    else:
        _correct(front, kinds.UNLINK, tracks)


def _time(options: Options) -> At | None:
    return None if options.at is None else parse_at(options.at)


def _container_and_song(
    front: FrontEnd, tracks: Sequence[NamedTrack], at: At | None
) -> tuple[str, str] | None:
    """Their paths, if the two are that. The container need not be in the library."""
    paths, catalogue = [track.path for track in tracks], front.library.catalogue
    if at:
        long, song = timelines.longest_first(catalogue, paths)
        return long, song
    if len(containers := timelines.holding_songs(catalogue, paths)) == 1:
        return containers[0], paths[paths[0] == containers[0]]
    return None


def original(front: FrontEnd, options: Options, words: list[str]) -> None:
    if front.sees_all_sets and not os.path.isfile(words[0]):
        front.require_user_file()
        if chosen := _one_of_each_set(front.library, front.select(words)):
            wanted = [(kinds.ORIGINAL, [(each.path, each.name)]) for each in chosen]
            _publish(front, correct_all(front.library.catalogue, wanted))
            return
    [track] = _taken_in(front, [front.track(words)])
    placement = _correct(front, kinds.ORIGINAL, [track]).placements.get(track.path)
    if front.sees_all_sets and placement and placement.cover_set is None:
        warn(f"{track.name} is in no cover set; it will be the original once it is in one")


def _one_of_each_set(music: library.MusicLibrary, paths: Sequence[str]) -> list[Entry]:
    """Where several match in one set: the earliest studio take."""
    places, chosen = music.catalogue.placements(paths), dict[int, Entry]()
    entries = [
        each.as_heard(places[each.path]) for each in music.entries(paths) if each.path in places
    ]
    for entry in sorted(entries, key=lambda e: (bool(take_of([e.info])), release_date(e.info))):
        if (cover_set := places[entry.path].cover_set) is not None:
            chosen.setdefault(cover_set, entry)
    return list(chosen.values())


def container(front: FrontEnd, options: Options, words: list[str]) -> None:
    _correct(front, kinds.CONTAINER, _taken_in(front, [front.track(words)]))


def one_song(front: FrontEnd, options: Options, words: list[str]) -> None:
    _correct(front, kinds.ONE_SONG, _taken_in(front, [front.track(words)]))


def ignore(front: FrontEnd, options: Options, words: list[str]) -> None:
    front.require_user_file()
    paths = front.select(words)
    front.take_in(paths)
    _publish(front, library.ignore(front.library, paths, undo=options.undo))


def listing(front: FrontEnd, options: Options, words: list[str]) -> None:
    listed = front.corrections()
    show([corrections_json(listed)] if options.json else correction_lines(listed))
    if not listed and not options.json:
        warn("you have made no corrections")
    if not all(entry for _, entries in listed for entry in entries):
        warn(
            "a track that is not found has left the library or is missing from the cache;"
            f" its corrections are kept, and `{front.scan_command}` looks for it"
        )


def undo(front: FrontEnd, options: Options, words: list[str]) -> None:
    if words and not (words[0].isdecimal() and len(words[0]) < 19):
        raise UsageError(f"expected a number from `{front.program} corrections`, not {words[0]!r}")
    _publish(front, library.undo_correction(front.library.catalogue, *map(int, words)))


def export(front: FrontEnd, options: Options, words: list[str]) -> None:
    front.check_outputs(words)
    data = library.export_corrections(front.user_file)
    if words:
        write_output(words[0], data)
    else:
        sys.stdout.buffer.write(data)


def import_(front: FrontEnd, options: Options, words: list[str]) -> None:
    front.require_user_file()
    front.make_ready()
    outcome = library.import_corrections(front.library, path_text(words[0]))
    front.library.publish(outcome)
    imported = f"Imported {counted(len(outcome.added), 'new correction')}."
    show([to_json({"added": _numbers(outcome.added)}) if options.json else imported])


def _taken_in(front: FrontEnd, tracks: list[NamedTrack]) -> list[NamedTrack]:
    """Have those analysed and matched that the library has."""
    front.require_user_file()
    paths = [track.path for track in tracks]
    front.take_in([entry.path for entry in front.library.entries(paths)] or paths)
    return tracks


def _correct(front: FrontEnd, kind: str, tracks: Sequence[NamedTrack]) -> library.Outcome:
    paths = [track.path for track in tracks]
    names = {entry.path: entry.name for entry in front.library.entries(paths)}
    for path in set(paths) - names.keys():
        raise CoveridError(f"{path} is not in the library")
    outcome = library.correct(
        front.library.catalogue, kind, [(path, names[path]) for path in paths]
    )
    _publish(front, outcome)
    return outcome


def _publish(front: FrontEnd, outcome: library.Outcome) -> None:
    front.library.publish(outcome)
    if front.options.json:
        show([to_json({"added": _numbers(outcome.added), "dropped": _numbers(outcome.dropped)})])
    else:
        show(correction_changes(outcome.added, outcome.dropped))


def _numbers(corrections: Sequence[kinds.Correction]) -> list[int]:
    return [correction.number for correction in corrections]
