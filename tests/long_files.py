"""Concerts, mixes and album images of generated songs."""

from functools import cache

import numpy as np
from scipy.signal import butter, sosfilt

from coverid_core.demo.files import write_audio
from coverid_core.demo.songs import render

RATE = 11025
SECONDS = 60


@cache
def song(seed, performance=0, seconds=SECONDS, **changes):
    return render(seed, seconds=seconds, performance=performance, rate=RATE, **changes)


def part(samples, start, end):
    return samples[start * RATE : end * RATE]


def applause(seconds=10):
    return np.random.default_rng(0).normal(0, 0.05, seconds * RATE)


def crowd(seconds=10):
    """Noise with the spectrum of real applause."""
    return sosfilt(butter(3, 800, "highpass", fs=RATE, output="sos"), 2 * applause(seconds))


def concert(*songs):
    """Song ``k`` starts at ``10 + 70 * k`` seconds."""
    return [applause(), *(samples for each in songs for samples in (each, applause()))]


def write(path, *parts, **tags):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_audio(path, np.concatenate(parts), RATE, tags)
    return path
