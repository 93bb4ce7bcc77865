"""Compare two files of which either may hold several songs, and so be no song's version."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from coverid_core.audio.listing import read_listing
from coverid_core.containers.catalogue import Verdict
from coverid_core.containers.listed_titles import listed_of
from coverid_core.containers.timeline import Played
from coverid_core.library.catalogue import Catalogue
from coverid_core.reports.assemble import comparison_of
from coverid_core.reports.model import Comparison
from coverid_core.types import Evidence, Link, Passage

_VERDICTS = {(True, False): "contains", (False, True): "contained", (True, True): "overlap"}


def comparison_with_containers(
    catalogue: Catalogue, link: Link, paths: Mapping[int, str]
) -> Comparison:
    """A link covers the best ten minutes, so the whole of a container is searched for the song."""
    if link.duplicate:
        return comparison_of(link, catalogue.settings)
    a, b = (_judge(catalogue, side, paths[side.a]) for side in (link, link.reversed()))
    if a.is_container and not b.is_container and a.timeline:
        link = _as_played(link, a.timeline)
    elif b.is_container and not a.is_container and b.timeline:
        link = _as_played(link.reversed(), b.timeline).reversed()
    comparison = comparison_of(link, catalogue.settings)
    if comparison.verdict == "unrelated":
        return comparison
    return replace(comparison, verdict=_VERDICTS.get((a.is_container, b.is_container), "version"))


def _judge(catalogue: Catalogue, link: Link, path: str) -> Verdict:
    """Of the track ``link.a``. What the library knows of it outranks what one song can show."""
    if (containers := catalogue.containers) is None:
        return Verdict(False, [])
    is_member = link.a in catalogue.collection.members()
    if link.a not in (
        catalogue.corrected().containers() if is_member else containers.suspects({link.a}, [link])
    ):
        return Verdict(False, [])
    listing = read_listing(path, containers.stored.durations([link.a])[link.a])
    verdict = containers.verdict_by_one_song(link.a, listed_of(listing.tracks), link.b)
    return verdict._replace(is_container=is_member or verdict.is_container)


def _as_played(link: Link, timeline: list[Played]) -> Link:
    """The link from a container to a song, for the surest performance of it."""
    found, confidence = max(timeline, key=lambda played: played.confidence)
    from_song = Passage(found.track_seconds, found.seconds, found.key_shift, found.tempo_ratio)
    # The very recording is told by its landmarks, and has no score of its own.
    score = link.score if found.same_recording else found.harmony
    return replace(
        link,
        score=score,
        passages=(from_song.reversed(),),
        evidence=Evidence(harmony=score),
        confidence=confidence,
    )
