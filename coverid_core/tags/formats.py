"""Finds the tag of a file by what the file begins with."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO

from mutagen import MutagenError

from coverid_core.audio.outer_tags import audio_range
from coverid_core.errors import CoveridError
from coverid_core.files.access import open_file
from coverid_core.tags.asf import AsfTag
from coverid_core.tags.chunks import ChunkTag
from coverid_core.tags.mp4 import Mp4Tag
from coverid_core.tags.names import name_of
from coverid_core.tags.streams import ApeFileTag, DsfTag, MpegTag, first_frame
from coverid_core.tags.tag import Entry, Tag, TagError, understood, unknown_part
from coverid_core.tags.values import said
from coverid_core.tags.vorbis import FlacTag, OggTag

_HEAD_BYTES = 1 << 14


@contextmanager
def open_tag(path: str, *, id3v23: bool = False) -> Iterator[tuple[BinaryIO, Tag]]:
    """`id3v23` is for a file that has no ID3 tag yet. Raises `TagError`."""
    try:
        with open_file(path) as file:
            yield file, _tag_of(path, file, 3 if id3v23 else 4)
    except OverflowError as error:
        raise TagError("its format has no room for more tags") from error
    except (MutagenError, EOFError, ValueError) as error:
        raise TagError(f"its tags are damaged: {error}") from error
    except CoveridError as error:
        raise TagError(str(error)) from error


def ffmpeg_tags(path: str) -> dict[str, str]:
    """As the many players that are built on FFmpeg see them. Empty if it cannot open the file."""
    from coverid_core.audio.container import open_audio  # loads PyAV, which a listing does without

    try:
        with open_audio(path) as source:
            tags = {**source.stream.metadata, **source.container.metadata}
    except CoveridError:
        return {}
    return {name_of(key): text for key, text in tags.items()}


class _OtherFormat(Tag):
    """Such as Matroska. FFmpeg shows its tags, but nothing shows that those are all it holds."""

    def __init__(self, path: str, file: BinaryIO) -> None:
        self._path, self._file = path, file

    def other_tags(self) -> Iterator[Sequence[Entry]]:
        tags = ffmpeg_tags(self._path).items()
        yield [understood(f"the tag {n}", t.encode(), said(n, [t]).__iter__) for n, t in tags]

    def other_parts(self) -> list[Entry]:
        return unknown_part("whatever its format may hold, such as attachments", self._file)


def _tag_of(path: str, file: BinaryIO, id3_version: int) -> Tag:
    file.seek(start := audio_range(file).start)
    head = file.read(_HEAD_BYTES)
    if head.startswith(b"fLaC"):
        return FlacTag(file)
    if head.startswith(b"OggS") and head[28:].startswith((b"\1vorbis", b"OpusHead")):
        return OggTag(file)
    if head[:4] + head[8:12] in (b"RIFFWAVE", b"FORMAIFF", b"FORMAIFC"):
        return ChunkTag(file, id3_version)
    if head.startswith((b"MAC ", b"wvpk", b"MP+", b"MPCK")):
        return ApeFileTag(file)
    if not start and head[4:8] == b"ftyp":
        return Mp4Tag(file)
    if not start and head.startswith(b"DSD "):
        return DsfTag(file, id3_version)
    if not start and head.startswith(b"\x30\x26\xb2\x75"):
        return AsfTag(file)
    frame = first_frame(head)
    if frame == 0 or (frame > 0 and path.lower().endswith((".mp3", ".mp2", ".aac"))):
        return MpegTag(file, id3_version)
    return _OtherFormat(path, file)
