"""Reads named tags from a file, and makes a checked copy of it in which only they differ."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

import mutagen
from mutagen.id3 import ID3

from coverid_core.errors import UnreadableFileError, UnusableFileError
from coverid_core.files.access import system_path
from coverid_core.files.replacing import replacing
from coverid_core.tags.ape import ApeTag
from coverid_core.tags.asf import AsfTag
from coverid_core.tags.id3_files import ChunkTag, DsfTag, Id3InFile, Mp3Tag
from coverid_core.tags.mp4 import Mp4Tag
from coverid_core.tags.names import Tags, keys_of
from coverid_core.tags.tag import Entry, Splice, Tag, TagError, file_size
from coverid_core.tags.vorbis import FlacTag, OggTag

_BLOCK_BYTES = 1 << 20


class _Format(NamedTuple):
    family: str
    """A field of `names.Keys`."""
    parse: Callable[..., Tag]

    def key(self, name: str) -> str:
        return str(getattr(keys_of(name), self.family))


# By the name of mutagen's class. These are the formats that beets imports.
_FORMATS = {
    "MP3": _Format("id3", Mp3Tag),
    "WAVE": _Format("id3", ChunkTag),
    "AIFF": _Format("id3", ChunkTag),
    "DSF": _Format("id3", DsfTag),
    "FLAC": _Format("vorbis", FlacTag),
    "OggVorbis": _Format("vorbis", OggTag),
    "OggOpus": _Format("vorbis", OggTag),
    "MonkeysAudio": _Format("vorbis", ApeTag),
    "WavPack": _Format("vorbis", ApeTag),
    "Musepack": _Format("vorbis", ApeTag),
    "MP4": _Format("mp4", Mp4Tag),
    "ASF": _Format("asf", AsfTag),
}


def write_tags(path: str, changes: Tags, *, id3v23: bool = False) -> None:
    """Set these tags, or for None remove them. `id3v23` is for a file that has no ID3 tag yet.

    Raises `TagError` or OSError, and then the file is as it was unless the message says otherwise.
    """
    file = TaggedFile(path)
    with replacing(path) as draft:
        file.copy_with(changes, draft, id3v23)
        file.check_copy(changes, draft.name)


class TaggedFile:
    """A file as mutagen reads it, which shares no code with our writing. Raises `TagError`."""

    def __init__(self, path: str) -> None:
        self.path = path = system_path(path)
        if os.path.exists(path) and not os.path.isfile(path):
            raise TagError("not a regular file")  # opening a pipe would wait for ever
        with open(path, "rb") as file, _as_tag_error():
            loaded = mutagen.File(file)
        if type(loaded).__name__ not in _FORMATS:
            raise TagError("files of its format cannot be tagged")
        self._format = _FORMATS[type(loaded).__name__]
        self._values: dict[str, list[Any]] = {}
        for key, value in loaded.items():
            values = value if isinstance(value, list) else [value]
            self._values.setdefault(key.upper(), []).extend(values)

    def tags(self, names: Iterable[str]) -> Tags:
        """Several values of one tag are joined by a null character."""
        found = {name: self._values.get(self._format.key(name).upper(), []) for name in names}
        return {name: "\0".join(map(_text, values)) or None for name, values in found.items()}

    def copy_with(self, changes: Tags, draft: BinaryIO, id3v23: bool) -> None:
        """Write the file to `draft`, with these tags set or, for None, removed."""
        texts = {self._format.key(name): text for name, text in changes.items()}
        with open(self.path, "rb") as source:
            with _as_tag_error():
                version = [3] if id3v23 and self._format.family == "id3" else []
                tag = self._format.parse(source, *version)
                new = [tag.new_entry(key, text) for key, text in texts.items() if text]
                splices = sorted(tag.splices([*_others(tag, texts), *new], False))
            draft.writelines(_spliced(source, splices))
            draft.flush()
            with open(draft.name, "rb") as written:
                if any(block != written.read(len(block)) for block in _spliced(source, splices)):
                    raise TagError("its copy did not come back from the disk as it was written")

    def copy_with_frames(self, frames: ID3, target_path: str) -> None:
        """Write a file that has ID3 to `target_path`, with these frames of mutagen's added."""
        with open(self.path, "rb") as source, open(system_path(target_path), "wb") as target:
            with _as_tag_error():
                tag = self._format.parse(source)
                assert isinstance(tag, Id3InFile)
                splices = sorted(tag.splices(tag.adopt(frames), use_padding=False))
            target.writelines(_spliced(source, splices))

    def check_taggable(self) -> None:
        """Refuse a file that could not take any tag without harm."""
        with open(self.path, "rb") as source, _as_tag_error():
            tag = self._format.parse(source)
            list(tag.splices(tag.entries, use_padding=False))

    def check_copy(self, changes: Tags, draft_path: str) -> None:
        """Refuse a copy that differs in more than `changes`, to mutagen, to FFmpeg or to us."""
        copy = TaggedFile(draft_path)
        keys = {self._format.key(name).upper() for name in changes}
        if copy.tags(changes) != changes:
            raise TagError("other programs would not read the new tags")
        if copy._other_tags(keys) != self._other_tags(keys):
            raise TagError("writing would change its other tags")
        if _audio(draft_path) != _audio(self.path):
            raise TagError("writing would change its audio")

    def _other_tags(self, keys: Collection[str]) -> tuple[Mapping[str, str], list[Entry]]:
        values = {key: repr(found) for key, found in self._values.items() if key not in keys}
        with open(self.path, "rb") as file, _as_tag_error():
            return values, _others(self._format.parse(file), keys)


def _others(tag: Tag, keys: Iterable[str]) -> list[Entry]:
    ours = {key.upper() for key in keys}
    return [entry for entry in tag.entries if entry.key.upper() not in ours]


def _spliced(source: BinaryIO, splices: Iterable[Splice]) -> Iterator[bytes]:
    size, position = file_size(source), 0
    for start, end, data in (*splices, Splice(size, size, b"")):
        if not position <= start <= end:
            raise TagError("it is damaged or cut short")
        source.seek(position)
        for at in range(position, start, _BLOCK_BYTES):
            yield source.read(min(_BLOCK_BYTES, start - at))
        yield data
        position = end


def _audio(path: str) -> bytes | None:
    from coverid_core.audio.identity import audio_key  # it loads PyAV, which a listing does without

    try:
        return audio_key(path)
    except UnusableFileError:
        return None
    except UnreadableFileError as error:
        raise TagError(str(error)) from error


def _text(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


@contextmanager
def _as_tag_error() -> Iterator[None]:
    try:
        yield
    except (TagError, OSError):
        raise
    except OverflowError as error:
        raise TagError("its format has no room for more tags") from error
    except Exception as error:  # mutagen raises errors of many kinds for a damaged file
        raise TagError(f"its tags cannot be read: {error}") from error
