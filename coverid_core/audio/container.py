"""Open the audio stream of one local file with PyAV, and nothing else."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, TypeAlias

import av

from coverid_core.audio.ogg_chain import FilePart, chain_links
from coverid_core.audio.outer_tags import audio_range
from coverid_core.errors import UnreadableFileError, UnusableFileError
from coverid_core.files.access import check_length, check_readable, is_too_long, open_file

# FFmpeg picks a demuxer by content, and those for playlists (hls, concat, dash) open whatever
# files and URLs they name. So only demuxers that stay within their file are allowed.
_DEMUXERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,matroska,mov,mp3,mpc,mpc8,"
    "mpeg,mpegts,ogg,shn,tak,tta,w64,wav,wv"
)
_OPTIONS = {"format_whitelist": _DEMUXERS, "protocol_whitelist": "file", "fflags": "-genpts"}
_BITRATE_PACKETS = 4000
_MONKEYS_AUDIO = b"MAC "
_NOT_FOUND_BEHIND_ID3 = (b"wvpk", b"MP+", b"MPCK", _MONKEYS_AUDIO)

Packet: TypeAlias = "av.Packet[av.AudioStream]"


@dataclass
class AudioSource:
    """The first audio stream of an open file, or of one link of a chained file."""

    path: str
    container: av.container.InputContainer
    stream: av.AudioStream
    is_link: bool = False
    parse_failed: bool = False
    """Whether `packets` ended with an error."""

    @property
    def size_bytes(self) -> int:
        """Of the file, or of this link."""
        return self.container.size or 0

    def packets(self) -> Iterator[Packet]:
        """The stream's packets, as far as the container can be parsed."""
        try:
            for packet in self.container.demux(self.stream):
                if packet.size:
                    yield packet
        except (av.FFmpegError, IndexError):  # IndexError: a stream that the header left out
            if not self.is_link:
                check_readable(self.path)
            self.parse_failed = True


@contextmanager
def open_audio(path: str, *, audio_only: bool = False) -> Iterator[AudioSource]:
    """Open a file, refusing at once one that says it is over the length limit.

    FFmpeg lets the tags of Monkey's Audio into its last packet. `audio_only` cuts them off.
    """
    with open_file(path) as file, ExitStack() as stack:
        size_bytes = os.fstat(file.fileno()).st_size
        audio = audio_range(file)
        start = file.seek(audio.start)
        magic = file.read(4)
        end = audio.stop if audio_only and magic == _MONKEYS_AUDIO else size_bytes
        is_cut = magic.startswith(_NOT_FOUND_BEHIND_ID3) and end - start < size_bytes
        part = FilePart(file, range(start, end)) if is_cut else None
        container = stack.enter_context(_open_container(path, part))
        source = _first_audio(path, container)
        if is_too_long(seconds := estimated_seconds(source)):
            if container.format.name in ("mp3", "aac"):
                seconds = _seconds_by_bitrate(path, size_bytes)
            check_length(seconds)
        yield source


def open_links(path: str, *, audio_only: bool = False) -> Iterator[AudioSource | range]:
    """Open each link of a chained Ogg file in turn. Any other file is one link.

    A link that cannot be opened is given as the range of its bytes.
    """
    links = chain_links(path)
    if not links:
        with open_audio(path, audio_only=audio_only) as source:
            yield source
    for link in links:
        with open_file(path) as file, ExitStack() as stack:
            try:
                container = stack.enter_context(_open_container(path, FilePart(file, link)))
                source = replace(_first_audio(path, container), is_link=True)
            except UnusableFileError:
                yield link
            else:
                yield source


def _open_container(path: str, part: FilePart | None = None) -> av.container.InputContainer:
    # PyAV 18 fails on tags that are not UTF-8 without this argument, and 19 refuses it.
    lenient: dict[str, Any] = {}
    if int(av.__version__.split(".")[0]) < 19:
        lenient["metadata_errors"] = "ignore"
    try:
        container: av.container.InputContainer = av.open(
            part or "file:" + path,  # or "Live:one.mp3" names a protocol
            "r",
            container_options=dict(_OPTIONS),
            **lenient,
        )
    except av.FFmpegError as error:
        if isinstance(error, MemoryError):
            raise UnreadableFileError("cannot be read: out of memory") from error
        if part is None:  # a part is read by Python, which raises its own errors
            check_readable(path)
        raise UnusableFileError("not audio, or too damaged to open") from error
    return container


def _first_audio(path: str, container: av.container.InputContainer) -> AudioSource:
    if not container.streams.audio:
        raise UnusableFileError("the file has no audio stream")
    stream = container.streams.audio[0]
    if stream.codec_context is None:
        raise UnusableFileError("there is no decoder for its audio codec")
    return AudioSource(path, container, stream)


def estimated_seconds(source: AudioSource) -> float:
    """From the header, or else guessed from the bitrate."""
    if source.stream.duration and source.stream.time_base:
        return float(source.stream.duration * source.stream.time_base)
    return (source.container.duration or 0) / av.time_base


def _seconds_by_bitrate(path: str, size_bytes: int) -> float:
    """A second opinion on the length of a bare stream, from its first minutes.

    Without a header FFmpeg goes by the first few frames, which in a variable-bitrate file are
    often silent and a tenth of the usual size.
    """
    with _open_container(path) as container:
        source = _first_audio(path, container)
        sizes = [(p.size, p.duration or 0) for p in islice(source.packets(), _BITRATE_PACKETS)]
        seconds = float(sum(ticks for _, ticks in sizes) * (source.stream.time_base or 0))
    if len(sizes) < _BITRATE_PACKETS:
        return seconds
    return seconds * size_bytes / sum(size for size, _ in sizes)
