"""Which files are audio, and which copy of a recording is the best."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from coverid_core.errors import CoveridError
from coverid_core.files.access import system_path
from coverid_core.types import Placement

AUDIO_EXTENSIONS = frozenset(
    {
        *(".aac", ".ac3", ".aif", ".aifc", ".aiff", ".alac", ".ape", ".asf", ".au", ".caf"),
        *(".dff", ".dsf", ".flac", ".m4a", ".m4b", ".mka", ".mp2", ".mp3", ".mp4", ".mpc"),
        *(".oga", ".ogg", ".opus", ".shn", ".spx", ".tak", ".tta", ".w64", ".wav", ".wave"),
        *(".webm", ".wma", ".wv"),
    }
)
_OWN_TAGS_EXTENSIONS = frozenset({".mka", ".wav", ".wave", ".webm"})
_LOSSLESS_FORMATS = frozenset(
    {"AIFF", "ALAC", "APE", "DSD Stream File", "FLAC", "WAVE", "WavPack"}
    | {"AIF", "CAF", "DFF", "SHN", "TAK", "TTA", "W64", "WAV"}  # known by extension only
)
# Roughly how many bits of MP3 one bit of a newer codec is worth.
_CODEC_EFFICIENCY = {"Opus": 1.6, "AAC": 1.3, "OGG": 1.3, "Musepack": 1.2}


@dataclass(frozen=True)
class AudioInfo:
    """What a file's header and tags say. A number that is not known is 0, and a text is empty."""

    format: str = ""
    bitrate: int = 0
    """Bits a second."""
    sample_rate: int = 0
    bit_depth: int = 0
    lossless: bool = False
    length_seconds: float = 0.0
    size_bytes: int = 0
    title: str = ""
    artist: str = ""
    album: str = ""
    year: int = 0
    """Of the first release if the tags give that, else of this one. So are the next two."""
    month: int = 0
    day: int = 0
    artist_id: str = ""
    albumartist: str = ""
    disc: int = 0
    track: int = 0
    compilation: bool = False
    own_year: bool = False
    """Other tracks of its compilation have other years, so its year is not just the album's."""
    release_year: int = 0
    """Of this release, which may be a reissue."""
    album_types: str = ""
    """As MusicBrainz names them. Here and below, several values are joined by semicolons."""
    genre: str = ""
    composer: str = ""
    applause: bool = False
    """Heard at its end. No tag says so: `Entry.as_heard` adds it."""


@dataclass(frozen=True)
class Entry:
    """A file of a music library, with the tags that the library has for it."""

    path: str
    info: AudioInfo
    item_id: int | None = None
    """Its id in beets."""

    def as_heard(self, place: Placement) -> Entry:
        return replace(self, info=replace(self.info, applause=True)) if place.applause else self

    @property
    def name(self) -> str:
        """Artist and title. Without a title it is the whole path, as many files are named "00"."""
        artist, title = self.info.artist, self.info.title
        return f"{artist} - {title}" if artist and title else title or self.path


LYRICS_CHARACTERS = 1000
"""No more of the lyrics is looked at."""


class SongTags(NamedTuple):
    """A tag that is missing is empty. The ids are those of MusicBrainz."""

    title: str = ""
    artist: str = ""
    work: str = ""
    work_id: str = ""
    recording_id: str = ""
    composer: str = ""
    lyrics: str = ""
    album: str = ""


def is_chroma_file(path: str) -> bool:
    return _extension(path) == ".npy"


def is_supported(path: str) -> bool:
    """Whether the name is that of an audio file or a chroma file."""
    return _extension(path) in AUDIO_EXTENSIONS or is_chroma_file(path)


def is_lossless(format_name: str) -> bool:
    """For a format as `describe` and beets name it."""
    return format_name in _LOSSLESS_FORMATS


def describe(path: str) -> AudioInfo:
    """Read the header and the tags. A file without them, or one that is gone, is no error."""
    info = _describe(path)
    # These may have tags that mediafile does not read.
    if info.size_bytes and not info.title and _extension(path) in _OWN_TAGS_EXTENSIONS:
        tags = container_tags(path, with_length=True)
        unread = {key for key in tags if not getattr(info, key, True)}
        info = replace(info, **{key: tags[key] for key in unread})
    return info


def container_tags(path: str, *, with_length: bool = False) -> dict[str, Any]:
    """The main tags as FFmpeg reads them: mediafile knows neither Matroska nor WAV's INFO list."""
    from coverid_core.audio.container import open_audio

    try:
        with open_audio(path) as source:
            texts = {key.lower(): text.strip() for key, text in source.container.metadata.items()}
            seconds = (source.container.duration or 0) / 1e6
    except CoveridError:
        return {}
    tags: dict[str, Any] = {name: texts.get(name) for name in ("title", "artist", "album", "genre")}
    tags |= {"comments": texts.get("comment"), "length_seconds": with_length and seconds}
    for name, key in (("year", "date"), ("track", "track")):
        if number := re.match(r"[0-9]{1,4}", texts.get(key, "")):
            tags[name] = int(number[0])
    return {name: value for name, value in tags.items() if value}


def _describe(path: str) -> AudioInfo:
    import mediafile

    size_bytes = 0
    with suppress(OSError):
        size_bytes = os.path.getsize(system_path(path))
    if size_bytes and not is_chroma_file(path):
        with suppress(mediafile.UnreadableFileError, OSError, ValueError):
            media = mediafile.MediaFile(system_path(path))
            return AudioInfo(
                format=media.format,
                bitrate=int(media.bitrate or 0),
                sample_rate=media.samplerate or 0,
                bit_depth=media.bitdepth or 0,
                lossless=is_lossless(media.format),
                length_seconds=media.length or 0.0,
                size_bytes=size_bytes,
                title=media.title or "",
                artist=media.artist or "",
                album=media.album or "",
                year=media.original_year or media.year or 0,
                month=(media.original_month if media.original_year else media.month) or 0,
                day=(media.original_day if media.original_year else media.day) or 0,
                artist_id=media.mb_artistid or "",
                albumartist=media.albumartist or "",
                disc=media.disc or 0,
                track=media.track or 0,
                compilation=bool(media.comp),
                release_year=media.year or 0,
                album_types="; ".join(media.albumtypes or ()),
                genre="; ".join(media.genres or ()),
                composer="; ".join(media.composers or ()),
            )
    name = _extension(path)[1:].upper()
    return AudioInfo(format=name, lossless=is_lossless(name), size_bytes=size_bytes)


def quality_order(info: AudioInfo) -> tuple[float, ...]:
    """A sort key that puts the best copy first, going by the header alone.

    Lossless beats lossy, unless it was cut down to a low sample rate. Among equal lossless
    copies the smallest comes first.
    """
    full_range = info.sample_rate >= 32000
    if info.lossless:
        return (-full_range, 0, -info.sample_rate, -info.bit_depth, info.size_bytes)
    worth = info.bitrate * _CODEC_EFFICIENCY.get(info.format, 1.0)
    return (-full_range, 1, -worth, -info.sample_rate, info.size_bytes)


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def read_song_tags(path: str) -> SongTags:
    """A file without tags, or one that is gone, is no error."""
    import mediafile

    if not is_chroma_file(path):
        with suppress(mediafile.UnreadableFileError, OSError, ValueError):
            media = mediafile.MediaFile(system_path(path))
            return SongTags(
                title=media.title or "",
                artist=media.artist or "",
                work_id=media.mb_workid or "",
                recording_id=media.mb_trackid or "",
                composer="; ".join(media.composers or ()),
                lyrics=media.lyrics or "",
                album=media.album or "",
            )
    return SongTags()
