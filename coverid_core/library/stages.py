"""The stages that keep a library's results current, in the order in which they run.

This is the wiring only: it hands each feature what it reads.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Set

from coverid_core import __version__
from coverid_core.analysis.applause import note_applause
from coverid_core.analysis.known_files import Analysis
from coverid_core.audio.formats import is_chroma_file
from coverid_core.containers.catalogue import Containers, Marks
from coverid_core.containers.stage import judge_long_files, search_long_files
from coverid_core.containers.words import listen_to_containers
from coverid_core.duplicates import copy_checks
from coverid_core.duplicates.stage import settle_duplicates
from coverid_core.library.engine import Done, Scope, Stage
from coverid_core.library.reading import FILES_BETWEEN_RESULTS, reading_stage
from coverid_core.library.regrouping import Regrouped, regroup
from coverid_core.library.stores import Stores
from coverid_core.model import manifest
from coverid_core.search.default_method import DefaultMethod
from coverid_core.store import queue
from coverid_core.words.hearing import wants_words
from coverid_core.words.models import model_stamp
from coverid_core.words.stage import WordsStage, tracks_in_doubt


def stages_of(
    stores: Stores,
    scope: Scope,
    *,
    force: Container[str],
    publish: Stage | None,
    on_read: Callable[[Analysis], None],
    on_regrouped: Callable[[Regrouped], None],
) -> list[Stage]:
    """The paths in ``force`` are decoded again. ``publish`` is the front end's stage."""
    settings, scores, containers = stores.settings, stores.collection.scores, stores.containers
    tracks, takes_newcomers = stores.holdings.tracks, scope is not Scope.EDITS

    def results_version() -> str:
        options = settings.link_confidence, settings.words == "no", scores.library_terms()
        return f"{__version__} {manifest.RESULTS_VERSION} {scores.version} {options}"

    def marks() -> Marks:
        return stores.corrected().marks()

    match = Stage(
        queue.MATCH,
        lambda queued: _match(stores, queued, takes_newcomers),
        then=(queue.COPIES, queue.APPLAUSE, queue.WORDS_ORDER),
        version=lambda: scores.version,
        everything=tracks,
        costly=True,
    )
    copies = Stage(
        queue.COPIES,
        lambda queued: Done(settle_duplicates(stores.analyser, scores, stores.holdings, queued)),
        then=(queue.PRIOR,),
        version=lambda: copy_checks.VERSION,
        everything=tracks,
        costly=True,
    )
    applause = Stage(
        queue.APPLAUSE,
        lambda queued: note_applause(stores.cache, scores.members_among(queued)),
        then=(queue.GROUP,),
        version=lambda: manifest.APPLAUSE_VERSION,
        everything=tracks,
        costly=True,
    )
    prior = Stage(
        queue.PRIOR,
        lambda _: scores.put_library_terms(stores.collection.method.library_terms()),
        then=(queue.TIMELINES,),
        version=lambda: f"{manifest.RESULTS_VERSION} {scores.version}",
        everything=tracks,
    )
    group = Stage(
        queue.GROUP,
        lambda queued: on_regrouped(regroup(stores, queued)),
        version=results_version,
        everything=tracks,
        whole=True,
    )
    long_files = words_order = words = words_in_long_files = None
    timelines = Stage(queue.TIMELINES, lambda _: None, then=(queue.GROUP,))
    if containers:
        long_files = Stage(
            queue.LONG_FILES,
            lambda queued: Done(touched=search_long_files(containers, marks(), queued)),
            then=(queue.TIMELINES, queue.WORDS_IN_LONG_FILES),
            version=lambda: manifest.SEARCH_VERSION,
            everything=tracks,
            costly=True,
            after_batches=True,  # to look for all songs at once is quicker, and finds more
        )
        timelines = Stage(
            queue.TIMELINES,
            lambda queued: _judge(stores, containers, queued),
            then=(queue.GROUP,),
            version=lambda: f"{containers.verdict_version()} {scores.library_terms()}",
            everything=containers.stored.searched,
        )
    if containers and takes_newcomers and wants_words(settings):
        words_order = Stage(
            queue.WORDS_ORDER,
            lambda queued: _order_listening(stores, queued),
            version=lambda: _words_version(stores),
            everything=tracks,
            costly=True,
        )
        words = Stage(queue.WORDS, _Listening(stores, scope), batch=FILES_BETWEEN_RESULTS)
        words_in_long_files = Stage(
            queue.WORDS_IN_LONG_FILES,
            lambda queued: stores.queue.add(
                queue.TIMELINES,
                listen_to_containers(containers, marks(), lambda: stores.hearing, queued),
            ),
            version=lambda: f"{manifest.STRETCH_VERSION} {_words_version(stores)}",
            everything=containers.stored.searched,
            costly=True,
            after_batches=True,
        )
    ordered = (
        reading_stage(stores, scope, force, on_read) if takes_newcomers else None,
        *(match, copies, applause, prior),
        long_files if takes_newcomers else None,
        *(timelines, words_order, words, group, publish, words_in_long_files),
    )
    return [stage for stage in ordered if stage]


def _match(stores: Stores, queued: Set[int], takes_newcomers: bool) -> Done:
    """Compare new tracks with the library, and forget the scores of those that have left."""
    collection = stores.collection
    hints = stores.holdings.hints_of(queued)
    collection.remove(queued - hints.keys())
    # A track that waits for a scan is not matched alone: its versions may be waiting too.
    waiting = set() if takes_newcomers else hints.keys() - collection.scores.members_among(hints)
    collection.add(hints.keys() - waiting, hints)
    if isinstance(collection.method, DefaultMethod):
        collection.add_links(collection.method.tagged_links(hints.keys()))
    # A newcomer to a large group may have met only tracks that are ignored.
    collection.compare_skipped(stores.corrected().ignored())
    return Done(failed=waiting)


def _judge(stores: Stores, containers: Containers, queued: Set[int]) -> Done:
    held = containers.stored.heard_among(queued)
    departed = held - containers.scores.members_among(held)
    containers.stored.hand_over(stores.known_audio().heirs(departed))
    return Done(touched=judge_long_files(containers, stores.corrected().marks(), queued))


def _words_version(stores: Stores) -> str:
    settings = stores.settings
    return f"{manifest.WORDS_VERSION} {model_stamp(settings.words_model)} {settings.words == 'all'}"


def _order_listening(stores: Stores, queued: Set[int]) -> Done:
    """Doubtful pairs are heard first, so that most sets are right early in a long scan."""
    tracks = {t for path, t in stores.holdings.paths_of(queued).items() if not is_chroma_file(path)}
    if not tracks:
        return Done()
    if not stores.hearing:
        return Done(failed=tracks)
    urgent = tracks_in_doubt(stores.collection, tracks)
    with stores.cache.transaction():
        stores.queue.add(queue.WORDS, sorted(tracks - urgent))
        stores.queue.add(queue.WORDS, sorted(urgent), priority=1)
    return Done()


class _Listening:
    """Runs the batches of the stage, and shows them as one piece of work."""

    def __init__(self, stores: Stores, scope: Scope) -> None:
        self._stores, self._scope, self._done = stores, scope, 0

    def __call__(self, queued: Set[int]) -> Done:
        stores, before = self._stores, self._done
        if not stores.hearing:
            return Done(failed=queued)
        waiting = (
            stores.queue.count(queue.WORDS) if self._scope is Scope.EVERYTHING else len(queued)
        )
        self._done += len(queued)

        def progress(stage: str, done: int, total: int) -> None:
            stores.progress(stage, before + len(queued) - total + done, before + waiting)

        not_songs = stores.corrected().not_songs()
        stage = WordsStage(stores.collection, stores.holdings, stores.hearing, not_songs)
        return Done(failed=stage.run(queued, progress))
