"""The work on one file, as a worker does it: plain data in and out, and no exception."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from coverid_core.errors import UnreadableFileError, UnusableFileError
from coverid_core.files.access import system_path
from coverid_core.types import DEFAULT_FRAME_RATE, Features, Summary

if TYPE_CHECKING:
    from coverid_core.audio.decode import Samples

_CHANGED = "the file changed while it was being read"


class SideFeature(NamedTuple):
    """A feature that is measured while a file is decoded for its chroma, to save a decoding."""

    name: str
    rate: int
    measure: Callable[[Iterator[Samples]], bytes]
    """From mono blocks at that rate, of which it should take few. It must be picklable."""


@dataclass(frozen=True)
class Reading:
    """A file, and what has been learnt of it so far."""

    path: str
    size_bytes: int
    frame_rate: float = DEFAULT_FRAME_RATE
    state: tuple[int, int, int] | None = None
    """The size and times of the file when `audio_key` was taken."""
    audio_key: bytes | None = None
    content: tuple[Features, Summary, bytes] | None = None
    """The features, their summary and their anchor."""
    side_feature: SideFeature | None = None
    side_value: bytes | None = None
    ended_early: bool = False
    """The content is of only a part of the file's audio."""
    fault: str | None = None
    """Why the content is of no use. This is remembered."""
    read_error: str | None = None
    """Why the file could not be read this time. It is tried again."""


def identify(reading: Reading) -> Reading:
    """Add the audio key, which takes no decoding."""
    return _attempt(_identify, reading)


def decode(reading: Reading) -> Reading:
    """Add the content of a file that has been identified."""
    return _attempt(_decode, reading)


def load_analysis_code() -> None:
    """Import numba, PyAV and the rest ahead of the first file. That takes about a second."""
    for module in ("audio.identity", "features.extract", "model.summarise"):
        import_module(f"coverid_core.{module}")


def crashed(reading: Reading) -> Reading:
    return replace(reading, read_error="the decoder crashed or ran out of memory")


def _identify(reading: Reading, state: tuple[int, int, int]) -> Reading:
    from coverid_core.audio.identity import audio_key

    key = audio_key(reading.path)
    if reading.frame_rate != DEFAULT_FRAME_RATE:  # the same numbers are then other music
        key = hashlib.blake2b(key + repr(reading.frame_rate).encode(), digest_size=16).digest()
    return replace(reading, state=state, audio_key=key)


def _decode(reading: Reading, state: tuple[int, int, int]) -> Reading:
    from coverid_core.audio.decode import DecodeReport, Tap
    from coverid_core.features.extract import extract_features
    from coverid_core.fingerprint.anchor import anchor_of
    from coverid_core.model.summarise import summarise

    if state != reading.state:
        try:
            same_audio = _identify(reading, state).audio_key == reading.audio_key
        except UnusableFileError:
            same_audio = False
        if not same_audio:
            raise UnreadableFileError(_CHANGED)
    report, side, side_value = DecodeReport(), reading.side_feature, None

    def measure_side(blocks: Iterator[Samples]) -> None:
        nonlocal side_value
        side_value = side and side.measure(blocks)

    tap = side and Tap(side.rate, measure_side)
    features = extract_features(reading.path, frame_rate=reading.frame_rate, report=report, tap=tap)
    content = features, summarise(features), anchor_of(features)
    return replace(reading, content=content, side_value=side_value, ended_early=report.ended_early)


def _attempt(step: Callable[[Reading, tuple[int, int, int]], Reading], reading: Reading) -> Reading:
    try:
        before = _state(reading.path)
        if before[0] != reading.size_bytes:
            raise UnreadableFileError(_CHANGED)
        try:
            outcome = step(reading, before)
        except UnusableFileError as error:
            outcome = replace(reading, fault=_one_line(error))
        if _state(reading.path) != before:
            raise UnreadableFileError(_CHANGED)
        return outcome
    except UnreadableFileError as error:
        return replace(reading, read_error=_one_line(error))
    except OSError as error:
        return replace(reading, read_error=cannot_read(error))
    except Exception as error:  # a bug that one odd file meets must not end a scan of thousands
        return replace(reading, read_error=f"unexpected {type(error).__name__}: {_one_line(error)}")


def cannot_read(error: OSError) -> str:
    return f"cannot be read: {error.strerror or _one_line(error)}"


def _state(path: str) -> tuple[int, int, int]:
    status = os.stat(system_path(path))
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _one_line(error: Exception) -> str:
    text = " ".join(str(error).split()) or type(error).__name__
    return text.encode(errors="backslashreplace").decode()
