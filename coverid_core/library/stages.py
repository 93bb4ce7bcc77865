"""The stages that bring a library up to date. `STAGES` lists them in the order they run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from coverid_core.analysis.files import Analysis
from coverid_core.containers.stage import judge_long_files, search_long_files, with_changed_sheets
from coverid_core.containers.words import listen_to_containers
from coverid_core.duplicates.stage import settle_duplicates
from coverid_core.library.placement import Placed
from coverid_core.library.unseen_moves import follow_unseen_moves
from coverid_core.library.workspace import Workspace
from coverid_core.search.old_links import check_links
from coverid_core.sets.corrections import Correction
from coverid_core.settings import DEFAULT_MEASURE
from coverid_core.store.files import move_files
from coverid_core.types import Grouping, Placement
from coverid_core.words.hearing import wants_words
from coverid_core.words.listening import Listening

PathHints = Mapping[str, Sequence[str]]
"""Keys from the tags of each path. A path that is left out keeps the hints that it had."""


@dataclass(frozen=True, kw_only=True)
class Change:
    """What has happened to the library's files."""

    paths: Sequence[str] = ()
    """Files to analyse, if they are new or have changed."""
    hints: PathHints = field(default_factory=dict)
    moved: Mapping[str, str] = field(default_factory=dict)
    removed: Collection[str] = ()
    everything: Collection[str] | None = None
    """In a rescan, every path that the library has now."""
    force: bool = False
    pretend: bool = False
    publish_early: Callable[[Outcome], object] | None = None
    """Is given the results of harmony alone, if listening to words is about to take long."""


@dataclass
class Findings:
    """What the stages have found so far. Each reads what the earlier ones wrote."""

    leaving: set[str] = field(default_factory=set)
    """The paths that are no longer in the library."""
    analysis: Analysis = field(default_factory=Analysis)
    touched: set[int] = field(default_factory=set)
    """The tracks that are or were at the paths of the change."""
    arrived: set[int] = field(default_factory=set)
    """The tracks that have just been matched."""
    to_regroup: set[int] = field(default_factory=set)
    """The tracks whose sets may have changed."""
    predecessors: dict[int, tuple[bytes, ...]] = field(default_factory=dict)
    """For each arrival, the audio keys of the departed recordings that it is a copy of."""
    doubtful_pairs: int = 0
    placed: Placed | None = None


@dataclass
class Outcome:
    """The sets that an action regrouped. It says nothing about other paths."""

    placements: dict[str, Placement]
    """The ids of every path in those sets. Publish all of them and not only `changed`, because
    confidences drift, and an earlier run may have been cut short."""
    changed: set[str]
    """Those of `placements` whose recording id or set id is new."""
    grouping: Grouping
    """Links and near misses, by `Placement.track`."""
    contradictions: list[Correction]
    """Links that an unlink keeps from taking effect."""
    newcomers: set[str] = field(default_factory=set)
    """Those of `changed` whose audio is new. Such a path may have inherited its ids by anchor."""
    analysis: Analysis = field(default_factory=Analysis)
    """A skipped path has no placement, unless it was known before and is only unreadable."""
    added: list[Correction] = field(default_factory=list)
    dropped: list[Correction] = field(default_factory=list)
    """Corrections that were undone, or that the new one replaced."""
    doubtful_pairs: int = 0
    """After a rescan with words off, how many pairs they could settle."""
    repeated: bool = False
    """Whether nothing had changed, and this is what `LastScan` kept of an earlier outcome."""

    def matched(self) -> dict[str, Placement]:
        """The placements of the files that have a version or a copy."""
        copies = Counter(place.recording for place in self.placements.values())
        return {
            path: place
            for path, place in self.placements.items()
            if place.cover_set is not None or copies[place.recording] > 1
        }


def outcome_of(space: Workspace, placed: Placed) -> Outcome:
    """The same result by path, which is how front ends know their files."""
    paths = space.holdings.paths_of(placed.placements)
    return Outcome(
        {path: placed.placements[track] for path, track in paths.items()},
        {path for path, track in paths.items() if track in placed.changed},
        placed.grouping,
        placed.contradictions,
        {path for path, track in paths.items() if track in placed.newcomers},
    )


def follow_moves(space: Workspace, change: Change, found: Findings) -> None:
    """Carry what is known of a file over to its new path."""
    move_files(space.cache, change.moved)
    space.holdings.move(change.moved)
    if change.everything is not None:
        follow_unseen_moves(space, change.everything)
    found.touched.update(space.holdings.tracks_at(change.moved.values()).values())


def find_departures(space: Workspace, change: Change, found: Findings) -> None:
    """List the paths that have left. This comes first, as others may add paths meanwhile."""
    gone = set(change.removed)
    if change.everything is not None:
        gone |= space.holdings.tracks_at().keys() - set(change.everything)
    found.leaving = gone - set(change.paths)


def analyse(space: Workspace, change: Change, found: Findings) -> None:
    """Decode the audio that is new into chroma, a fingerprint and a summary."""
    if change.force:  # a track that is decoded again loses its links
        again = set(space.holdings.tracks_at(change.paths).values())
        found.to_regroup |= space.collection.bypass(again)
    found.analysis = space.analyse(change.paths, force=change.force)


def record_holdings(space: Workspace, change: Change, found: Findings) -> None:
    """Note which track is at which path. A file that is only unreadable keeps its track."""
    analysis = found.analysis
    released = found.leaving | analysis.skipped.keys() - analysis.unreadable
    before = space.holdings.tracks_at(
        {*analysis.tracks, *analysis.skipped, *released, *change.hints}
    )
    held = {path: t for path, t in before.items() if path not in released} | analysis.tracks
    space.holdings.put(held, change.hints)
    space.holdings.drop(before.keys() - held.keys())
    found.touched.update(before.values(), held.values())


def match(space: Workspace, change: Change, found: Findings) -> None:
    """Compare new tracks with the library, and forget the scores of those that have left."""
    # Members first: a track that another process is adding is held before it is a member.
    members = space.collection.members()
    departed = members - space.holdings.tracks()
    if change.everything is None and not change.paths:
        # An edit must not match a track that waits for a scan, as its versions wait too.
        found.touched &= members
    found.to_regroup |= found.touched | departed | space.collection.remove(departed)
    hints = space.holdings.hints_of(found.touched)
    found.to_regroup |= space.collection.add(sorted(hints), hints)
    found.arrived = hints.keys() - members
    # A newcomer to a large group may have met only tracks that are ignored.
    ignored = space.ids().ignored()
    if change.everything is not None or ignored & found.to_regroup:
        found.to_regroup |= space.collection.bypass(ignored)


def check_old_links(space: Workspace, change: Change, found: Findings) -> None:
    """Give the links of release 1.0.0 their second look. An import does not wait for that."""
    if change.everything is not None and space.settings.measure == DEFAULT_MEASURE:
        check_links(space.cache, space.collection.scores, space.settings, space.progress)


def check_duplicates(space: Workspace, change: Change, found: Findings) -> None:
    """Play the tracks that may be duplicates against each other, sample by sample."""
    around = found.to_regroup if change.everything is None else None
    found.to_regroup |= settle_duplicates(space, around)


def find_containers(space: Workspace, change: Change, found: Findings) -> None:
    """Search long files for the library's songs, and tell which of them hold several."""
    if (containers := space.containers) is None:
        return
    marks, is_rescan = space.ids().marks(), change.everything is not None
    if change.paths:
        queued = found.arrived | (marks.several & found.touched)
        queued |= with_changed_sheets(containers, None if is_rescan else found.touched)
        found.to_regroup |= search_long_files(containers, marks, queued)
    queued = found.to_regroup | (containers.stored.searched() if is_rescan else set())
    found.to_regroup |= judge_long_files(containers, marks, queued)


def recognise_copies(space: Workspace, change: Change, found: Findings) -> None:
    """See which arrivals are re-encodes of recordings that have left, and so inherit their ids.

    After a mass re-encode this takes minutes, so it runs before the user file is locked.
    """
    known = space.ids().known_audio
    known.find_predecessors(found.arrived - known.identities(found.arrived).keys())
    found.predecessors = known.predecessors


def listen(space: Workspace, change: Change, found: Findings) -> None:
    """Hear the words of doubtful pairs, or of every track. With words off, count those pairs."""
    wanted, settings = wants_words(space.settings), space.settings
    worth_counting = change.everything is not None and settings.measure == DEFAULT_MEASURE
    if not change.paths or not (wanted or worth_counting):
        return
    listening = Listening(
        space.collection,
        found.touched,
        space.holdings.paths_of,
        settings,
        space.progress,
        space.ids().not_songs(),
        only_counting=not wanted,
    )

    def publish_early() -> None:
        if change.publish_early and not change.pretend:
            assign_ids(space, change, found)
            assert found.placed is not None
            change.publish_early(outcome_of(space, found.placed))

    if not wanted:
        found.doubtful_pairs = listening.doubtful_pairs()
    elif listening.has_audio and space.hearing:
        found.to_regroup |= listening.run(space.hearing, publish_early)


def listen_inside_containers(space: Workspace, change: Change, found: Findings) -> None:
    """Hear the words of those stretches of a container in which no song is sure."""
    if change.paths and (containers := space.containers):
        marks, queued = (
            space.ids().marks(),
            found.arrived | found.touched & containers.stored.searched(),
        )
        heard = listen_to_containers(containers, marks, lambda: space.hearing, queued)
        found.to_regroup |= judge_long_files(containers, marks, heard)


class _PretendedError(Exception):
    """Rolls the user file back."""


def assign_ids(space: Workspace, change: Change, found: Findings) -> None:
    """Group the links into recordings and sets, apply the corrections, and give out the ids."""
    with suppress(_PretendedError), space.changing_ids() as ids:
        ids.known_audio.predecessors = found.predecessors
        found.placed = ids.place(found.to_regroup if change.everything is None else None)
        if change.pretend:
            raise _PretendedError


STAGES: tuple[Callable[[Workspace, Change, Findings], None], ...] = (
    follow_moves,
    find_departures,
    analyse,
    record_holdings,
    match,
    check_old_links,
    check_duplicates,
    find_containers,
    recognise_copies,
    listen,
    listen_inside_containers,
    assign_ids,
)


def run_stages(space: Workspace, change: Change) -> Outcome:
    """Bring the cache and the ids up to date with a change."""
    space.user.corrections()  # hours of analysis should not end at a user file that is damaged
    found = Findings()
    with space.cache.guard():
        for stage in STAGES:
            writes = space.cache.own_writes()
            stage(space, change, found)
            # What was heard can raise new doubts, and a scan listens only so much.
            if stage in (listen, listen_inside_containers) and space.cache.own_writes() != writes:
                space.cache.work_remains = True
        assert found.placed is not None
        outcome = outcome_of(space, found.placed)
    outcome.analysis, outcome.doubtful_pairs = found.analysis, found.doubtful_pairs
    return outcome
