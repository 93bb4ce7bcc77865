"""The public functions. They check their arguments, then load what the job needs."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from coverid_core.errors import UsageError
from coverid_core.evaluation.results import DEFAULT_RANKS, Evaluation
from coverid_core.library import check_search, with_measure
from coverid_core.reports.model import Comparison, Report
from coverid_core.settings import Settings
from coverid_core.types import DEFAULT_FRAME_RATE, Progress, no_progress

if TYPE_CHECKING:
    from coverid_core.folders.library import Folders
    from coverid_core.library import Catalogue

PathLike = str | os.PathLike[str]

_DEFAULTS = Settings()
_log = logging.getLogger("coverid_core")


def find(
    paths: PathLike | Iterable[PathLike],
    *,
    settings: Settings = _DEFAULTS,
    cache: PathLike | None = None,
    user_data: PathLike | None = None,
    frame_rate: float = DEFAULT_FRAME_RATE,
    progress: Progress = no_progress,
) -> Report:
    """The cover sets and duplicates among files and folders.

    A file that cannot be used is listed in `Report.skipped` and stops nothing.
    """
    roots = [paths] if isinstance(paths, str | bytes | os.PathLike) else list(paths)
    if not roots:
        raise UsageError("give at least one file or folder to search")
    check_search(settings, frame_rate)
    texts = list(map(path_text, roots))
    with open_folders(texts, settings, cache, user_data, frame_rate, progress) as folders:
        return folders.find()


def compare(
    a: PathLike,
    b: PathLike,
    *,
    settings: Settings = _DEFAULTS,
    cache: PathLike | None = None,
    frame_rate: float = DEFAULT_FRAME_RATE,
    progress: Progress = no_progress,
) -> Comparison:
    """Whether two files are duplicates, versions of one song, or unrelated."""
    check_search(settings, frame_rate)
    from coverid_core.library import compare_files

    with open_catalogue(settings, cache, frame_rate, progress) as catalogue:
        return compare_files(catalogue, path_text(a), path_text(b))


def evaluate(
    labels: PathLike,
    *,
    measures: Iterable[str] = (),
    ranks: Iterable[int] = DEFAULT_RANKS,
    fuse: float | None = None,
    settings: Settings = _DEFAULTS,
    cache: PathLike | None = None,
    frame_rate: float = DEFAULT_FRAME_RATE,
    progress: Progress = no_progress,
) -> Evaluation:
    """Accuracy and cost on the files of a CSV with the columns ``path`` and ``work``.

    `measures` are written as for ``--measure``; with none, that of `settings` runs. `fuse` adds a
    fusion of exactly two measures, and is the weight of the worse rank, from 0 to 1.
    """
    check_search(settings, frame_rate)
    texts = [measures] if isinstance(measures, str) else measures
    by_name = {" ".join(text.split()): with_measure(settings, text) for text in texts}
    at_ranks = list(dict.fromkeys(ranks))
    for rank in at_ranks:
        if not isinstance(rank, int) or not 1 <= rank <= 10**6:
            raise UsageError(f"a rank must be a whole number from 1 to a million, not {rank!r}")
    if fuse is not None:
        from coverid_core.evaluation.fusion import check_beta

        check_beta(fuse)
        if len(by_name) != 2:
            raise UsageError(f"a fusion needs exactly two measures, not {len(by_name)}")
    from coverid_core.evaluation.labels import read_labels

    labelled = read_labels(path_text(labels))
    from coverid_core.library.evaluate import evaluate_labels

    with open_catalogue(settings, cache, frame_rate, progress) as catalogue:
        return evaluate_labels(
            catalogue.cache,
            labelled,
            by_name or {settings.measure: settings},
            at_ranks=sorted(at_ranks),
            fusion=fuse,
            frame_rate=frame_rate,
            progress=progress,
        )


def list_measures() -> dict[str, str]:
    """The name of each measure, and what it does."""
    from coverid_core.published.registry import measure_summaries

    return dict(measure_summaries())


def path_text(path: PathLike) -> str:
    """A path argument as text, checked."""
    text = os.fsdecode(path)
    if not text or "\0" in text:  # an unset shell variable must not mean "this folder"
        raise UsageError(f"{text!r} is not a path")
    return text


def cache_path(path: PathLike | None) -> str:
    from coverid_core.store.cache import default_cache_path

    return path_text(default_cache_path() if path is None else path)


def open_folders(
    roots: Sequence[str],
    settings: Settings,
    cache: PathLike | None,
    user_data: PathLike | None,
    frame_rate: float,
    progress: Progress,
) -> Folders:
    """Plain folders, with the default cache and user file where none is given."""
    from coverid_core.folders.library import Folders, default_user_path

    user_path: str | None = path_text(default_user_path() if user_data is None else user_data)
    if user_data is None and not _can_write(str(user_path)):
        # A search must also work for a service account that has no home.
        _log.warning("cannot write %s, so ids hold for this run only", user_path)
        user_path = None
    return Folders(
        roots, cache_path(cache), user_path, settings, frame_rate=frame_rate, progress=progress
    )


def _can_write(path: str) -> bool:
    """True for a file that exists, whose corrections must never be passed over."""
    with suppress(OSError):
        os.makedirs(os.path.dirname(path), exist_ok=True)
    return os.path.exists(path) or os.access(os.path.dirname(path), os.W_OK)


def open_catalogue(
    settings: Settings, cache: PathLike | None, frame_rate: float, progress: Progress
) -> Catalogue:
    """For work on single files, which has no ids and no corrections."""
    from coverid_core.library import Catalogue

    return Catalogue(cache_path(cache), None, settings, frame_rate=frame_rate, progress=progress)
