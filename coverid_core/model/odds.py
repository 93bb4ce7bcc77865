"""From the evidence of the audio to the chance that two tracks are one song.

Evidence is a log-likelihood ratio. Adding the log-odds that any two tracks of this library are one
song gives the log-odds of the pair, so a larger library needs stronger evidence.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from coverid_core.model.manifest import (
    CLEAR_SHARE,
    LEAST_HARMONY_WITH_WORDS,
    LEAST_HINTED_EVIDENCE,
    MOST_VERSIONS,
    NAMESAKE_CHANCE,
    SMALL_LIBRARY,
)
from coverid_core.types import Evidence, Link

MOST_ODDS = 30.0
"""Beyond this a chance could not be told from 1."""

MOST_SHOWN = 0.9999
"""Certainty is shown only for a duplicate or for the user's own link."""


def chance(odds: float) -> float:
    """The probability for these log-odds."""
    return 1 / (1 + math.exp(-max(odds, -MOST_ODDS)))


_LEAST_CHANCE, _MOST_CHANCE = chance(-MOST_ODDS), chance(MOST_ODDS)


def log_odds(confidence: float) -> float:
    """The inverse of `chance`. It stays finite at 0 and 1."""
    bounded = min(max(confidence, _LEAST_CHANCE), _MOST_CHANCE)
    return math.log(bounded / (1 - bounded))


def clear_evidence(tracks: int) -> float:
    """The evidence that would convince in a library of this size even if covers were rare."""
    return math.log(tracks + SMALL_LIBRARY) + 4


def library_prior(tracks: int, clear_pairs: int) -> float:
    """The log-odds of a pair before it is heard, from how many clear pairs the library has."""
    size = tracks + SMALL_LIBRARY
    versions_per_track = (2 * clear_pairs / CLEAR_SHARE + SMALL_LIBRARY / 2) / size
    share = min(max(versions_per_track, 0.05), MOST_VERSIONS) / size
    return math.log(min(share, 0.02))


class TagOdds(NamedTuple):
    """What the tags of two tracks have in common."""

    odds: float
    """The log-odds that they are one song. The size of the library plays no part."""
    shared: tuple[str, ...]
    """The tags that agree, as a report names them."""
    settle: bool = False
    """Whether the odds stand whatever the audio says: for one work, or for two of its parts."""


def with_tags(audio: Evidence, prior: float, tags: TagOdds | None) -> Evidence:
    """All the evidence for a pair of tracks, or for a song in a long file."""
    harmony, words = audio.harmony or 0.0, audio.words
    if words is not None:
        harmony = max(harmony, LEAST_HARMONY_WITH_WORDS)
    from_tags = None
    if tags:
        heard = harmony + (words or 0.0) >= LEAST_HINTED_EVIDENCE
        from_tags = max(tags.odds - prior, 0.0) if heard else 0.0
    return Evidence(harmony, words, from_tags)


def weighed(link: Link, audio: Evidence, prior: float, tags: TagOdds | None) -> Link:
    """The link with the evidence of its ``audio`` and its tags, and the probability from both."""
    evidence = with_tags(audio, prior, tags)
    if tags and tags.settle:
        heard = replace(evidence, tags=None)
        lacking = tags.odds - prior - heard.total
        evidence = replace(heard, tags=lacking if tags.odds < 0 else max(lacking, 0.0))
    probability = 1.0 if link.duplicate else chance(evidence.total + prior)
    shared = tags.shared if tags else ()
    namesakes = bool(tags and chance(tags.odds) >= NAMESAKE_CHANCE)
    return replace(
        link, evidence=evidence, probability=probability, shared_tags=shared, namesakes=namesakes
    )
