"""Write samples to an audio file, with tags."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, cast

import av
import mediafile
import numpy as np
from numpy.typing import NDArray

from coverid_core.errors import UsageError

# By extension: the container and the encoder.
_FORMATS = {
    ".aiff": ("aiff", "pcm_s16be"),
    ".flac": ("flac", "flac"),
    ".m4a": ("ipod", "aac"),
    ".mp3": ("mp3", "libmp3lame"),
    ".ogg": ("ogg", "libvorbis" if "libvorbis" in av.codecs_available else "vorbis"),
    ".opus": ("ogg", "libopus"),
    ".wav": ("wav", "pcm_s16le"),
    ".wma": ("asf", "wmav2"),
    ".wv": ("wv", "wavpack"),
}
_ENCODER_OPTIONS = {
    "aac": {"aac_coder": "fast"},
    "libmp3lame": {"compression_level": "9"},  # the fastest
    "libopus": {"compression_level": "0"},
    "vorbis": {"strict": "experimental"},
}
_LAYOUTS = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}
_BLOCK_SAMPLES = 1 << 16


def write_audio(
    path: str | os.PathLike[str],
    samples: NDArray[Any],
    rate: int,
    tags: Mapping[str, object] | None = None,
    *,
    codec: str | None = None,
    bitrate: int = 64_000,
    file_rate: int | None = None,
    sample_format: str | None = None,
    options: Mapping[str, str] | None = None,
) -> None:
    """Encode ``(samples,)`` or ``(samples, channels)``, in the format that the extension names.

    ``tags`` are named as in beets: ``title``, ``artist``, ``year`` and so on. ``options`` go
    to the encoder.
    """
    path = os.fspath(path)
    extension = os.path.splitext(path)[1].lower()
    if extension not in _FORMATS:
        raise UsageError(f"cannot write {extension!r} files, only {', '.join(_FORMATS)}")
    container_format, default_codec = _FORMATS[extension]
    encoder = av.Codec(codec or default_codec, "w")
    channels = np.asarray(samples, np.float32).reshape(len(samples), -1).T
    if encoder.name == "vorbis" and len(channels) == 1:  # it writes stereo only
        channels = np.repeat(channels, 2, axis=0)
    layout = _LAYOUTS[len(channels)]
    file_rate = file_rate or rate
    if encoder.audio_rates and file_rate not in encoder.audio_rates:
        file_rate = max(encoder.audio_rates)
    with open(path, "w+b") as file, av.open(file, "w", format=container_format) as container:
        settings = {**_ENCODER_OPTIONS.get(encoder.name, {}), **(options or {})}
        stream = cast(av.AudioStream, container.add_stream(encoder.name, file_rate, settings))
        context = stream.codec_context
        context.layout, context.bit_rate = layout, bitrate
        context.format = sample_format or _sample_format(encoder)
        for start in range(0, channels.shape[1], _BLOCK_SAMPLES):
            block = np.ascontiguousarray(channels[:, start : start + _BLOCK_SAMPLES])
            frame = av.AudioFrame.from_ndarray(block, format="fltp", layout=layout)
            frame.sample_rate, frame.pts = rate, start
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    if tags:
        media = mediafile.MediaFile(path)
        media.update(dict(tags))
        media.save()


def _sample_format(encoder: av.Codec) -> str:
    names = [sample_format.name for sample_format in encoder.audio_formats or ()]
    return next((name for name in ("s16", "s16p") if name in names), names[0])
