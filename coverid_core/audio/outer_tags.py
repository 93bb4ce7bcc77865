"""Where the audio starts and ends in a file that may have tags at either end."""

from __future__ import annotations

import os
from typing import BinaryIO

from coverid_core.files.access import open_file

BARE_STREAMS = ("mp3", "flac", "aac")
"""Their audio is one run of bytes, and FFmpeg lets tags that follow it into the last packets."""


def id3_size(file: BinaryIO, start: int) -> int:
    """The bytes of the ID3v2 tag that begins at `start`, or 0 if none does."""
    file.seek(start)
    header = file.read(10)
    if len(header) < 10 or not header.startswith(b"ID3"):
        return 0
    has_footer = header[3] == 4 and header[5] & 0x10
    size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(header[6:])))
    return size + (20 if has_footer else 10)


def leading_tags(file: BinaryIO) -> list[range]:
    """The bytes of each ID3v2 tag at the start of a file."""
    tags, start = [], 0
    while size := id3_size(file, start):
        tags.append(range(start, start := start + size))
    return tags


def trailing_tags(file: BinaryIO) -> list[range]:
    """The bytes of each tag at the end of a file, in their order."""
    tags: list[range] = []
    end = file.seek(0, os.SEEK_END)
    while True:
        file.seek(max(0, end - 128))
        size = _trailing_tag_bytes(file.read(min(end, 128)))
        if not 0 < size <= end:
            return tags[::-1]
        tags.append(range(end - size, end))
        end -= size


def audio_range(file: BinaryIO) -> range:
    """The bytes between the tags at either end."""
    before, after = leading_tags(file), trailing_tags(file)
    end = after[0].start if after else file.seek(0, os.SEEK_END)
    return range(before[-1].stop if before else 0, end)


def end_of_audio(path: str) -> int:
    with open_file(path) as file:
        return audio_range(file).stop


def _trailing_tag_bytes(tail: bytes) -> int:
    """The size of the APEv2, Lyrics3 or ID3v1 tag that ends with these 128 bytes, or 0."""
    if tail[-32:-24] == b"APETAGEX":
        has_header = tail[-9] & 0x80
        return int.from_bytes(tail[-20:-16], "little") + (32 if has_header else 0)
    if tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
        return int(tail[-15:-9]) + 15
    return 128 if tail.startswith(b"TAG") else 0
