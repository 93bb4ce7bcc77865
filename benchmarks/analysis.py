"""The cost of analysis: against essentia, against decoding alone, on two cores, and in memory.

Run as ``python -m benchmarks.analysis FOLDER_OF_MP3S``. essentia must be installed for the
first figure.
"""

from __future__ import annotations

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
import wave
from collections.abc import Callable, Sequence
from pathlib import Path

import av
import numpy as np
from threadpoolctl import threadpool_limits

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render
from coverid_core.features.extract import extract_features

# The kernel's own high-water mark. A child's ru_maxrss would start from its parent's.
_FIND_AND_REPORT_PEAK = """
import atexit, runpy, sys
atexit.register(lambda: sys.stderr.write(open("/proc/self/status").read()))
runpy.run_module("coverid_core", run_name="__main__")
"""


def against_essentia(paths: Sequence[str]) -> dict[str, float]:
    """CPU seconds a track from file to chroma, on one thread.

    essentia runs the recipe of its cover song tutorial: `MonoLoader` at 32 kHz, then `hpcpgram`.
    """
    import essentia.standard
    from essentia.pytools.spectral import hpcpgram

    def theirs(path: str) -> None:
        hpcpgram(essentia.standard.MonoLoader(filename=path, sampleRate=32000)(), sampleRate=32000)

    ours, peer = (statistics.mean(t) for t in _cpu_seconds((extract_features, theirs), paths))
    return {"seconds": ours, "essentia_seconds": peer, "speedup": peer / ours}


def decode(path: str) -> None:
    """PyAV's plain loop over the frames, with no mixing, resampling or copying."""
    with av.open(path) as container:
        for _ in container.decode(audio=0):
            pass


def against_decoding(*, bitrate: int = 192_000, repeats: int = 15) -> dict[str, float]:
    """CPU seconds for a generated four-minute 44.1 kHz stereo MP3."""
    left, right = (render(0, seconds=240, singer=singer, rate=44100) for singer in (0, 1))
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/song.mp3"
        write_audio(path, np.stack([left, right], axis=1), 44100, bitrate=bitrate)
        ours, plain = _cpu_seconds((extract_features, decode), [path] * repeats)
    return {
        "seconds": statistics.median(ours),
        "decoding_seconds": statistics.median(plain),
        "ratio": statistics.median(a / b for a, b in zip(ours, plain, strict=True)),
    }


def two_cores_against_one(paths: Sequence[str]) -> dict[str, float]:
    """Wall-clock seconds to fill an empty cache, the start of the workers included."""
    from coverid_core.analysis.files import analyse_files
    from coverid_core.settings import Settings
    from coverid_core.store.cache import Cache

    def seconds(files: Sequence[str], threads: int) -> float:
        with tempfile.TemporaryDirectory() as folder, Cache(f"{folder}/cache.db") as cache:
            start = time.perf_counter()
            analyse_files(cache, files, Settings(threads=threads))
            return time.perf_counter() - start

    seconds(paths[:1], 1)  # compiles the kernels
    one, two = seconds(paths, 1), seconds(paths, 2)
    return {"one_core_seconds": one, "two_core_seconds": two, "speedup": one / two}


def peak_memory(*, hours: float = 3, duplicates: bool = False) -> dict[str, float]:
    """Peak resident megabytes of ``coverid find`` on two long mixes of the same songs. Linux only.

    The second mix is played by another band or, with ``duplicates``, is a quieter copy.
    """
    with tempfile.TemporaryDirectory() as folder:
        write_mix(f"{folder}/a.wav", hours)
        write_mix(f"{folder}/b.wav", hours, performance=0 if duplicates else 1, gain=0.7)
        arguments = ["find", folder, "--json", "--cache", f"{folder}/cache.db"]
        start = time.perf_counter()
        run = subprocess.run(
            [sys.executable, "-c", _FIND_AND_REPORT_PEAK, *arguments],
            capture_output=True,
            text=True,
            check=True,
        )
    found = json.loads(run.stdout)
    return {
        "megabytes": int(run.stderr.split("VmHWM:")[1].split()[0]) * 1024 / 1e6,
        "seconds": time.perf_counter() - start,
        "analysed": found["analysed"],
        "sets": len(found["sets"]),
        "duplicates": len(found["duplicates"]),
    }


def write_mix(path: str, hours: float, *, performance: int = 0, gain: float = 1.0) -> None:
    """A WAV of a different generated song every minute."""
    with wave.open(path, "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        for seed in range(round(hours * 60)):
            samples = render(seed, performance=performance, rate=8000)
            file.writeframes((samples * gain * 32767).astype("<i2").tobytes())


def _cpu_seconds(
    functions: Sequence[Callable[[str], object]], paths: Sequence[str]
) -> list[list[float]]:
    """The functions take turns, so that a change in the machine's load affects all alike."""
    seconds: list[list[float]] = [[] for _ in functions]
    with threadpool_limits(1):
        for path in [paths[0], *paths]:
            for function, times in zip(functions, seconds, strict=True):
                start = time.process_time()
                function(path)
                times.append(time.process_time() - start)
    return [times[1:] for times in seconds]  # the first run loads the code


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    paths = sorted(str(path) for path in parser.parse_args().folder.resolve().rglob("*.mp3"))
    measurements: dict[str, Callable[[], dict[str, float]]] = {
        "against essentia": lambda: against_essentia(paths),
        "against decoding": against_decoding,
        "two cores against one": lambda: two_cores_against_one(paths),
        "two three-hour files": peak_memory,
    }
    for title, measure in measurements.items():
        figures = ", ".join(f"{name} {value:.3g}" for name, value in measure().items())
        print(f"{title}: {figures}", flush=True)


if __name__ == "__main__":
    main()
