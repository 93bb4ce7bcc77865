"""Group a library's tracks as its corrections demand, and give the groups their lasting ids."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass, replace

from coverid_core.containers.catalogue import Containers, Marks
from coverid_core.errors import StorageError
from coverid_core.files.access import file_identity
from coverid_core.library.known_audio import KnownAudio
from coverid_core.search.collection import Collection
from coverid_core.sets.corrections import IGNORE, ORIGINAL, Correction, Kind
from coverid_core.sets.doubts import doubts_of
from coverid_core.sets.identities import Identity, assign_identities
from coverid_core.store.cache import Cache
from coverid_core.store.holdings import Holdings
from coverid_core.store.user_data import UserData
from coverid_core.types import Constraints, Grouping, Placement


@dataclass(frozen=True)
class Placed:
    """The result of a regrouping, by track."""

    placements: dict[int, Placement]
    changed: set[int]
    """The tracks whose recording id or set id is not what it was."""
    grouping: Grouping
    contradictions: list[Correction]
    newcomers: Set[int] = frozenset()
    """The tracks whose audio the user file did not know."""


class IdAssigner:
    """Regroups tracks and gives out ids. Make a new one for each transaction on the user file."""

    def __init__(
        self,
        cache: Cache,
        user: UserData,
        collection: Collection,
        holdings: Holdings,
        containers: Containers | None,
        looked_up: dict[bytes, int],
    ) -> None:
        self._cache, self._user = cache, user
        self._collection, self._holdings = collection, holdings
        self._containers = containers
        self.known_audio = KnownAudio(cache, user, collection.members(), looked_up)

    def place(self, around: Set[int] | None) -> Placed:
        """Regroup the neighbourhood of some tracks, present or just removed, or else everything."""
        grouping, before, inherited, resolved = self._regroup(around)
        order = self._order_for_new_ids(grouping, inherited)
        with self._user.fresh_ids("recording") as recordings, self._user.fresh_ids("set") as sets:
            assignment = assign_identities(grouping, inherited, recordings, sets, order)
        after = assignment.identities
        moved = [track for track in after if after[track] != inherited.get(track)]
        keys = self._cache.audio_keys(moved)
        self._user.put_identities({keys[track]: after[track] for track in moved if track in keys})
        self._user.rename(assignment.merged_recordings, assignment.merged_sets)
        self._anchor({track for group in grouping.sets + grouping.duplicates for track in group})
        doubtful = list(dict.fromkeys(t for doubt in doubts_of(grouping) for t in doubt.pair))
        with suppress(StorageError):  # a read-only cache
            self._collection.scores.note_doubtful(doubtful, of_all=around is None)
        changed = {
            track
            for track, now in after.items()
            if (was := before.get(track)) is None
            or (was.recording, was.cover_set) != (now.recording, now.cover_set)
        }
        placed = self._with_contents(_placed(grouping, after, changed, resolved))
        return replace(placed, newcomers=after.keys() - before.keys())

    def place_corrected(self, around: Set[int] | None, added: Iterable[Correction]) -> Placed:
        """As `place`, once these corrections have been added."""
        keys = [c.sides[0].audio_key for c in added if c.kind == IGNORE]
        if keys:
            with suppress(StorageError):  # a read-only cache
                linked = self._collection.bypass(self.ignored())
                around = None if around is None else {*around, *linked}
        placed = self.place(around)
        ignored = self._user.identities(keys)
        # Regrouping parts ignored audio only from the copies that it sees. One in another folder
        # would keep the same id, and be ignored in its stead wherever it is searched alone.
        shared = [key for key, known in ignored.items() if self._has_copy_elsewhere(key, known)]
        if not shared:
            return placed
        with self._user.fresh_ids("recording") as ids:
            self._user.put_identities({key: Identity(next(ids)) for key in shared})
        return self.place(around)

    def survey(self, around: Set[int] | None) -> Placed:
        """The ids as they stand, with the links behind them. Writes nothing."""
        resolved = self.resolve(self._user.corrections())
        seeds = None if around is None else self._with_relatives(around)
        grouping = self._collection.group(self._constraints(resolved), seeds)
        identities = self.known_audio.identities(grouping.tracks)
        return self._with_contents(_placed(grouping, identities, set(), resolved))

    def ignored(self) -> frozenset[int]:
        """The tracks that the user wants left out of all results."""
        return _constraints(self.resolve(self._user.corrections())).ignored

    def awaiting_regrouping(self) -> set[int]:
        """The tracks whose ids go against what the user has said of their being one recording.

        An import that searched no folder stores such a correction without seeing its tracks.
        """
        said = (c for c in self._user.corrections() if c.meaning.same_recording is not None)
        pairs = {c: tracks for c, tracks in self.resolve(said).items() if tracks[0] != tracks[1]}
        known = self.known_audio.identities({track for pair in pairs.values() for track in pair})
        return {
            track
            for correction, (a, b) in pairs.items()
            if a in known and b in known
            if (known[a].recording == known[b].recording) != correction.meaning.same_recording
            for track in (a, b)
        }

    def resolve(self, corrections: Iterable[Correction]) -> dict[Correction, tuple[int, ...]]:
        """The tracks of those corrections whose recordings are all in the library."""
        corrections = list(corrections)
        tracks = self.known_audio.stand_ins({key for c in corrections for key in c.audio_keys})
        return {
            correction: tuple(tracks[side.audio_key] for side in correction.sides)
            for correction in corrections
            if correction.audio_keys <= tracks.keys()
        }

    def marked(self, *, container: bool) -> set[int]:
        """The tracks that the user has called containers, or single songs, with their copies."""
        said = (c for c in self._user.corrections() if c.meaning.container is container)
        tracks = {tracks[0] for tracks in self.resolve(said).values()}
        return self._containers.with_copies(tracks) if self._containers else tracks

    def marks(self) -> Marks:
        """What the user has said that bears on containers."""
        return Marks(self.marked(container=True), self.marked(container=False), self.ignored())

    def containers(self) -> frozenset[int]:
        """The tracks that hold several songs, by what was heard and what the user has said."""
        heard = self._containers.found() if self._containers else set()
        return frozenset(heard - self.marked(container=False) | self.marked(container=True))

    def not_songs(self) -> frozenset[int]:
        """The tracks that name nothing on the timeline of a container."""
        return self.containers() | self.ignored()

    def _has_copy_elsewhere(self, audio_key: bytes, identity: Identity) -> bool:
        copies = self._user.of_recordings([identity.recording]).keys() - {audio_key}
        tracks = set(self._cache.tracks_with(copies).values()) - self.known_audio.members
        return any(map(file_identity, self._holdings.paths_anywhere(tracks)))

    def _constraints(self, resolved: Mapping[Correction, tuple[int, ...]]) -> Constraints:
        return replace(_constraints(resolved), containers=self.containers())

    def _with_contents(self, placed: Placed) -> Placed:
        tracks = self.containers() & placed.placements.keys()
        songs = self._containers.stored.songs(tracks) if self._containers else {}
        known = self.known_audio.identities(set[int]().union(*songs.values()))
        for track in tracks:
            recordings = {known[song].recording for song in songs.get(track, ()) if song in known}
            placed.placements[track] = placed.placements[track]._replace(
                contains=tuple(sorted(recordings))
            )
        return placed

    def _regroup(
        self, around: Set[int] | None
    ) -> tuple[
        Grouping, dict[int, Identity], dict[int, Identity], dict[Correction, tuple[int, ...]]
    ]:
        """Widen the neighbourhood until no id in it is also in use outside it."""
        known_audio = self.known_audio
        corrections = self._user.corrections()
        region = set(known_audio.members) if around is None else self._with_relatives(around)
        before: dict[int, Identity] = {}
        seen: set[int] = set()
        while True:
            before |= known_audio.identities(region - seen)
            newcomers = region - seen - before.keys()
            known_audio.pass_on(newcomers)
            seen |= region
            resolved = self.resolve(corrections)
            grouping = self._collection.group(
                self._constraints(resolved), None if around is None else region
            )
            if around is None and not newcomers and grouping.tracks <= seen:
                return grouping, before, before, resolved
            inherited = known_audio.identities(grouping.tracks)
            outside = set() if around is None else known_audio.relatives(inherited.values())
            further = (outside - grouping.tracks | grouping.tracks - inherited.keys()) - seen
            if not further:
                before |= {track: inherited[track] for track in grouping.tracks - seen}
                return grouping, before, inherited, resolved
            region |= further

    def _order_for_new_ids(self, grouping: Grouping, known: Mapping[int, Identity]) -> list[int]:
        """The tracks that reports will show, by path, so that a first report counts up from 1."""
        grouped = {track for group in grouping.sets + grouping.duplicates for track in group}
        held = self._holdings.paths_of(grouping.tracks - known.keys())
        files = Counter(held.values())
        return [t for _, t in sorted(held.items()) if t in grouped or files[t] > 1]

    def _with_relatives(self, tracks: Set[int]) -> set[int]:
        known_audio = self.known_audio
        relatives = known_audio.relatives(known_audio.identities(tracks).values())
        return relatives | (set(tracks) & set(known_audio.members))

    def _anchor(self, tracks: Set[int]) -> None:
        if not tracks:
            return
        keys = self._cache.audio_keys(tracks)
        anchored = self._user.anchors(keys.values())
        missing = [track for track, key in keys.items() if key not in anchored]
        self._user.add_anchors((keys[t], anchor) for t, anchor in self._cache.anchors(missing))


def _constraints(resolved: Mapping[Correction, tuple[int, ...]]) -> Constraints:
    def pairs(wanted: Callable[[Kind], bool]) -> tuple[tuple[int, int], ...]:
        return tuple(
            (tracks[0], tracks[1])
            for correction, tracks in resolved.items()
            if wanted(correction.meaning) and tracks[0] != tracks[1]
        )

    return Constraints(
        together=pairs(lambda kind: kind.same_song is True),
        apart=pairs(lambda kind: kind.same_song is False),
        copies=pairs(lambda kind: kind.same_recording is True),
        distinct=pairs(lambda kind: kind.same_recording is False),
        ignored=frozenset(tracks[0] for each, tracks in resolved.items() if each.kind == IGNORE),
    )


def _placed(
    grouping: Grouping,
    identities: Mapping[int, Identity],
    changed: set[int],
    resolved: Mapping[Correction, tuple[int, ...]],
) -> Placed:
    # Of several choices that have come to share a set, the latest counts.
    originals = {
        identities[tracks[0]].cover_set: identities[tracks[0]].recording
        for correction, tracks in resolved.items()
        if correction.kind == ORIGINAL and tracks[0] in identities
    }
    placements = {}
    for track, (recording, last_set, in_set) in identities.items():
        if in_set:
            confidence = grouping.confidence.get(track)
            chosen = originals.get(last_set) == recording
            why = grouping.why.get(track, "")
            placements[track] = Placement(track, recording, last_set, confidence, chosen, why=why)
        else:
            placements[track] = Placement(track, recording, None, None, False)
    broken = {frozenset(pair) for pair in grouping.contradictions}
    contradictions = [
        correction
        for correction, tracks in resolved.items()
        if correction.meaning.same_song and frozenset(tracks) in broken
    ]
    return Placed(placements, changed, grouping, contradictions)
