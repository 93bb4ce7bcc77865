"""The copies of each recording: which is best and why, and which are spare."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePath

from coverid_core.audio.formats import Entry, is_chroma_file, quality_order
from coverid_core.audio.quality import CopyCheck, Likeness, Quality, at_least_as_good
from coverid_core.duplicates.keepers import Candidate, Keepers, Ranked
from coverid_core.errors import CoveridError, StorageError
from coverid_core.files.access import file_identity, file_mark
from coverid_core.library.catalogue import Catalogue
from coverid_core.library.music_library import MusicLibrary
from coverid_core.reports.model import File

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
    flaws: tuple[str, ...] = ()
    reason: str = ""
    """Its quality, and how it stands to its keeper, in words."""
    sound: str = ""
    """Its quality alone."""
    keeper: str = ""
    """The better copy that it was checked against. The best has none."""
    check: CopyCheck | None = None
    spare: bool = False
    """Whether the keeper has all of its music, at least as well."""
    kept_because: str = ""
    """Why a copy that is not the best is not spare."""
    other_content: str = ""
    aliases: tuple[str, ...] = ()
    """Other names of this very file."""

    @property
    def path(self) -> str:
        return self.entry.path


def copies_of(library: MusicLibrary, paths: Iterable[str] | None = None) -> list[tuple[Copy, ...]]:
    """The copies, best first, of each recording that has several: all, or those at ``paths``."""
    catalogue = library.catalogue
    recording_at = recordings_around(catalogue, paths)
    counts = Counter(recording_at.values())
    shared = [path for path, number in recording_at.items() if counts[number] > 1]
    groups = defaultdict(list)
    for entry in library.entries(shared):
        groups[recording_at[entry.path]].append(entry)
    return [copies for copies in judge_copies(catalogue, groups.values()) if len(copies) > 1]


def recordings_around(catalogue: Catalogue, paths: Iterable[str] | None) -> dict[str, int]:
    """The recording id of these paths and their copies, or else of at least all that have copies.

    The ids are read as they stand: to regroup a large library would take half a minute.
    """
    space = catalogue.space
    with space.cache.guard():
        ids = space.ids()
        known = ids.known_audio
        if paths is None:
            tracks = {*known.present(space.user.with_copies()).values()}
            tracks.update(space.holdings.held_twice())
        else:
            own = known.identities(space.holdings.tracks_at(paths).values()).values()
            keys = space.user.of_recordings({identity.recording for identity in own})
            tracks = set(known.present(keys).values())
        identities = known.identities(tracks - ids.ignored() - ids.awaiting_regrouping())
        held = space.holdings.paths_of(identities)
    return {path: identities[track].recording for path, track in held.items()}


def judged_files(catalogue: Catalogue, files: Iterable[File]) -> list[File]:
    """The files of a report, with what is known of each as a copy. See `judge_copies`."""
    recordings: defaultdict[int, list[File]] = defaultdict(list)
    for file in files:
        recordings[file.recording].append(file)
    judged = [group[0] for group in recordings.values() if len(group) == 1]
    groups = [group for group in recordings.values() if len(group) > 1]
    entries = ([Entry(file.path, file.info, file.item_id) for file in group] for group in groups)
    for group, copies in zip(groups, judge_copies(catalogue, entries), strict=True):
        by_id = {(file.path, file.item_id): file for file in group}
        judged += [
            replace(
                by_id[copy.path, copy.entry.item_id],
                info=copy.entry.info,
                rank=rank,
                flaws=copy.flaws,
                reason=copy.reason,
                spare=copy.spare,
            )
            for rank, copy in enumerate(copies, 1)
        ]
    return judged


def judge_copies(
    catalogue: Catalogue,
    groups: Iterable[Collection[Entry]],
    tracks: Mapping[str, int] | None = None,
) -> list[tuple[Copy, ...]]:
    """Each group, best first. What is missing or unusable is left out, and so is a second name.

    Files that have changed are analysed again, unless ``tracks`` says what is at each path.
    """
    named = [_one_name_each(group) for group in groups]
    entries = {entry.path: entry for group in named for entry, _ in group}
    aliases = {entry.path: others for group in named for entry, others in group}
    if tracks is None:
        tracks = catalogue.analyse(entries).tracks
    tracks = {path: tracks[path] for path in entries if path in tracks}
    with catalogue.cache.guard():
        content = _other_content(catalogue, [entries[path] for path in tracks], tracks)
        candidates = [
            [
                Candidate(tracks[e.path], e.path, _preference(e), last=bool(content[e.path]))
                for e, _ in group
                if e.path in tracks
            ]
            for group in named
        ]
        rankings = Keepers(catalogue.analyser, candidates).ranked()

    def unjudged(candidate: Candidate) -> Copy:
        path = candidate.path
        return Copy(
            entry=entries[path],
            track=candidate.track,
            other_content=content[path],
            aliases=aliases[path],
        )

    judged = []
    for group, ranking in zip(candidates, rankings, strict=True):
        heard = {each.candidate: each for each in ranking}
        copies = [_judged(unjudged(each.candidate), each, heard) for each in ranking]
        unheard = sorted(
            (candidate for candidate in group if candidate not in heard),
            key=lambda c: (quality_order(entries[c.path].info), c.preference, c.path),
        )
        why = "not listened to, as it is a chroma file or cannot be read"
        copies += [replace(unjudged(each), reason=why, kept_because=why) for each in unheard]
        judged.append(tuple(copies))
    return judged


def _judged(copy: Copy, ranked: Ranked, group: Mapping[Candidate, Ranked]) -> Copy:
    _, quality, judgement, keeper, check = ranked
    kept_because = note = ""
    if keeper and check:
        if check.likeness is Likeness.IDENTICAL:
            note = f"identical to {PurePath(keeper.path).name}"
        elif not check.interchangeable:
            kept_because = check.words
        elif not at_least_as_good(group[keeper].quality, quality):
            kept_because = "no other copy is as good in every way"
    if copy.other_content:
        kept_because = f"it {copy.other_content}"
    info = replace(
        copy.entry.info,
        format=quality.codec,
        bitrate=quality.bitrate,
        sample_rate=quality.sample_rate,
        bit_depth=quality.bit_depth,
        lossless=quality.lossless,
        length_seconds=quality.seconds,
    )
    return replace(
        copy,
        entry=replace(copy.entry, info=info),
        quality=quality,
        flaws=judgement.flaws,
        reason="; ".join(filter(None, (judgement.reason, note, kept_because))),
        sound=judgement.reason,
        keeper=keeper.path if keeper else "",
        check=check,
        spare=bool(keeper) and not kept_because,
        kept_because=kept_because,
    )


def _preference(entry: Entry) -> tuple[bool, ...]:
    """The tagged copy on an album comes first."""
    info = entry.info
    return not info.title, not info.album, not info.artist


def _one_name_each(entries: Collection[Entry]) -> list[tuple[Entry, tuple[str, ...]]]:
    """Each file that is there, and its other names: to delete one could delete the only copy."""
    names = defaultdict(list)
    for entry in entries:
        if identity := file_identity(entry.path):
            names[identity].append(entry)
    # Through another mount of a share, a file has another device and may have another inode.
    marked: dict[object, tuple[int, int]] = {}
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
    catalogue: Catalogue, entries: Sequence[Entry], tracks: Mapping[str, int]
) -> dict[str, str]:
    cache = catalogue.cache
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
            content[entry.path], cache.work_remains = "cannot be read", True
        else:
            with suppress(StorageError):  # a report can be made from a read-only cache
                cache.put_extra(*key, content[entry.path].encode())
    return content
