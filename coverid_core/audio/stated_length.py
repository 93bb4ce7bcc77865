"""The length that a file says it has, without the guesses that FFmpeg makes in its place."""

from __future__ import annotations

import os
import re

from coverid_core.audio.container import AudioSource, estimated_seconds
from coverid_core.files.access import open_file

_WITHOUT_LENGTH = ("aac", "ac3", "amr", "dts", "eac3")
# The first frame of an MP3 file may hold a Xing header with its flag for a count, or a VBRI one.
_FRAME_COUNT = re.compile(rb"(?:(?:Xing|Info)\0\0\0[\x01\x03\x07\x0f]|VBRI.{10})(.{4})", re.DOTALL)
_FIRST_FRAME_BYTES = 2048
_WAV_SIZE_UNKNOWN = 0x7FFF0000  # a file that was written to a pipe states this much or more


def stated_seconds(source: AudioSource) -> float:
    """0 if the file does not say."""
    name = source.container.format.name
    if name in _WITHOUT_LENGTH:
        return 0.0
    if name == "mp3":
        return _mp3_seconds(source)
    return estimated_seconds(source) * (_wav_stated_share(source) if name == "wav" else 1.0)


def _mp3_seconds(source: AudioSource) -> float:
    with open_file(source.path) as file:
        while (header := file.read(10)).startswith(b"ID3"):
            size = sum(byte << 7 * place for place, byte in enumerate(reversed(header[6:])))
            file.seek(size, os.SEEK_CUR)
        count = _FRAME_COUNT.search(file.read(_FIRST_FRAME_BYTES))
    rate = source.stream.codec_context.sample_rate
    if not count or not rate:
        return 0.0
    return int.from_bytes(count[1]) * (1152 if rate >= 32000 else 576) / rate


def _wav_stated_share(source: AudioSource) -> float:
    """The stated size over the real size, to which FFmpeg has cut the length."""
    with open_file(source.path) as file:
        stated = int.from_bytes(file.read(8)[4:], "little")
    return max(1.0, stated / source.size_bytes) if stated < _WAV_SIZE_UNKNOWN else 1.0
