"""Settle which links are duplicates, by playing each copy against the best one.

Matching goes by fingerprints, which miss a short edit and can reject another master.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from coverid_core.analysis.analyser import Analyser
from coverid_core.audio.formats import is_chroma_file
from coverid_core.audio.quality import OTHER_ONSETS, CopyCheck, Likeness
from coverid_core.duplicates.copy_checks import (
    UNREADABLE,
    cached_checks,
    check_pairs,
    remember_check,
)
from coverid_core.duplicates.keepers import Candidate, Keepers
from coverid_core.duplicates.suspects import suspect_groups
from coverid_core.model.manifest import EDIT_SCORE, MAYBE_DUPLICATE
from coverid_core.model.odds import MOST_SHOWN
from coverid_core.sets.graph import Partition
from coverid_core.store.holdings import Holdings
from coverid_core.store.scores import DUPLICATE_STRENGTH, Scores, stored_strength
from coverid_core.types import Evidence, Link, Pair, Relation, linked_tracks

_MAX_TEMPO_DIFFERENCE = 0.03


def settle_duplicates(
    analyser: Analyser, scores: Scores, holdings: Holdings, queued: Collection[int]
) -> set[int]:
    """Store which links near these tracks are duplicates. Returns the unreadable tracks."""
    links = _suspects_around(analyser, scores, queued)
    paths = _files_of(holdings, linked_tracks(links))

    def edited(pairs: list[Pair]) -> set[Pair]:
        checks = check_pairs(analyser, pairs, paths)
        return {pair for pair in pairs if checks[pair].likeness is Likeness.EDITED}

    candidates = [
        [Candidate(track, paths[track]) for track in sorted(group) if track in paths]
        for group in suspect_groups(links, edited)
    ]
    candidates = [group for group in candidates if len(group) > 1]
    keeper_of = {
        each.candidate.track: recording[0].candidate.track
        for recordings in Keepers(analyser, candidates).recordings()
        for recording in recordings
        for each in recording
    }
    scores.put_copy_verdicts({*queued, *linked_tracks(links)}, _strengths(links, keeper_of))
    checkable = ([each for each in own if not is_chroma_file(each.path)] for own in candidates)
    failed = (own for own in checkable if any(each.track not in keeper_of for each in own))
    return {each.track for group in failed for each in group}


def settled(
    analyser: Analyser, holdings: Holdings, links: Sequence[Link], paths: Mapping[int, str]
) -> list[tuple[Link, CopyCheck | None]]:
    """The same for links that are not stored, each with its check if it needed one.

    ``paths`` has the files of the tracks that are not in the library.
    """
    suspects = {(link.a, link.b) for link in _suspects(analyser, links)}
    files = _files_of(holdings, {track for pair in suspects for track in pair}) | dict(paths)
    checks = check_pairs(analyser, suspects, files)
    results = []
    for link in links:
        check = checks.get((link.a, link.b))
        if check and check != UNREADABLE:
            link = _as(link, duplicate=check.likeness is not Likeness.EDITED)
        results.append((link, check))
    return results


def _suspects_around(analyser: Analyser, scores: Scores, around: Collection[int]) -> list[Link]:
    links: dict[Pair, Link] = {}
    seen: set[int] = set()
    fresh = set(around)
    while fresh:
        seen |= fresh
        found = _suspects(analyser, scores.measured_links_of(fresh, MAYBE_DUPLICATE))
        links |= {(link.a, link.b): link for link in found}
        fresh = linked_tracks(found) - seen
    return [links[pair] for pair in sorted(links)]


def _suspects(analyser: Analyser, links: Iterable[Link]) -> list[Link]:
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
    checks = cached_checks(analyser, {a for a, _ in maybe})
    for pair in maybe.keys() - checks.keys():
        from coverid_core.fingerprint.compare import shared_onsets

        if shared_onsets(*map(analyser.cache.features, pair)) is None:
            checks[pair] = OTHER_ONSETS
            remember_check(analyser, pair, OTHER_ONSETS)
    return duplicates + [link for pair, link in maybe.items() if checks.get(pair) != OTHER_ONSETS]


def _files_of(holdings: Holdings, tracks: Collection[int]) -> dict[int, str]:
    """One file of each track: of several, one that is there."""
    held = defaultdict(list)
    for path, track in sorted(holdings.paths_of(tracks).items()):
        held[track].append(path)
    return {
        track: next(filter(os.path.exists, paths[:-1]), paths[-1]) for track, paths in held.items()
    }


def _strengths(links: Sequence[Link], keeper_of: Mapping[int, int]) -> dict[Pair, float]:
    """What the checks make of each link. One to a track that could not be heard is left out."""
    recordings, strengths = Partition(), {}
    for link in links:
        if link.a in keeper_of and link.b in keeper_of:
            duplicate = keeper_of[link.a] == keeper_of[link.b]
            if duplicate:
                recordings.join(link.a, link.b)
            strengths[link.a, link.b] = stored_strength(_as(link, duplicate=duplicate))
    # A copy may have been tied to its keeper only through a track that is now a version.
    for track, keeper in sorted(keeper_of.items()):
        if recordings.leader(keeper) != recordings.leader(track):
            recordings.join(track, keeper)
            strengths[min(track, keeper), max(track, keeper)] = DUPLICATE_STRENGTH
    return strengths


def _as(link: Link, *, duplicate: bool) -> Link:
    if duplicate:
        return replace(link, relation=Relation.DUPLICATE, probability=1.0, confidence=1.0)
    if not link.duplicate:
        return link
    # The same onsets show one performance, even in music whose harmony says little.
    return replace(
        link,
        relation=Relation.VERSION,
        evidence=Evidence(max(link.score, EDIT_SCORE)),
        probability=MOST_SHOWN,
        confidence=MOST_SHOWN,
    )
