"""Settle which links are duplicates, by playing each copy against the best one.

Matching goes by fingerprints, which miss a short edit and can reject another master.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from coverid_core.audio.quality import OTHER_ONSETS, CopyCheck, Likeness
from coverid_core.duplicates.copy_checks import (
    UNREADABLE,
    cached_checks,
    check_pairs,
    remember_check,
)
from coverid_core.duplicates.keepers import Candidate, Keepers
from coverid_core.duplicates.suspects import suspect_groups
from coverid_core.library.workspace import Workspace
from coverid_core.model.manifest import EDIT_SCORE, MAYBE_DUPLICATE
from coverid_core.model.odds import MOST_SHOWN
from coverid_core.sets.graph import Partition
from coverid_core.settings import DEFAULT_MEASURE
from coverid_core.types import Evidence, Link, Pair, Relation, linked_tracks

_MAX_TEMPO_DIFFERENCE = 0.03


def settle_duplicates(space: Workspace, around: Collection[int] | None) -> set[int]:
    """Correct the stored links near some tracks, or all. Returns the tracks that this affects."""
    scores = space.collection.scores
    links = _suspects_around(space, around)
    paths = _files_of(space, linked_tracks(links))

    def edited(pairs: list[Pair]) -> set[Pair]:
        checks = check_pairs(space.analyser, pairs, paths)
        return {pair for pair in pairs if checks[pair].likeness is Likeness.EDITED}

    candidates = [
        [Candidate(track, paths[track]) for track in sorted(group) if track in paths]
        for group in suspect_groups(links, edited)
    ]
    keeper_of = {
        each.candidate.track: recording[0].candidate.track
        for recordings in Keepers(
            space.analyser, [c for c in candidates if len(c) > 1]
        ).recordings()
        for recording in recordings
        for each in recording
    }
    changed = list(_corrected(space, links, keeper_of))
    if changed:
        with scores.transaction():
            members = scores.statistics(linked_tracks(changed))  # others may have removed some
            scores.put(
                {}, {}, [link for link in changed if link.a in members and link.b in members]
            )
    return linked_tracks(changed)


def settled(
    space: Workspace, links: Sequence[Link], paths: Mapping[int, str]
) -> list[tuple[Link, CopyCheck | None]]:
    """The same for links that are not stored, each with its check if it needed one.

    ``paths`` has the files of the tracks that are not in the library.
    """
    suspects = {(link.a, link.b) for link in _suspects(space, links)}
    files = _files_of(space, {track for pair in suspects for track in pair}) | dict(paths)
    checks = check_pairs(space.analyser, suspects, files)
    results = []
    for link in links:
        check = checks.get((link.a, link.b))
        if check and check != UNREADABLE:
            link = _as(space, link, duplicate=check.likeness is not Likeness.EDITED)
        results.append((link, check))
    return results


def _suspects_around(space: Workspace, around: Collection[int] | None) -> list[Link]:
    scores = space.collection.scores
    if around is None:
        return _suspects(space, scores.links_in_one_key(MAYBE_DUPLICATE))
    links: dict[Pair, Link] = {}
    seen: set[int] = set()
    fresh = set(around)
    while fresh:
        seen |= fresh
        found = _suspects(space, scores.links_of(fresh, MAYBE_DUPLICATE))
        links |= {(link.a, link.b): link for link in found}
        fresh = linked_tracks(found) - seen
    return list(links.values())


def _suspects(space: Workspace, links: Iterable[Link]) -> list[Link]:
    """The links whose two tracks have their onsets at the same times. Reads no audio."""
    duplicates, maybe = [], {}
    for link in links:
        passage = link.passage
        if link.duplicate:
            duplicates.append(link)
        elif (
            link.relation is Relation.VERSION
            and max(link.score, link.evidence.harmony or 0) >= MAYBE_DUPLICATE
            and not passage.key_shift
            and abs(passage.tempo_ratio - 1) <= _MAX_TEMPO_DIFFERENCE
        ):
            maybe[min(link.a, link.b), max(link.a, link.b)] = link
    checks = cached_checks(space.analyser, {a for a, _ in maybe})
    for pair in maybe.keys() - checks.keys():
        from coverid_core.fingerprint.compare import shared_onsets

        if shared_onsets(*map(space.cache.features, pair)) is None:
            checks[pair] = OTHER_ONSETS
            remember_check(space.analyser, pair, OTHER_ONSETS)
    return duplicates + [link for pair, link in maybe.items() if checks.get(pair) != OTHER_ONSETS]


def _files_of(space: Workspace, tracks: Collection[int]) -> dict[int, str]:
    """One file of each track: of several, one that is there."""
    held = defaultdict(list)
    for path, track in sorted(space.holdings.paths_of(tracks).items()):
        held[track].append(path)
    return {
        track: next(filter(os.path.exists, paths[:-1]), paths[-1]) for track, paths in held.items()
    }


def _corrected(
    space: Workspace, links: Sequence[Link], keeper_of: Mapping[int, int]
) -> Iterable[Link]:
    """A link to a track that could not be measured stays as it is."""
    recordings = Partition(())
    for link in links:
        if link.a in keeper_of and link.b in keeper_of:
            duplicate = keeper_of[link.a] == keeper_of[link.b]
            if duplicate:
                recordings.join(link.a, link.b)
            if duplicate != link.duplicate:
                yield _as(space, link, duplicate=duplicate)
    # A copy may have been tied to its keeper only through a track that is now a version.
    for track, keeper in keeper_of.items():
        if recordings.leader(keeper) != recordings.leader(track):
            recordings.join(track, keeper)
            yield Link(track, keeper, EDIT_SCORE, Relation.DUPLICATE)


def _as(space: Workspace, link: Link, *, duplicate: bool) -> Link:
    if duplicate:
        return replace(link, relation=Relation.DUPLICATE, probability=1.0, confidence=1.0)
    if not link.duplicate:
        return link
    # The same onsets show one performance, even in music whose harmony says little.
    strength = max(link.score, EDIT_SCORE)
    return replace(
        link,
        relation=Relation.VERSION,
        score=strength if space.settings.measure == DEFAULT_MEASURE else link.score,
        evidence=Evidence(strength),
        probability=MOST_SHOWN,
        confidence=MOST_SHOWN,
    )
