"""Import a file of corrections, whether exported, handed over by a saved page, or typed."""

from __future__ import annotations

import logging
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import replace

from coverid_core.audio.discover import absolute_path
from coverid_core.files.access import system_path
from coverid_core.library.corrections import add_corrections
from coverid_core.library.music_library import MusicLibrary
from coverid_core.library.outcome import Outcome
from coverid_core.sets.corrections import KEEP, CorrectedTrack, Correction
from coverid_core.store.corrections_csv import Side, read_corrections, row_error

_log = logging.getLogger("coverid_core")


def import_corrections(library: MusicLibrary, path: str) -> Outcome:
    """Add all of the file's corrections, or none if any row is wrong."""
    rows = read_corrections(path)
    first_row = {side: number for number, row in reversed(rows.items()) for side in row.sides}
    is_export = all(isinstance(side, CorrectedTrack) and side.anchor for side in first_row)
    user_file = library.catalogue.user_file
    if rows and is_export and user_file and user_file.loss():  # an export can take its place
        _log.warning("%s", user_file.start_afresh())
    typed = {side: row for side, row in first_row.items() if not isinstance(side, CorrectedTrack)}
    doubt = next((row.doubt for row in rows.values()), "")
    found = _typed_tracks(library, typed, os.path.dirname(absolute_path(path)), doubt)
    found |= _with_anchors(library, [s for s in first_row if isinstance(s, CorrectedTrack)])

    def track(kind: str, side: Side) -> CorrectedTrack:
        """A keeper goes by its path, which tells it from other files with the same audio."""
        return (
            replace(found[side], name=side)
            if kind == KEEP and isinstance(side, str)
            else found[side]
        )

    return add_corrections(
        library.catalogue,
        {
            number: Correction(row.kind, tuple(track(row.kind, s) for s in row.sides), at=row.at)
            for number, row in rows.items()
        },
    )


def _with_anchors(library: MusicLibrary, sides: list[CorrectedTrack]) -> dict[Side, CorrectedTrack]:
    """A saved page leaves the anchors out, as they would double its size."""
    cache = library.catalogue.cache
    tracks = cache.tracks_with({side.audio_key for side in sides if not side.anchor})
    anchors = dict(cache.anchors(tracks.values()))
    return {
        side: replace(side, anchor=side.anchor or anchors.get(tracks.get(side.audio_key, 0), b""))
        for side in sides
    }


def _typed_tracks(
    library: MusicLibrary, rows: Mapping[int | str, int], folder: str, doubt: str
) -> dict[Side, CorrectedTrack]:
    """The audio that each id or path stands for. `rows` has the row that first names it."""
    catalogue = library.catalogue
    by_id = library.paths_of_ids([side for side in rows if isinstance(side, int)])
    held = catalogue.paths() if rows else {}
    paths: dict[int | str, str] = {}
    for side, row in sorted(rows.items(), key=lambda item: item[1]):
        if isinstance(side, str):
            paths[side] = _file_named(side, folder, held, row, doubt)
        elif side in by_id:
            paths[side] = by_id[side]
        else:
            raise row_error(row, f"the library has no track with the id {side}")
    # A file that is out of reach is taken for what it last held.
    analysis = catalogue.analyse(set(paths.values()))
    tracks = {path: held[path] for path in analysis.unreadable if path in held} | analysis.tracks
    for side, path in paths.items():
        if path not in tracks:
            raise row_error(rows[side], f"{path}: {analysis.skipped[path]}")
    keys = catalogue.cache.audio_keys(tracks.values())
    anchors = dict(catalogue.cache.anchors(tracks.values()))
    names = {entry.path: entry.name for entry in library.entries(tracks)}
    return {
        side: CorrectedTrack(
            keys[tracks[path]], anchors[tracks[path]], names.get(path, os.path.basename(path))
        )
        for side, path in paths.items()
    }


def _file_named(typed: str, folder: str, held: Mapping[str, int], row: int, doubt: str) -> str:
    """A relative path starts at the corrections file, or else where the command is run."""
    # Editors and file systems differ on how accents are written, and Windows on slashes.
    forms = [typed, *(unicodedata.normalize(form, typed) for form in ("NFC", "NFD"))]
    forms += [form.replace("\\", "/") for form in forms]
    for start in (folder, ""):
        for form in forms:
            path = absolute_path(os.path.join(start, os.path.expanduser(form)))
            if path in held or os.path.isfile(system_path(path)):
                return path
    raise row_error(row, f"{typed[:200]!r} is neither an id nor the path of a file{doubt}")
