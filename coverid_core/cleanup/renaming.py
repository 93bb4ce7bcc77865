"""Gives keepers the names that their spare copies have left free, as the last part of a batch."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Mapping

from coverid_core.cleanup import safe_files
from coverid_core.cleanup.batches import all_or_nothing
from coverid_core.cleanup.folder_albums import music_in
from coverid_core.cleanup.host import CleanupHost
from coverid_core.cleanup.journal import Batch, Renamed
from coverid_core.cleanup.mentions import Playlist
from coverid_core.cleanup.playlists import Repointing, changes_for, is_playlist, repoint
from coverid_core.cleanup.restoring import follow
from coverid_core.cleanup.surroundings import Surroundings


def rename_keepers(host: CleanupHost, batch: Batch, destinations: Mapping[str, str]) -> None:
    """With their side files and playlist entries. If any name is taken or needed, none changes."""
    around = host.surroundings
    music = {path: to for path, to in destinations.items() if path != to}
    if (
        not music
        or len(set(music.values())) < len(music)
        or any(map(safe_files.is_taken, music.values()))
    ):
        return
    new: defaultdict[Playlist, dict[bytes, tuple[bytes, str]]] = defaultdict(dict)
    for path, to in music.items():
        if around.link_to(path, to):
            return
        for mention in around.mentions(path):
            if not (entry := mention.replacement(to)):
                return
            new[mention.playlist][mention.entry] = entry, path
    moves = music | _side_files(around, music)
    batch.renamed = [Renamed(path, to) for path, to in moves.items()]
    batch.playlists_of_renamed = [
        Repointing(playlist.path, changes_for(playlist.path, entries), playlist.bases)
        for playlist, entries in new.items()
    ]
    with all_or_nothing(host, batch):
        for path, to in moves.items():
            safe_files.move(path, to)
        host.rename(moves)
        for repointing in batch.playlists_of_renamed:
            repoint(repointing)
    for folder in sorted(set(map(os.path.dirname, moves)), reverse=True):
        safe_files.remove_if_empty(folder)
    follow(host, music.values(), music)


def _side_files(around: Surroundings, music: Mapping[str, str]) -> dict[str, str]:
    """A track's namesakes go with it, and the other files with the last music of their folder."""
    moves: dict[str, str] = {}
    for folder, home in {
        os.path.dirname(p): os.path.dirname(to) for p, to in music.items()
    }.items():
        if folder != home and set(music_in([folder])) <= music.keys():
            moves |= {p: os.path.join(home, os.path.basename(p)) for p in around.files_in(folder)}
    for path, to in music.items():
        stem, new_stem = os.path.splitext(path)[0], os.path.splitext(to)[0]
        moves |= {other: new_stem + other[len(stem) :] for other in around.namesakes(path)}
    songs = set(music_in(set(map(os.path.dirname, music))))
    return {
        path: _free(to)
        for path, to in moves.items()
        if path not in songs and not is_playlist(path) and path != to
    }


def _free(path: str, number: int = 0) -> str:
    """As beets numbers names: ``cover.jpg``, then ``cover.1.jpg``."""
    stem, extension = os.path.splitext(path)
    name = f"{stem}.{number}{extension}" if number else path
    return _free(path, number + 1) if safe_files.is_taken(name) else name
