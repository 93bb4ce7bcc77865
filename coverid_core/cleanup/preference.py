"""Which of two copies is the better placed, whatever their sound."""

from __future__ import annotations

import os
import re
from collections.abc import Container, Mapping, Sequence
from pathlib import PurePath

from coverid_core.audio.discover import QUARANTINE
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.choice import Place
from coverid_core.cleanup.folder_albums import VARIOUS
from coverid_core.cleanup.placeholders import is_placeholder
from coverid_core.cleanup.surroundings import Surroundings
from coverid_core.duplicates.copies import Copy
from coverid_core.reports.cleanup import Obstacle

_DOCUMENTS = (".cue", ".log", ".accurip", ".pdf")
_COPY_MARK = re.compile(r"[ _-]*(\(\d+\)|\d{1,2}|\(?(copy|kopie|copie|copia)( \d+)?\)?)|copy of ")


class Preference:
    def __init__(self, around: Surroundings, places: Mapping[str, Place]) -> None:
        self._around, self._places = around, places

    def in_order(self, group: Sequence[Copy], kept: Container[str]) -> list[Copy]:
        """By sound, and among equals by `_key`."""
        if len({copy.tier for copy in group}) == len(group):
            return list(group)
        return sorted(group, key=lambda c: (c.tier, c.path not in kept, self._key(c, group)))

    def loss_of_place(self, spare: Copy, keeper: Copy, chosen: bool) -> Obstacle | None:
        """Why the song would be worse off where its keeper is. The user's choice settles most."""
        around, path = self._around, keeper.path
        if QUARANTINE in path:
            return Obstacle("the other copy is in a quarantine", path)
        if safe_files.is_link(path):
            return Obstacle("the other copy is only a link", path)
        if chosen:
            return None
        if around.is_inside(spare.path) and not around.is_inside(path):
            return Obstacle("the other copy is outside the music folder", path, path)
        if hiding := around.hidden_by(path) - around.hidden_by(spare.path):
            return Obstacle("the other copy is hidden from players", f"by {min(hiding)}", path)
        on_own_album = self._has_album(spare) and not self._on_compilation(spare)
        other_album = spare.entry.info.album != keeper.entry.info.album
        if on_own_album and other_album and self._on_compilation(keeper):
            return Obstacle("the other copy is only on a compilation", path, path)
        return None

    def _key(self, copy: Copy, group: Sequence[Copy]) -> tuple[object, ...]:
        path, info = copy.path, copy.entry.info
        beside = self._around.files_in(os.path.dirname(path))
        names = {"title": info.title, "artist": info.artist}
        return (
            not self._around.is_inside(path),
            len(self._around.hidden_by(path)),
            self._on_compilation(copy),
            path not in self._places,
            not self._has_album(copy),
            -sum(any(each.lower().endswith(kind) for each in beside) for kind in _DOCUMENTS),
            sum(not text or is_placeholder(name, text) for name, text in names.items()),
            any(_named_as_copy(path, other.path) for other in group),
            info.size_bytes,
            path,
        )

    def _has_album(self, copy: Copy) -> bool:
        album = copy.entry.info.album
        return bool(album) and not is_placeholder("album", album)

    def _on_compilation(self, copy: Copy) -> bool:
        place, info = self._places.get(copy.path), copy.entry.info
        marked = info.compilation or info.albumartist.casefold() in VARIOUS
        return marked or bool(place and place.album.compilation)


def _named_as_copy(path: str, other: str) -> bool:
    """Whether its name or its folder's is the other's with a mark, as file managers make them."""
    own, theirs = PurePath(path.casefold()), PurePath(other.casefold())
    return any(
        plain in name and _COPY_MARK.fullmatch(name.replace(plain, "", 1))
        for name, plain in ((own.stem, theirs.stem), (own.parent.name, theirs.parent.name))
    )
