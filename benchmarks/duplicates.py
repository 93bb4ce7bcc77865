"""How often altered copies of real songs are called duplicates.

Run as ``python -m benchmarks.duplicates FOLDER_OF_MP3S``. Each song's second minute is altered
in each way, and starts 60 ms late so that no frame falls on the same samples.
"""

from __future__ import annotations

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from coverid_core.audio.decode import stream_samples
from coverid_core.demo.files import write_audio
from coverid_core.demo.instruments import Samples
from coverid_core.demo.songs import render
from coverid_core.features.extract import features_of_samples
from coverid_core.fingerprint.anchor import anchor_of, anchors_match
from coverid_core.fingerprint.compare import same_recording
from tests.odd_files import filtered, repitched

RATE = 11025


def alterations(song: Samples, seed: int) -> Iterator[tuple[str, Samples, Samples]]:
    def encoded(name: str, bitrate: int) -> Samples:
        with tempfile.TemporaryDirectory() as folder:
            write_audio(f"{folder}/{name}", song, RATE, bitrate=bitrate, file_rate=24000)
            return np.concatenate(list(stream_samples(f"{folder}/{name}")))

    def with_voice(decibels: float, singer: int = 0) -> Samples:
        voice = (render(seed, singer=singer, rate=RATE) - backing)[: len(song)]
        return song + voice * (song.std() / voice.std() * 10 ** (decibels / 20))

    backing = render(seed, vocals=False, rate=RATE)
    remaster = ("bass=g=5:f=200", "treble=g=5:f=2500", "acompressor=threshold=0.06:ratio=4")
    yield "MP3 at 32 kbit/s", song, encoded("copy.mp3", 32_000)
    yield "Opus at 24 kbit/s", song, encoded("copy.opus", 24_000)
    yield "30 dB quieter, 16 bits", song, np.rint(song * 1036) / 32768
    yield (
        "levelled, then clipped by 12 dB",
        song,
        (4 * filtered(song, RATE, "dynaudnorm")).clip(-1, 1),
    )
    yield "equalised and compressed", song, filtered(song, RATE, *remaster)
    yield "limited by 12 dB", song, filtered(song, RATE, "volume=12dB", "alimiter")
    yield "a voice added at -3 dB", song, with_voice(-3)
    yield "a voice added at -9 dB", song, with_voice(-9)
    yield "two singers on one backing", with_voice(-3), with_voice(-3, singer=1)
    yield "3 s cut from the middle", song, np.delete(song, np.s_[20 * RATE : 23 * RATE])
    yield "5 s cut from the end", song, song[: -5 * RATE]
    yield "0.3% faster", song, filtered(song, RATE, f"asetrate={round(RATE * 1.003)}")
    yield "45 cents sharp", song, repitched(song, RATE, 0.45)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paths = sorted(parser.parse_args().folder.rglob("*.mp3"))
    duplicates: Counter[str] = Counter()
    anchored: Counter[str] = Counter()
    whole = []
    for seed, path in enumerate(paths):
        samples = np.concatenate(list(stream_samples(str(path))))
        whole.append(features_of_samples([samples]))
        song = samples[: 120 * RATE][-60 * RATE :]
        for name, first, second in alterations(0.7 * song / np.abs(song).max(), seed):
            a, b = features_of_samples([first]), features_of_samples([second[661:]])
            duplicates[name] += same_recording(a, b)
            anchored[name] += anchors_match(anchor_of(a), anchor_of(b))
    for name, count in duplicates.items():
        print(f"{name}: of {len(paths)}, {count} duplicates and {anchored[name]} matching anchors")
    pairs = list(combinations(whole, 2))
    print(f"different tracks: of {len(pairs)}, {sum(same_recording(*p) for p in pairs)} duplicates")


if __name__ == "__main__":
    main()
