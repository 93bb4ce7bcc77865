"""Check the options of a search, and open a collection for the measure that they name."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from coverid_core.errors import UsageError
from coverid_core.settings import DEFAULT_MEASURE, Settings
from coverid_core.types import DEFAULT_FRAME_RATE, Progress, no_progress

if TYPE_CHECKING:
    from coverid_core.search.collection import Collection
    from coverid_core.search.method import Method
    from coverid_core.store.cache import Cache


def with_measure(settings: Settings, text: str) -> Settings:
    """The settings with a measure that is written as for ``--measure``."""
    if text == DEFAULT_MEASURE:
        return replace(settings, measure=text, measure_options={})
    from coverid_core.published.registry import parse_measure

    name, options = parse_measure(text)
    return replace(settings, measure=name, measure_options=options)


def check_search(settings: Settings, frame_rate: float = DEFAULT_FRAME_RATE) -> None:
    """Raise `UsageError` for a measure, a model or a frame rate that is not allowed."""
    from coverid_core.audio.chroma_file import MAX_FRAME_RATE, MIN_FRAME_RATE
    from coverid_core.words.models import check_model_name

    if settings.words != "no":
        check_model_name(settings.words_model)
    if settings.measure != DEFAULT_MEASURE or settings.measure_options:
        from coverid_core.published.registry import check_measure

        check_measure(settings.measure, settings.measure_options)
    if (
        not isinstance(frame_rate, int | float)
        or not MIN_FRAME_RATE <= frame_rate <= MAX_FRAME_RATE
    ):
        raise UsageError(
            f"the frame rate must be from {MIN_FRAME_RATE} to {MAX_FRAME_RATE:g},"
            f" not {frame_rate!r}"
        )


def open_collection(
    cache: Cache,
    name: str,
    settings: Settings,
    progress: Progress = no_progress,
    *,
    keep_all_scores: bool = False,
) -> Collection:
    """The collection of this name. With ``keep_all_scores`` a measure can rank all its pairs."""
    from coverid_core.search.collection import Collection

    method: Method
    if settings.measure == DEFAULT_MEASURE:
        from coverid_core.search.default_method import DefaultMethod, scores_of

        scores = scores_of(cache, name, with_words=settings.words != "no")
        method = DefaultMethod(cache, scores, settings, progress)
    else:
        from coverid_core.published.method import MeasureMethod, measure_scores

        scores = measure_scores(cache, name, settings)
        method = MeasureMethod(cache, scores, settings, progress, keep_all_scores)
    return Collection(cache, method, settings)
