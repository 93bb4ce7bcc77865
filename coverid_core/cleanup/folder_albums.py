"""The albums of plain folders, from tags, folders and file names. In doubt, files are an album."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import replace
from typing import NamedTuple

from coverid_core.audio.discover import is_housekeeping
from coverid_core.audio.formats import AudioInfo, is_supported
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.choice import Album, Place, Position

_DISC = r"(?:cd|dis[ck]|dvd|lp|side)[ _.-]*(\d{1,3}|[a-h]\b)"
_DISC_FOLDER = re.compile(_DISC + r"(?!\d).*|bonus.*", re.IGNORECASE)
_DISC_IN_TITLE = re.compile(r"[\s(\[,_-]+" + _DISC + r"(?!\d).*", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:.*? - |track[ _-]*)??(?:(\d)[-.](?=\d\d))?(\d{1,3})(?![^\W_])", re.I)
VARIOUS = frozenset({"various", "various artists", "va", "v.a."})


class _Track(NamedTuple):
    path: str
    tags: AudioInfo
    album: str
    """Its tag, in lower case and without "(disc 2)"."""
    position: Position | None
    position_in_name: Position | None


def album_folder(folder: str) -> str:
    """What the discs of an album have in common: "X" for "X/CD1", and also for "X CD1"."""
    parent, name = os.path.split(folder)
    if _DISC_FOLDER.fullmatch(name):
        return parent
    return os.path.join(parent, _DISC_IN_TITLE.sub("", name))


def disc_folders(folder: str) -> list[str]:
    """This folder, and the others that have a disc of the same album."""
    home = album_folder(folder)
    inside = (path for path, entry in safe_files.listing(home) if entry.is_dir())
    beside = safe_files.listing(os.path.dirname(home)) if home != folder else ()
    others = (*inside, *(path for path, entry in beside if entry.is_dir()))
    return sorted({folder, *(path for path in (home, *others) if album_folder(path) == home)})


def music_in(folders: Iterable[str]) -> Iterator[str]:
    for folder in folders:
        for path, entry in safe_files.listing(folder):
            if is_supported(entry.name) and not is_housekeeping(entry.name):
                yield path


def music_beside(paths: Iterable[str]) -> Iterator[str]:
    """All the music in the album folders of `paths`, for a search may have seen only a part."""
    folders = set(map(os.path.dirname, paths))
    return music_in({disc for folder in folders for disc in disc_folders(folder)})


def with_namesakes(paths: Set[str], tags: Mapping[str, AudioInfo]) -> dict[str, AudioInfo]:
    """The tags of `paths`, and of the other files that may be on the same albums."""
    titles = {album: album_title(album) for album in {info.album for info in tags.values()}}
    own = {titles[tags[path].album] for path in paths} - {""}
    return {path: info for path, info in tags.items() if path in paths or titles[info.album] in own}


def places_in_folders(tags: Mapping[str, AudioInfo]) -> dict[str, Place]:
    """The place of each path that is on an album. `tags` must cover whole folders."""
    by_folder: defaultdict[str, list[str]] = defaultdict(list)
    for path in sorted(tags):
        by_folder[path.rpartition(os.sep)[0]].append(path)
    homes: defaultdict[str, list[_Track]] = defaultdict(list)
    for folder, paths in by_folder.items():
        name = os.path.basename(folder)
        disc = _disc_number(_DISC_FOLDER.fullmatch(name) or _DISC_IN_TITLE.search(name))
        homes[album_folder(folder)] += (_track(path, tags[path], disc) for path in paths)
    places: dict[str, Place] = {}
    names: set[str] = set()
    for tracks in _join_scattered(part for home in homes.values() for part in _split(home)):
        if len({track.position or track.path for track in tracks}) > 1:
            album = _album(tracks)
            if album.name in names:
                album = replace(album, name=f"{album.name} [{os.path.basename(tracks[0].path)}]")
            names.add(album.name)
            places |= {track.path: Place(album, track.position) for track in tracks}
    return places


def _track(path: str, tags: AudioInfo, folder_disc: int) -> _Track:
    disc = folder_disc or _disc_number(_DISC_IN_TITLE.search(tags.album)) or tags.disc or 1
    name = _NUMBERED.match(path.rpartition(os.sep)[2])
    in_name = (int(name[1] or disc), int(name[2])) if name else None
    position = (disc, tags.track) if tags.track else in_name
    return _Track(path, tags, album_title(tags.album), position, in_name)


def album_title(album: str) -> str:
    """In lower case, and without "(disc 2)"."""
    return _DISC_IN_TITLE.sub("", album).strip().casefold()


def _disc_number(match: re.Match[str] | None) -> int:
    if not match:
        return 0
    number = match[1] or "z"  # a bonus disc comes last
    return int(number, 10 if number.isdecimal() else 36)


def _split(folder: list[_Track]) -> list[list[_Track]]:
    """The albums of one folder. A lone track is one too, until no other part of it turns up."""
    by_album: defaultdict[str, list[_Track]] = defaultdict(list)
    for track in folder:
        by_album[track.album].append(track)
    untagged = by_album.pop("", [])
    if len(by_album) != 1 and _is_numbered_through(folder):
        return [[track._replace(position=track.position_in_name) for track in folder]]
    if len(by_album) == 1:
        [tagged] = by_album.values()
        if len(untagged) < len(tagged) or _is_numbered_through(folder):
            return [folder]
    return [*by_album.values(), *([untagged] if _is_numbered_through(untagged) else [])]


def _is_numbered_through(tracks: list[_Track]) -> bool:
    """Whether the file names count up, as on an untagged album or a mixtape."""
    albums_at: defaultdict[Position, set[str]] = defaultdict(set)
    for track in tracks:
        if track.position_in_name:
            albums_at[track.position_in_name].add(track.album)
    in_a_run = sum(
        (disc, number - 1) in albums_at or (disc, number + 1) in albums_at
        for disc, number in albums_at
    )
    return 0 < len(albums_at) <= 2 * in_a_run and all(
        len(albums - {""}) < 2 for albums in albums_at.values()
    )


def _join_scattered(parts: Iterable[list[_Track]]) -> Iterator[list[_Track]]:
    """Join parts of one title that share no position: discs apart, or tracks filed by artist."""
    joined: defaultdict[tuple[str, str], list[tuple[set[Position | None], list[_Track]]]]
    joined = defaultdict(list)
    for part in sorted(parts, key=len, reverse=True):
        titles = {track.album for track in part} - {""}
        if len(titles) != 1:
            yield part
            continue
        positions = {track.position for track in part}
        owner = max(track.tags.albumartist for track in part).casefold()
        namesakes = joined[titles.pop(), owner]
        for taken, tracks in namesakes:
            if _complete_each_other(taken, positions, tracks[0], part[0]):
                taken |= positions
                tracks += part
                break
        else:
            namesakes.append((positions, part))
    yield from (tracks for namesakes in joined.values() for _, tracks in namesakes)


def _complete_each_other(
    taken: set[Position | None], positions: set[Position | None], a: _Track, b: _Track
) -> bool:
    if None in taken or None in positions:  # no numbers to go by
        return a.tags.compilation and b.tags.compilation and len(positions) == 1 == len(taken)
    return taken.isdisjoint(positions)


def _album(tracks: list[_Track]) -> Album:
    first = max(tracks, key=lambda track: bool(track.album)).tags
    artists = {track.tags.artist.casefold() for track in tracks} - {""}
    mixtape = len({track.album for track in tracks} - {""}) > 1
    various = first.albumartist.casefold() in VARIOUS or (
        not first.albumartist and len(artists) > max(2, len(tracks) // 2)
    )
    folders = {track.path.rpartition(os.sep)[0] or os.sep for track in tracks}
    folder = os.path.commonpath(set(map(album_folder, folders)) if len(folders) > 1 else folders)
    artist = first.albumartist or (first.artist if len(artists) == 1 else "")
    title = "" if mixtape or not first.album else " - ".join(filter(None, (artist, first.album)))
    return Album(
        f"{title} ({folder})" if title else folder,
        len(tracks),
        mixtape or various or first.compilation,
    )
