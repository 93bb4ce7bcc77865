"""A key for the audio in a file, which tags, cover art and the file's name do not change."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from coverid_core.audio.chroma_file import map_chroma_file
from coverid_core.audio.formats import is_chroma_file
from coverid_core.audio.outer_tags import BARE_STREAMS, end_of_audio
from coverid_core.errors import UnusableFileError
from coverid_core.files.access import READ_BYTES, open_file

if TYPE_CHECKING:
    from coverid_core.audio.container import AudioSource

KEY_BYTES = 16


def audio_key(path: str) -> bytes:
    """Digest all the encoded audio of a file, without decoding it.

    Raises `UnusableFileError` or `UnreadableFileError`.
    """
    digest = hashlib.sha256()
    for chunk in _chroma_bytes(path) if is_chroma_file(path) else _encoded_audio(path):
        digest.update(chunk)
    return digest.digest()[:KEY_BYTES]


def _chroma_bytes(path: str) -> Iterator[bytes]:
    map_chroma_file(path)  # refuses a large file of something else before it is read through
    with open_file(path) as file:
        while chunk := file.read(READ_BYTES):
            yield chunk


def _encoded_audio(path: str) -> Iterator[bytes]:
    from coverid_core.audio.container import open_links  # FFmpeg is slow to load

    for link in open_links(path, audio_only=True):
        yield from _bytes_of(path, link) if isinstance(link, range) else _encoded_link(link)


def _encoded_link(source: AudioSource) -> Iterator[bytes]:
    # The same PCM bytes at another rate are another speed.
    codec = source.stream.codec_context
    yield b"%d %d " % (codec.sample_rate, codec.layout.nb_channels)
    packets = source.packets()
    first = next(packets, None)
    if first is None:
        if source.is_link:
            return
        raise UnusableFileError("no audio could be decoded from it")
    yield bytes(first)
    if source.container.format.name not in BARE_STREAMS or first.pos is None:
        yield from map(bytes, packets)
        return
    yield from _bytes_of(source.path, range(first.pos, end_of_audio(source.path)))


def _bytes_of(path: str, part: range) -> Iterator[bytes]:
    with open_file(path) as file:
        remaining = len(part)
        file.seek(part.start)
        while remaining > 0 and (chunk := file.read(min(remaining, READ_BYTES))):
            remaining -= len(chunk)
            yield chunk
