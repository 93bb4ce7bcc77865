"""A verdict on two files, with no library around them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from coverid_core.alignment.standalone import align_features, compare_features, judged
from coverid_core.audio.discover import absolute_path
from coverid_core.audio.formats import SongTags, read_song_tags
from coverid_core.duplicates.stage import settled
from coverid_core.errors import UnusableFileError
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.compare_containers import comparison_with_containers
from coverid_core.model.odds import TagOdds
from coverid_core.reports.model import Comparison
from coverid_core.reports.plots import alignment_picture
from coverid_core.search.hints import hints_for
from coverid_core.search.tag_odds import tag_odds
from coverid_core.settings import DEFAULT_MEASURE
from coverid_core.types import Pair, Relation


def compare_files(
    catalogue: Catalogue, a: str, b: str, tags: Mapping[str, SongTags] | None = None
) -> Comparison:
    """Whether two files are duplicates, versions of one song or unrelated, or one holds the other.

    ``tags`` are those that a library has for these paths. Others are read from the files.
    """
    cache, settings = catalogue.cache, catalogue.settings
    first, second = _tracks(catalogue, a, b)
    if settings.measure == DEFAULT_MEASURE or first == second:
        link = compare_features(cache.features(first), cache.features(second))
        if first != second and not link.duplicate:
            words = catalogue.words_between({first: absolute_path(a), second: absolute_path(b)})
            from_tags = _tag_odds(a, b, tags or {}) if settings.tags else None
            link = judged(link, words, from_tags)
    else:
        from coverid_core.published.method import compare_with_measure

        link = compare_with_measure(cache, first, second, settings)
    link = replace(link, a=first, b=second)
    if first == second:  # the very same audio, which chroma files have no fingerprint to show
        link = replace(link, relation=Relation.DUPLICATE, probability=1.0, confidence=1.0)
    paths = {first: absolute_path(a), second: absolute_path(b)}
    with cache.guard():
        ((link, check),) = settled(catalogue.analyser, catalogue.holdings, [link], paths)
        comparison = comparison_with_containers(catalogue, link, paths)
    return replace(comparison, reason=check.words if check else "")


def plot_files(
    catalogue: Catalogue,
    paths: tuple[str, str],
    names: tuple[str, str],
    verdict: Comparison,
    image_format: str,
) -> bytes:
    """A picture of how two files align."""
    first, second = map(catalogue.cache.features, _tracks(catalogue, *paths))
    _, alignment = align_features(first, second, max_side=720)
    return alignment_picture(alignment, verdict, *names, image_format)


def _tag_odds(a: str, b: str, tags: Mapping[str, SongTags]) -> TagOdds | None:
    own, theirs = (set(hints_for(tags.get(path) or read_song_tags(path))) for path in (a, b))
    return tag_odds(own, theirs, holders={})


def _tracks(catalogue: Catalogue, a: str, b: str) -> Pair:
    """Here a file that cannot be used is an error."""
    a, b = absolute_path(a), absolute_path(b)
    analysis = catalogue.analyse([a, b])
    for path, reason in analysis.skipped.items():
        raise UnusableFileError(f"{path}: {reason}")
    return analysis.tracks[a], analysis.tracks[b]
