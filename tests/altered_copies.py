"""Turn one song of 20 s or more into worse copies, other masters and edits of it."""

import os
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

from coverid_core.audio.channels import stereo_blocks
from coverid_core.audio.decode import DecodeReport, stream_frames
from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from tests.odd_files import filtered

REENCODES = ("32.mp3", "64.mp3", "128.mp3", "32.m4a", "96.m4a", "32.opus", "96.opus")
TRANSCODES = ("96.mp3", "160.mp3", "128.m4a", "128.opus")
FLAWED = {
    **{"mono": "mono", "dead channel": "dead channel", "quiet": "quiet", "clipped": "clipped"},
    **{"muffled": "muffled", "cut short": "truncated", "corrupt": "damaged"},
    **{"dropouts": "dropouts"},
}
"""Each worse copy, and the flaw that it has."""
MASTERS = ("limited", "equalised and compressed")
EDITS = (
    *("words muted", "words reversed", "words bleeped", "bass added", "solo added"),
    "1 s cut from the end",
)


@cache
def stereo_song(seed, seconds=20):
    """A generated song at 44.1 kHz, with its voice and its drums to either side."""
    whole, backing, undrummed = (
        render(seed, seconds=seconds, rate=44100, **parts)
        for parts in ({}, {"vocals": False}, {"drums": False})
    )
    room = np.random.default_rng(seed).normal(0, 3e-4, (len(whole), 2))
    return np.column_stack([whole + backing, whole + undrummed]) + room


def read_stereo(path, rate, seconds=None):
    """``(samples, 2)``, as far as `seconds`."""
    blocks = []
    for block in stereo_blocks(stream_frames(str(path), DecodeReport()), rate):
        blocks.append(block.T)
        if seconds and sum(map(len, blocks)) >= seconds * rate:
            break
    return np.concatenate(blocks)[: seconds and round(seconds * rate)]


class Alterations:
    """Writes each copy when it is asked for. `song` and `other` are ``(samples, 2)``."""

    def __init__(self, song, other, rate, folder):
        self.song = (0.7 * song / np.abs(song).max()).astype(np.float32)
        self.other, self.rate, self.folder = other, rate, Path(folder)
        self.seconds = np.arange(len(song))[:, None] / rate
        self.folder.mkdir(parents=True, exist_ok=True)
        self.good = self.write("good.aiff", self.song)

    def write(self, name, samples, **options):
        path = self.folder / name
        if samples.ndim == 2 and np.array_equal(samples[:, 0], samples[:, 1]):
            samples = samples[:, 0]
        write_audio(path, samples.clip(-1, 1), self.rate, **options)
        return str(path)

    def reencoded(self, name, samples=None):
        """`name` is kbit/s and an extension. It starts late, so that no frames coincide."""
        samples = (self.song if samples is None else samples)[661:]
        return self.write(name, samples, bitrate=1000 * int(Path(name).stem.split()[-1]))

    def transcoded(self, name, samples=None):
        decoded = read_stereo(self.reencoded(name, samples), self.rate)
        return self.write(f"{name}.aiff", decoded)

    def altered(self, name):
        """One of `FLAWED`, `MASTERS` and `EDITS`, without loss."""
        extension = ".flac" if name in ("cut short", "corrupt") else ".aiff"
        path = self.write(name + extension, self.samples(name))
        size = os.path.getsize(path)
        if name == "cut short":
            os.truncate(path, size * 95 // 100)
        elif name == "corrupt":
            with open(path, "r+b") as file:
                file.seek(size // 3)
                file.write(bytes(size // 60))
        return path

    def samples(self, name):
        song, rate, seconds = self.song, self.rate, self.seconds
        words = [slice(round(at * rate), round((at + 0.5) * rate)) for at in (8, 17)]
        changed = song.copy()
        match name:
            case "mono":
                return song.mean(axis=1)
            case "dead channel":
                changed[:, 1] = 0
            case "quiet":
                changed *= 10 ** (-30 / 20)
            case "clipped":
                changed *= 10
            case "muffled":
                return self.dulled(5000, brick_wall=True)
            case "dropouts":
                for at, length in ((5, 0.02), (11, 0.05), (16, 0.1)):
                    changed[at * rate : round((at + length) * rate)] = 0
            case "limited":
                return filtered(song, rate, "volume=12dB", "alimiter")
            case "equalised and compressed":
                tone = ("bass=g=5:f=200", "treble=g=5:f=2500")
                return filtered(song, rate, *tone, "acompressor=threshold=0.06:ratio=4")
            case "words muted" | "words reversed" | "words bleeped":
                bleep = 0.1 * np.sin(2 * np.pi * 1000 * seconds)
                for word in words:
                    others = {"muted": 0, "reversed": song[word][::-1], "bleeped": bleep[word]}
                    changed[word] = others[name.split()[1]]
            case "bass added":
                pitch = 55 + 18 * (np.floor(2 * seconds) % 3)
                swell = np.sin(np.pi * (2 * seconds % 1))
                changed += 0.12 * np.sin(2 * np.pi * pitch * seconds) * swell
            case "solo added":
                band = signal.butter(2, (250, 3000), "bandpass", fs=rate, output="sos")
                solo = signal.sosfilt(band, self.other[: 6 * rate], axis=0)
                passage = changed[10 * rate : 16 * rate]
                passage += solo * (passage.std() / solo.std() * 10 ** (-12 / 20))
            case "1 s cut from the end":
                return song[:-rate]
        return changed

    def dulled(self, hertz, *, brick_wall):
        if brick_wall:
            taps = signal.firwin(511, hertz, window=("kaiser", 12), fs=self.rate)
            return signal.fftconvolve(self.song, taps[:, None], "same", axes=0)
        slope = signal.butter(6, hertz, fs=self.rate, output="sos")
        return signal.sosfilt(slope, self.song, axis=0)
