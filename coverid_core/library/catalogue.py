"""A library that is kept current: its tracks, sets and corrections, all addressed by path."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Self

from coverid_core.analysis.files import INTERRUPTED, Analysis
from coverid_core.containers.link_warnings import with_hints
from coverid_core.errors import CorrectionError, UnreadableFileError, UnusableFileError
from coverid_core.library import corrections, upkeep
from coverid_core.library.lookup import links_to_library
from coverid_core.library.stages import Change, Outcome, PathHints, outcome_of, run_stages
from coverid_core.library.unseen_moves import follow_unseen_moves
from coverid_core.library.workspace import Workspace
from coverid_core.sets.corrections import CorrectedTrack, Correction
from coverid_core.settings import Settings
from coverid_core.store.changes import keeping_tables
from coverid_core.store.files import skipped_files
from coverid_core.store.user_file import UserFile
from coverid_core.types import DEFAULT_FRAME_RATE, Link, Progress, no_progress


class Catalogue:
    """For one thread. Any number of processes may each have one on the same files.

    The user may delete the cache at any time, so a long-lived process should open another
    catalogue when ``cache.was_replaced()``, or for each batch of work. ``name`` tells apart
    libraries that share a cache. Without a ``user_file``, ids and corrections last only as long
    as this object. Paths are absolute.
    """

    def __init__(
        self,
        cache_path: str,
        user_file: UserFile | str | None,
        settings: Settings,
        *,
        name: str = "library",
        frame_rate: float = DEFAULT_FRAME_RATE,
        progress: Progress = no_progress,
    ) -> None:
        user_file = UserFile(user_file) if isinstance(user_file, str) else user_file
        self.space = Workspace(cache_path, user_file, settings, name, frame_rate, progress)
        """For the use cases in this package. Front ends call the methods."""
        self.cache, self.settings, self.progress = self.space.cache, settings, progress
        self.analyser = self.space.analyser

    def close(self) -> None:
        self.space.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    # What can happen to the files. All but `rescan` regroup only the sets that are affected.

    def add(
        self,
        paths: Iterable[str],
        hints: PathHints | None = None,
        *,
        replacing: Collection[str] = (),
        pretend: bool = False,
    ) -> Outcome:
        """Analyse and match files that are new or changed. Those in ``replacing`` have left."""
        change = Change(paths=list(paths), hints=hints or {}, removed=replacing, pretend=pretend)
        return run_stages(self.space, change)

    def retag(self, hints: PathHints) -> Outcome:
        """Note that the tags of these files have changed."""
        return run_stages(self.space, Change(hints=hints))

    def move(self, moves: Mapping[str, str], hints: PathHints | None = None) -> Outcome:
        """Follow files from their old paths to their new ones, perhaps with new tags."""
        return run_stages(self.space, Change(moved=moves, hints=hints or {}))

    def follow_folder(
        self, has_all: Callable[[Collection[str]], bool], everything: Callable[[], Collection[str]]
    ) -> None:
        """Notice that the music folder has moved or is mounted elsewhere. Reads no file.

        ``everything`` lists the library. It is called only if ``has_all`` denies a known path.
        """
        if not has_all(self.space.holdings.outermost_paths()):
            follow_unseen_moves(self.space, everything())

    def follow_library(self, was_its_name: Callable[[str], bool]) -> None:
        """If the cache knows nothing under this library's name, look for it under another."""
        holdings = self.space.holdings
        if not holdings.outermost_paths():
            former = list(filter(was_its_name, holdings.library_names()))
            if len(former) == 1:
                holdings.take_over(former[0])

    def remove(self, paths: Collection[str]) -> Outcome:
        """Note that these files have left. Their ids and corrections are kept for their return."""
        return run_stages(self.space, Change(removed=paths))

    def rescan(
        self,
        everything: Collection[str],
        hints: PathHints | None = None,
        *,
        only: Iterable[str] | None = None,
        force: bool = False,
        pretend: bool = False,
        publish_early: Callable[[Outcome], object] | None = None,
    ) -> Outcome:
        """Make ``everything`` the whole library, analyse it (or ``only`` a part), and regroup it.

        ``force`` decodes again. ``pretend`` fills the cache but leaves the user file as it was.
        ``publish_early`` is given the results of harmony before any words are listened to.
        """
        paths = list(everything if only is None else only)
        change = Change(
            paths=paths,
            hints=hints or {},
            everything=everything,
            force=force,
            pretend=pretend,
            publish_early=publish_early,
        )
        with keeping_tables(self.cache):
            return run_stages(self.space, change)

    # Questions.

    def survey(self, paths: Iterable[str] | None = None) -> Outcome:
        """The sets around ``paths``, or all of them, as they stand. Reads no audio."""
        with self.cache.guard():
            around = None if paths is None else set(self.space.holdings.tracks_at(paths).values())
            return outcome_of(self.space, self.space.ids().survey(around))

    def paths(self) -> dict[str, int]:
        """Every path that has been analysed and matched, with its track. Touches no file."""
        with self.cache.guard():
            members = self.space.collection.members()
        return {path: t for path, t in self.space.holdings.tracks_at().items() if t in members}

    def size(self) -> int:
        """How many tracks have been analysed and matched."""
        return self.space.collection.scores.size()

    def paths_of(self, tracks: Iterable[int]) -> dict[str, int]:
        """Every path at which the library holds one of these tracks."""
        return self.space.holdings.paths_of(tracks)

    def skipped(self) -> dict[str, str]:
        """Why each path was last skipped, whether or not it is in the library."""
        return {path: why for path, why in skipped_files(self.cache).items() if why != INTERRUPTED}

    def status(self, library: Iterable[str]) -> upkeep.Status:
        """How far the analysis of these paths has come. Reads no audio."""
        return upkeep.status(self.cache, library, self.paths())

    def analyse(self, paths: Iterable[str]) -> Analysis:
        """Fill the cache for files that are not in the library, or not yet."""
        return self.space.analyse(paths)

    def track_of(self, path: str) -> int:
        """Analyse any file, or raise an error that says why it cannot be used."""
        analysis = self.analyse([path])
        if path in analysis.skipped:
            error = UnreadableFileError if analysis.unreadable else UnusableFileError
            raise error(f"{path}: {analysis.skipped[path]}")
        return analysis.tracks[path]

    def lookup(self, path: str) -> list[tuple[str, Link]]:
        """The duplicates and versions of any file, best first. ``Link.a`` is the file's track."""
        track = self.track_of(path)
        with self.cache.guard():
            links = links_to_library(self.space, track, path)
        return [
            (other, link)
            for link in links
            for other in sorted(self.paths_of([link.b]))
            if other != path
        ]

    # Corrections.

    def correct(self, kind: str, sides: Sequence[tuple[str, str]]) -> Outcome:
        """Make a correction of one of the `KINDS`.

        A side is a path that has been added, and a name to list the correction by. The opposite
        correction of the same two recordings is replaced; any other contradiction raises
        `CorrectionError`. Repeating a link or an unlink adds nothing.
        """
        return self.correct_all([(kind, sides)])

    def correct_all(self, wanted: Sequence[tuple[str, Sequence[tuple[str, str]]]]) -> Outcome:
        """Make several corrections, each a kind and its sides: all, or none if one is refused."""
        names = {path: name for _, sides in wanted for path, name in sides}
        with self.space.correcting() as ids:
            tracks = self.space.holdings.tracks_at(names)
            for path, name in names.items():
                if tracks.get(path) not in ids.known_audio.members:
                    reason = self.skipped().get(path, "it has not been scanned")
                    raise CorrectionError(f"cannot correct {name!r}: {reason}")
            around = set(tracks.values())
            before = ids.place(around)  # so that each side has a recording id
            keys, anchors = self.cache.audio_keys(around), dict(self.cache.anchors(around))
            side = {p: CorrectedTrack(keys[t], anchors[t], names[p]) for p, t in tracks.items()}
            new = [Correction(kind, tuple(side[p] for p, _ in sides)) for kind, sides in wanted]
            added, dropped = corrections.make(self.space, new, before.grouping)
            outcome = outcome_of(self.space, ids.place_corrected(around, added))
        if any(each.meaning.container for each in added):  # a short file is not searched yet
            outcome = self.add(tracks)
        by_key = {key: track for track, key in keys.items()}
        outcome.added = with_hints(
            self.space.containers, added, self.space.user.corrections(), by_key
        )
        outcome.dropped = dropped
        return outcome

    def corrections(self) -> list[tuple[Correction, tuple[str | None, ...]]]:
        """Oldest first, each with a path for each side, or None while that recording is absent."""
        made = self.space.user.corrections()
        tracks = self.space.ids().known_audio.stand_ins({key for c in made for key in c.audio_keys})
        made = with_hints(self.space.containers, made, made, tracks)
        path_of = {track: path for path, track in self.paths_of(set(tracks.values())).items()}
        paths = {key: path_of.get(track) for key, track in tracks.items()}
        return [(c, tuple(paths.get(side.audio_key) for side in c.sides)) for c in made]

    def undo(self, number: int | None = None) -> Outcome:
        """Take back the correction with this number, or else the latest."""
        with self.space.correcting():
            return self.revert([corrections.numbered(self.space.user, number)])

    def revert(self, added: Sequence[Correction], dropped: Sequence[Correction] = ()) -> Outcome:
        """Take back the corrections that an outcome added, and bring back those it dropped."""
        with self.space.correcting() as ids:
            self.space.user.drop_corrections(added)
            keys = {key for correction in (*added, *dropped) for key in correction.audio_keys}
            around = set(ids.known_audio.stand_ins(keys).values())
            back, replaced = list[Correction](), list[Correction]()
            if dropped:
                back, replaced = corrections.make(self.space, dropped, ids.survey(around).grouping)
            outcome = outcome_of(self.space, ids.place(around))
        outcome.added, outcome.dropped = back, [*added, *replaced]
        return outcome

    def add_corrections(self, rows: Mapping[int, Correction]) -> Outcome:
        """Add the corrections of a file, by row number: all, or none if any row is wrong."""
        with self.space.correcting() as ids:
            before = ids.place(None)  # so that every track has a recording id
            ids.known_audio.introduce([side for c in rows.values() for side in c.sides])
            added = corrections.add_all(self.space, rows, before.grouping)
            outcome = outcome_of(self.space, ids.place_corrected(None, added))
        outcome.added = added
        return outcome

    # Upkeep.

    def prune(self, library: Iterable[str]) -> tuple[int, Outcome]:
        """Drop from the cache what none of these paths holds, reachable or not.

        Returns how many tracks were dropped. Corrections and ids stay.
        """
        library = set(library)
        moved = upkeep.unseen_moves(self.cache, self.space.holdings.tracks_at(), library)
        outcome = run_stages(self.space, Change(moved=moved, everything=library))
        return upkeep.prune(self.cache, library), outcome
