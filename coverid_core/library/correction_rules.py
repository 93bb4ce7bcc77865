"""Add corrections to the user file, keeping them free of contradictions."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence

from coverid_core.errors import CorrectionError
from coverid_core.library.stores import Stores
from coverid_core.sets.contradictions import ContradictionError, Standing, superseded_by
from coverid_core.sets.corrections import KINDS, Correction
from coverid_core.sets.graph import Partition
from coverid_core.store.user_data import UserData
from coverid_core.types import Grouping


def make(
    stores: Stores, corrections: Sequence[Correction], grouping: Grouping
) -> tuple[list[Correction], list[Correction]]:
    """Store corrections. Returns what was added, and the corrections that were replaced.

    `grouping` is that of their tracks, as it was before.
    """
    for correction in corrections:
        if correction.kind not in KINDS or correction.meaning.sides != len(correction.sides):
            kinds = ", ".join(f"{name} with {kind.sides}" for name, kind in KINDS.items())
            raise CorrectionError(f"a correction is one of these, with so many tracks: {kinds}")
        if (correction.at is None) != (correction.meaning.played is None):
            raise CorrectionError(
                f"{correction.kind} {'takes no' if correction.at else 'needs a'} time"
            )
    earlier = _by_statement(stores.user.corrections())
    new = {
        statement: correction
        for statement, correction in _by_statement(corrections).items()
        if statement not in earlier or correction.meaning.latest_counts
    }
    dropped = [earlier[statement] for statement in new if statement in earlier]
    dropped += _superseded(stores, [*new.values()], [*earlier.values()], grouping)
    stores.user.drop_corrections(dropped)
    return list(map(stores.user.add_correction, new.values())), dropped


def add_all(stores: Stores, rows: Mapping[int, Correction], grouping: Grouping) -> list[Correction]:
    """Add the corrections of a file, by row number. None may overrule one that is there."""
    earlier = _by_statement(stores.user.corrections())
    new = [each for said, each in _by_statement(rows.values()).items() if said not in earlier]
    try:
        for old, opposite in _superseded(stores, new, [*earlier.values()], grouping).items():
            raise ContradictionError(opposite, f"it contradicts {old}")
    except ContradictionError as error:
        row = next(row for row, correction in rows.items() if correction == error.correction)
        raise CorrectionError(f"row {row}: {error}; nothing was imported") from error
    return list(map(stores.user.add_correction, new))


def numbered(user: UserData, number: int | None) -> Correction:
    """The correction with this number, or else the latest."""
    matching = [old for old in user.corrections() if number in (None, old.number)]
    if not matching:
        raise CorrectionError(
            "there is no correction to undo"
            if number is None
            else f"there is no correction {number}"
        )
    return matching[-1]


def _by_statement(corrections: Iterable[Correction]) -> dict[Hashable, Correction]:
    """The first of those that say the same."""
    found: dict[Hashable, Correction] = {}
    for correction in corrections:
        found.setdefault((correction.kind, correction.audio_keys, correction.at), correction)
    return found


def _superseded(
    stores: Stores, new: Sequence[Correction], earlier: Sequence[Correction], grouping: Grouping
) -> dict[Correction, Correction]:
    heard = Partition()
    for link in grouping.links:
        if link.duplicate:
            heard.join(link.a, link.b)
    opposable = (
        c for c in (*earlier, *new) if c.meaning.sides == 2 or c.meaning.container is not None
    )
    keys = {key for c in opposable for key in c.audio_keys}
    tracks = stores.known_audio().stand_ins(keys)
    standing = {
        key: Standing(identity.recording, heard.leader(tracks[key]) if key in tracks else None)
        for key, identity in stores.user.identities(keys).items()
    }
    return superseded_by(new, earlier, standing)
