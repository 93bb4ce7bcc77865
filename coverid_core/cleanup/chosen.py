"""The copies that the user has chosen to keep. Each choice is a correction."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from pathlib import PurePath

from coverid_core.library.catalogue import Catalogue
from coverid_core.library.corrections import change_corrections, corrected_tracks
from coverid_core.library.outcome import Outcome
from coverid_core.sets.corrections import KEEP, Correction


def chosen_keepers(catalogue: Catalogue) -> dict[str, Correction]:
    """By path. A correction is about audio, and has the file's path of the time for its name.

    Of several files with that very audio it means the one whose path ends most like that name,
    so it outlasts a move. If none does, it means all of them.
    """
    made = [each for each in catalogue.user.corrections() if each.kind == KEEP]
    if not made:
        return {}
    with catalogue.cache.guard():
        tracks = catalogue.cache.tracks_with({each.sides[0].audio_key for each in made})
        paths = defaultdict(list)
        for path, track in catalogue.paths_of(tracks.values()).items():
            paths[track].append(path)
    chosen: dict[str, Correction] = {}
    for correction in made:
        [side] = correction.sides
        likeness = {p: _common_end(p, side.name) for p in paths[tracks.get(side.audio_key, 0)]}
        chosen |= {p: correction for p in likeness if likeness[p] == max(likeness.values())}
    return chosen


def choose_keepers(
    catalogue: Catalogue, keepers: Collection[str], among: Collection[str]
) -> Outcome:
    """Make the corrections, in the place of any that chose others of these copies."""
    earlier = {each for path, each in chosen_keepers(catalogue).items() if path in among}
    sides = corrected_tracks(catalogue, {path: path for path in keepers}).values()
    return change_corrections(catalogue, [Correction(KEEP, (s,)) for s in sides], list(earlier))


def _common_end(a: str, b: str) -> int:
    pairs = zip(reversed(PurePath(a).parts), reversed(PurePath(b).parts), strict=False)
    same = [own == other for own, other in pairs]
    return [*same, False].index(False)
