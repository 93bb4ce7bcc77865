"""Split a long file into tagged tracks, through the journal. The long file is only read."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from tempfile import TemporaryDirectory

from coverid_core.audio.cutting import Sound, read_sound, write_parts
from coverid_core.audio.discover import absolute_path
from coverid_core.audio.formats import is_chroma_file
from coverid_core.cleanup.created import add_files
from coverid_core.cleanup.host import CleanableLibrary
from coverid_core.containers.parts import album_tags, parts_of
from coverid_core.errors import CoveridError, UnusableFileError
from coverid_core.files.access import system_path
from coverid_core.reports.model import Container, Part
from coverid_core.tags.editing import write_tags
from coverid_core.tags.inventory import read_fields
from coverid_core.tags.names import OTHER, Scope, scope_of
from coverid_core.tags.tag import Fields, TagError


@dataclass(frozen=True)
class Split:
    """What splitting a file would write."""

    sound: Sound
    parts: tuple[Part, ...]
    album: Mapping[str, str]
    """The tags that all parts share."""


def plan_split(container: Container, folder: str) -> Split:
    """Reads the whole file, and writes nothing. Raises `CoveridError` if it cannot be done."""
    path, folder = container.file.path, absolute_path(folder)
    if is_chroma_file(path):
        raise UnusableFileError(f"{path} cannot be split: it holds no audio")
    if len(container.listed or container.timeline) < 2:
        raise CoveridError(
            f"{path} is all one stretch: give it a cue sheet, or name its songs with `link --at`"
        )
    if os.path.lexists(system_path(folder)) and not os.path.isdir(system_path(folder)):
        raise CoveridError(f"{folder} is not a folder")
    try:
        sound = read_sound(path)
    except UnusableFileError as error:
        raise UnusableFileError(f"{path} cannot be split: {error}") from error
    parts = parts_of(container, sound.seconds, sound.quietest, folder, sound.part_format.extension)
    for part in parts:
        if os.path.lexists(system_path(part.path)):
            raise CoveridError(f"{part.path} exists already; nothing was written")
    return Split(sound, tuple(parts), album_tags(container, parts))


def apply_split(library: CleanableLibrary, split: Split) -> int:
    """Write all parts or none. Returns the number by which `restore` takes them away again."""
    source, parts = split.sound.path, split.parts
    try:
        shared = _shared_tags(source, split.album)
        with TemporaryDirectory(prefix="coverid-") as folder:
            drafts = [os.path.join(folder, os.path.basename(part.path)) for part in parts]
            write_parts(split.sound, [part.seconds[0] for part in parts[1:]], drafts)
            for number, (part, draft) in enumerate(zip(parts, drafts, strict=True), 1):
                own = {"title": part.title, "artist": part.artist, "composer": part.composer}
                own |= {"tracknumber": str(number), "tracktotal": str(len(parts))}
                write_tags(draft, {**shared, **{name: (v,) for name, v in own.items() if v}})
            targets = {part.path: draft for part, draft in zip(parts, drafts, strict=True)}
            return add_files(library, f"split {os.path.basename(source)}", targets)
    except (OSError, TagError, UnusableFileError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise CoveridError(f"{source} cannot be split: {cause}; nothing was written") from error


def _shared_tags(source: str, album: Mapping[str, str]) -> Fields:
    """With all that the long file says of its release, such as the cover and the full date."""
    try:
        fields = read_fields(source)
    except TagError:  # its format may have no tags
        fields = {}
    shared = {
        name: values
        for name, values in fields.items()
        if not name.startswith(OTHER)
        if scope_of(name) is Scope.RELEASE or name in ("comment", "composer", "genre")
    }
    # The library's tags outrank the file's, but it has only a year and one text of genres.
    chosen = {name: (value,) for name, value in album.items()}
    return shared | {n: v for n, v in chosen.items() if n.startswith("album") or n not in shared}
