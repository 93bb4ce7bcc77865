"""The copies of each recording: their order, and whether one holds the sound of another."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from coverid_core.analysis.analyser import Analyser
from coverid_core.audio.formats import Entry, is_chroma_file, quality_order
from coverid_core.audio.quality import CopyCheck, Quality, Standing
from coverid_core.duplicates.copy_checks import check_pairs
from coverid_core.duplicates.keepers import Candidate, Keepers, Ranked
from coverid_core.errors import CoveridError, StorageError
from coverid_core.files.access import Identity, file_identity, file_mark

# Two files can share their first audio stream and no other, so this goes by their size too.
_OTHER_CONTENT = "other content:1:"


@dataclass(frozen=True, kw_only=True)
class Copy:
    """One file among the copies of its recording."""

    entry: Entry
    """Its encoding and length are as they were measured."""
    track: int
    quality: Quality | None = None
    """None for a chroma file, or a file that cannot be read."""
    tier: int = 0
    """Its place in order of sound. Copies that are equal in sound share one."""
    flaws: tuple[str, ...] = ()
    sound: str = ""
    """Its quality, in words."""
    other_content: str = ""
    aliases: tuple[str, ...] = ()
    """Other names of this very file."""

    @property
    def path(self) -> str:
        return self.entry.path


def standings(
    analyser: Analyser, pairs: Collection[tuple[Copy, Copy]]
) -> dict[tuple[str, str], Standing]:
    """Whether each keeper is shown to hold the sound of its copy, by the paths of the two."""
    paths = {copy.track: copy.path for pair in pairs for copy in pair}
    checks = check_pairs(analyser, {(keeper.track, copy.track) for keeper, copy in pairs}, paths)
    return {
        (keeper.path, copy.path): _standing(keeper, copy, checks[keeper.track, copy.track])
        for keeper, copy in pairs
    }


def _standing(keeper: Copy, copy: Copy, check: CopyCheck) -> Standing:
    if keeper.other_content or copy.other_content:
        return Standing.OTHER_STREAMS
    if not (keeper.quality and copy.quality) or copy.quality.holds_more:
        return Standing.UNCHECKED
    return check.standing


def in_order_of_sound(
    analyser: Analyser, groups: Sequence[Sequence[Copy]]
) -> list[tuple[Copy, ...]]:
    """The copies of each recording, listened to and judged, best first."""
    copies_at = {copy.path: copy for group in groups for copy in group}
    entries = {path: copy.entry for path, copy in copies_at.items()}
    tracks = {path: copy.track for path, copy in copies_at.items()}
    content = _other_content(analyser, list(entries.values()), tracks)
    candidates = [
        [Candidate(c.track, c.path, _preference(c.entry), bool(content[c.path])) for c in group]
        for group in groups
    ]
    rankings = Keepers(analyser, candidates).ranked()

    def unjudged(candidate: Candidate) -> Copy:
        return replace(copies_at[candidate.path], other_content=content[candidate.path])

    judged = []
    for group, ranking in zip(candidates, rankings, strict=True):
        heard = {each.candidate for each in ranking}
        copies = [_judged(unjudged(each.candidate), each) for each in ranking]
        unheard = sorted(
            (candidate for candidate in group if candidate not in heard),
            key=lambda c: (quality_order(entries[c.path].info), c.preference, c.path),
        )
        why = "not listened to, as it is a chroma file or cannot be read"
        copies += [replace(unjudged(each), sound=why) for each in unheard]
        sounds = [copy.quality.digest if copy.quality else copy.path for copy in copies]
        tiers = map(sounds.index, sounds)
        judged.append(tuple(replace(c, tier=t) for c, t in zip(copies, tiers, strict=True)))
    return judged


def _judged(copy: Copy, ranked: Ranked) -> Copy:
    _, quality, flaws, _ = ranked
    info = replace(
        copy.entry.info,
        format=quality.codec,
        bitrate=quality.bitrate,
        sample_rate=quality.sample_rate,
        bit_depth=quality.bit_depth,
        lossless=quality.lossless,
        length_seconds=quality.seconds,
    )
    entry = replace(copy.entry, info=info)
    return replace(copy, entry=entry, quality=quality, flaws=flaws, sound=quality.in_words(flaws))


def _preference(entry: Entry) -> tuple[bool, ...]:
    """The tagged copy on an album comes first."""
    info = entry.info
    return not info.title, not info.album, not info.artist


def one_name_each(entries: Collection[Entry]) -> list[tuple[Entry, tuple[str, ...]]]:
    """Each file that is there, and its other names: to delete one could delete the only copy."""
    names = defaultdict(list)
    for entry in entries:
        if identity := file_identity(entry.path):
            names[identity].append(entry)
    # Through another mount of a share, a file has another device and may have another inode.
    marked: dict[object, Identity] = {}
    for identity in list(names) if len({device for device, _ in names}) > 1 else ():
        mark = file_mark(names[identity][0].path)
        if mark and (known := marked.setdefault(mark, identity))[0] != identity[0]:
            names[known] += names.pop(identity)
    for same in names.values():
        if len(same) > 1:
            same.sort(key=lambda e: (os.path.realpath(e.path) != e.path, e.item_id or 0, e.path))
    return [
        (first, tuple(other.path for other in others if other.path != first.path))
        for first, *others in names.values()
    ]


def _other_content(
    analyser: Analyser, entries: Sequence[Entry], tracks: Mapping[str, int]
) -> dict[str, str]:
    cache = analyser.cache
    known = {(t, name): d for t, name, d in cache.extras_named(tracks.values(), _OTHER_CONTENT)}
    content = {}
    for entry in entries:
        key = tracks[entry.path], f"{_OTHER_CONTENT}{entry.info.size_bytes}"
        if key in known or is_chroma_file(entry.path):
            content[entry.path] = known.get(key, b"").decode()
            continue
        from coverid_core.audio.streams import other_content

        try:
            content[entry.path] = other_content(entry.path)
        except CoveridError:
            content[entry.path] = "cannot be read"
        else:
            with suppress(StorageError):  # a report can be made from a read-only cache
                cache.put_extra(*key, content[entry.path].encode())
    return content
