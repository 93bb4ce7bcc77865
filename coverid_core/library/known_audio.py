"""Tell which of a library's tracks the user file speaks of, even after a re-encode."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Set

from coverid_core.sets.corrections import CorrectedTrack
from coverid_core.sets.identities import Identity
from coverid_core.store.cache import Cache
from coverid_core.store.scores import Scores
from coverid_core.store.user_data import UserData


class KnownAudio:
    """Maps the audio keys of the user file to tracks."""

    def __init__(self, cache: Cache, user: UserData, scores: Scores) -> None:
        self._cache, self._user, self._scores = cache, user, scores
        self.members_among = scores.members_among
        self.predecessors: dict[int, tuple[bytes, ...]] = {}

    def identities(self, tracks: Iterable[int]) -> dict[int, Identity]:
        """The ids of those tracks that the user file knows, the longest known first."""
        track_of = {key: track for track, key in self._cache.audio_keys(tracks).items()}
        return {track_of[key]: known for key, known in self._user.identities(track_of).items()}

    def present(self, audio_keys: Iterable[bytes]) -> dict[bytes, int]:
        """The tracks of those keys that are in the library."""
        tracks = self._cache.tracks_with(audio_keys)
        members = self.members_among(tracks.values())
        return {key: track for key, track in tracks.items() if track in members}

    def stand_ins(self, audio_keys: Set[bytes]) -> dict[bytes, int]:
        """For each key its own track or, while that is absent, any duplicate of it."""
        found = self.present(audio_keys)
        absent = self._user.identities(audio_keys - found.keys())
        copies = self._user.of_recordings({identity.recording for identity in absent.values()})
        present_copies = self.present(copies)
        copy_of = {
            identity.recording: present_copies[key]
            for key, identity in reversed(copies.items())
            if key in present_copies
        }
        for key, identity in absent.items():
            if identity.recording in copy_of:
                found[key] = copy_of[identity.recording]
        return found

    def heirs(self, departed: Iterable[int]) -> dict[int, int]:
        """For those of these tracks of which the library still has a copy, that copy."""
        keys = self._cache.audio_keys(departed)
        copies = self.stand_ins(set(keys.values()))
        return {track: copies[key] for track, key in keys.items() if key in copies}

    def relatives(self, identities: Iterable[Identity]) -> set[int]:
        """The members that share a recording id or a set id with any of these."""
        identities = set(identities)
        keys = self._user.of_recordings({identity.recording for identity in identities})
        keys |= self._user.of_sets({known.last_set for known in identities if known.last_set})
        return set(self.present(keys).values())

    def find_predecessors(self, newcomers: Set[int]) -> None:
        """Note in `predecessors` which lost recordings these tracks sound like. Only reads."""
        newcomers = newcomers - self.predecessors.keys()
        if not newcomers:
            return
        self.predecessors |= dict.fromkeys(newcomers, ())
        anchored = self._user.anchored_keys()
        lost = self._user.anchors(anchored - self.stand_ins(anchored).keys())
        if not lost:
            return
        from coverid_core.fingerprint.anchor import best_anchors

        keys, anchors = list(lost), list(lost.values())
        for track, anchor in self._cache.anchors(newcomers):
            self.predecessors[track] = tuple(keys[i] for i in best_anchors(anchor, anchors))

    def pass_on(self, newcomers: Set[int]) -> None:
        """Give a track that is new to the user file the ids of the lost recording that it is."""
        self.find_predecessors(newcomers)
        claimed: set[int] = set()
        heirs = {}
        for track in sorted(filter(self.predecessors.get, newcomers)):
            known = self._user.identities(self.predecessors[track])
            matches = [known[key] for key in self.predecessors[track]]
            # Two near-identical recordings that the user told apart should each find an heir.
            identity = next((m for m in matches if m.recording not in claimed), matches[0])
            claimed.add(identity.recording)
            heirs[self._cache.audio_key(track)] = identity
        self._user.put_identities(heirs)

    def introduce(self, sides: Sequence[CorrectedTrack]) -> None:
        """Give a recording id to each side of corrections that were made in another library."""
        by_key = {side.audio_key: side for side in sides}
        found = self.stand_ins(by_key.keys())
        lost = [side for key, side in by_key.items() if key not in found and side.anchor]
        identities = self._user.identities(by_key)
        copies = self._copies_of(lost)
        known = self.identities(copies.values())
        identities |= {key: known[track] for key, track in copies.items() if track in known}
        with self._user.fresh_ids("recording") as ids:
            identities |= {key: Identity(next(ids)) for key in by_key if key not in identities}
        self._user.put_identities(identities)

    def _copies_of(self, sides: Sequence[CorrectedTrack]) -> Mapping[bytes, int]:
        if not sides:
            return {}
        from coverid_core.fingerprint.anchor import best_anchors

        rows = list(self._cache.anchors(sorted(self._scores.members())))
        anchors = [anchor for _, anchor in rows]
        copies: dict[bytes, int] = {}
        for side in sides:
            if matches := [rows[i][0] for i in best_anchors(side.anchor, anchors)]:
                unclaimed = (track for track in matches if track not in copies.values())
                copies[side.audio_key] = next(unclaimed, matches[0])
        return copies
