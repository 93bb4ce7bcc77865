"""Make, list and undo corrections. The results follow at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from coverid_core.containers.link_warnings import with_hints
from coverid_core.errors import CorrectionError
from coverid_core.files.access import file_identity
from coverid_core.library import correction_rules
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.engine import Scope
from coverid_core.library.music_library import MusicLibrary
from coverid_core.library.outcome import Outcome
from coverid_core.reports.corrections import Listed
from coverid_core.sets.corrections import IGNORE, CorrectedTrack, Correction
from coverid_core.sets.identities import Identity
from coverid_core.store.corrections_csv import format_corrections
from coverid_core.store.user_file import UserFile

Side = tuple[str, str]
"""A path of the library, and a name to list the correction by."""


def correct(catalogue: Catalogue, kind: str, sides: Sequence[Side]) -> Outcome:
    """Make a correction of one of the `KINDS`.

    The opposite correction of the same two recordings is replaced; any other contradiction raises
    `CorrectionError`. Repeating a link or an unlink adds nothing.
    """
    return correct_all(catalogue, [(kind, sides)])


def correct_all(catalogue: Catalogue, wanted: Sequence[tuple[str, Sequence[Side]]]) -> Outcome:
    """Make several corrections, each a kind and its sides: all, or none if one is refused."""
    names = {path: name for _, sides in wanted for path, name in sides}
    side = corrected_tracks(catalogue, names)
    new = [Correction(kind, tuple(side[path] for path, _ in sides)) for kind, sides in wanted]
    return change_corrections(catalogue, new)


def corrected_tracks(catalogue: Catalogue, names: Mapping[str, str]) -> dict[str, CorrectedTrack]:
    """How a correction would speak of the track at each of these paths."""
    tracks = catalogue.holdings.tracks_at(names)
    members = catalogue.collection.scores.members_among(tracks.values())
    for path, name in names.items():
        if tracks.get(path) not in members:
            reason = catalogue.skipped().get(path, "it has not been scanned")
            raise CorrectionError(f"cannot correct {name!r}: {reason}")
    keys, anchors = catalogue.cache.audio_keys(members), dict(catalogue.cache.anchors(members))
    return {path: CorrectedTrack(keys[t], anchors[t], names[path]) for path, t in tracks.items()}


def change_corrections(
    catalogue: Catalogue, new: Sequence[Correction] = (), undone: Sequence[Correction] = ()
) -> Outcome:
    """Take back some stored corrections, and make others, in one step."""
    keys = {key for each in (*new, *undone) for key in each.audio_keys}
    tracks = catalogue.known_audio().stand_ins(keys)
    grouping = catalogue.survey_tracks(tracks.values()).grouping  # so each has a recording id
    with catalogue.user.transaction():
        catalogue.user.drop_corrections(undone)
        added, replaced = correction_rules.make(catalogue, new, grouping)
    outcome = _follow(catalogue, added, catalogue.paths_of(tracks.values()))
    outcome.added = with_hints(catalogue.containers, added, catalogue.user.corrections(), tracks)
    outcome.dropped = [*undone, *replaced]
    return outcome


def undo_correction(catalogue: Catalogue, number: int | None = None) -> Outcome:
    """Take back the correction with this number, or else the latest."""
    return change_corrections(catalogue, undone=[correction_rules.numbered(catalogue.user, number)])


def add_corrections(catalogue: Catalogue, rows: Mapping[int, Correction]) -> Outcome:
    """Add the corrections of a file, by row number: all, or none if any row is wrong."""
    grouping = catalogue.survey().grouping
    with catalogue.user.transaction():
        catalogue.known_audio().introduce([side for each in rows.values() for side in each.sides])
        added = correction_rules.add_all(catalogue, rows, grouping)
    outcome = _follow(catalogue, added, None)
    outcome.added = added
    return outcome


def _follow(
    catalogue: Catalogue, added: Sequence[Correction], paths: Iterable[str] | None
) -> Outcome:
    # Regrouping parts ignored audio only from the copies that it sees. One in another folder
    # would keep the same id, and be ignored in its stead wherever it is searched alone.
    ignored = catalogue.user.identities(c.sides[0].audio_key for c in added if c.kind == IGNORE)
    if shared := [key for key, own in ignored.items() if _has_copy_elsewhere(catalogue, key, own)]:
        with catalogue.user.fresh_ids("recording") as ids:
            catalogue.user.put_identities({key: Identity(next(ids)) for key in shared})
    try:
        # A short file has not been searched for songs yet.
        searches = any(each.meaning.container or each.meaning.played for each in added)
        return catalogue.work(Scope.ARRIVALS if searches else Scope.EDITS, paths)
    finally:
        if catalogue.backs_up_at_once:
            catalogue.back_up()


def _has_copy_elsewhere(catalogue: Catalogue, audio_key: bytes, identity: Identity) -> bool:
    copies = catalogue.user.of_recordings([identity.recording]).keys() - {audio_key}
    tracks = set(catalogue.cache.tracks_with(copies).values())
    tracks -= catalogue.collection.scores.members_among(tracks)
    return any(map(file_identity, catalogue.holdings.paths_anywhere(tracks)))


def corrections_with_paths(catalogue: Catalogue) -> list[tuple[Correction, tuple[str | None, ...]]]:
    """Oldest first, each with a path for each side, or None while that recording is absent."""
    made = catalogue.user.corrections()
    tracks = catalogue.known_audio().stand_ins({key for each in made for key in each.audio_keys})
    made = with_hints(catalogue.containers, made, made, tracks)
    path_of = {track: path for path, track in catalogue.paths_of(set(tracks.values())).items()}
    paths = {key: path_of.get(track) for key, track in tracks.items()}
    return [(each, tuple(paths.get(side.audio_key) for side in each.sides)) for each in made]


def export_corrections(user_file: UserFile) -> bytes:
    """All corrections as CSV. It needs no cache, so it works whatever state that is in."""
    with user_file.open() as user:
        return format_corrections(user.corrections())


def list_corrections(library: MusicLibrary) -> list[Listed]:
    """All corrections, oldest first, with the files that they are about."""
    made = corrections_with_paths(library.catalogue)
    present = {path for _, paths in made for path in paths if path}
    entries = {entry.path: entry for entry in library.entries(present)}
    return [(each, tuple(entries.get(path or "") for path in paths)) for each, paths in made]


def ignore(library: MusicLibrary, paths: Iterable[str], *, undo: bool = False) -> Outcome:
    """Leave these tracks out of all results or, with `undo`, take them in again."""
    catalogue = library.catalogue
    tracks = catalogue.holdings.tracks_at(paths)
    if undo:
        wanted = set(tracks.values())
        made = catalogue.corrected().in_force
        ignoring = [each for each, own in made.items() if each.kind == IGNORE and own[0] in wanted]
        if not ignoring:
            raise CorrectionError("none of those tracks is ignored")
        return change_corrections(catalogue, undone=ignoring)
    if not tracks:
        raise CorrectionError("none of those files can be used, so they are left out already")
    return correct_all(catalogue, [(IGNORE, [(e.path, e.name)]) for e in library.entries(tracks)])
