"""What was heard in a copy of a recording, and what playing it against another showed."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import StrEnum

SPECTRUM_STEP_HZ = 250
ULTRASONIC_HZ = 26_000
"""Clear of what a resampler leaves above the band of a CD or a 48 kHz file."""

FLAWS = (
    *("damaged", "truncated", "dropouts", "dead channel", "mono"),
    *("clipped", "muffled", "quiet", "transcoded"),
)
"""The worst first."""

# Roughly how many bits of MP3 one bit of another codec is worth.
_CODEC_EFFICIENCY = {
    **{"Opus": 1.6, "AAC": 1.3, "Vorbis": 1.3, "Musepack": 1.2},
    **{"ADPCM": 0.3, "A-law": 0.3, "mu-law": 0.3},
}
# Encoders cut the treble to suit their bitrate. Up to each cut-off: the likely bitrate of MP3.
_SOURCE_BITRATES = ((12_000, 64_000), (15_750, 96_000), (17_250, 128_000), (19_000, 160_000))
_UNKNOWN_SOURCE_BITRATE = 192_000
_MONO_DECIBELS = -60


@dataclass(frozen=True, kw_only=True)
class Quality:
    """Measured on the decoded stream. Levels are in decibels, and 0 is full scale."""

    codec: str
    lossless: bool
    bitrate: int
    """Bits a second."""
    sample_rate: int
    bit_depth: int
    """The bits in use, to a whole byte. 0 for lossy audio."""
    channels: int
    seconds: float
    sound_seconds: tuple[float, float]
    """Where the silence at the start ends, and where that at the end starts."""
    damage_seconds: tuple[float, ...] = ()
    """Where audio could not be decoded."""
    ends_early: bool = False
    """The file breaks off: in a frame, before its last page, or before its stated length."""
    holds_more: bool = False
    """Seconds of it could not be decoded, and could be any music."""
    level_db: float = 0.0
    """Of the loud passages."""
    peak_db: float = 0.0
    clipped_share: float = 0.0
    """Of the samples, those that lie flat at the peak. A loud master has some by design."""
    balance_db: float = 0.0
    """By how much one channel is louder than the other."""
    width_db: float = 0.0
    """The level of what the two channels do not share, relative to what they do."""
    bandwidth_hz: int = 0
    """Where the treble is cut off, or else half the sample rate."""
    spectrum_db: tuple[int, ...] = ()
    """The usual level in each `SPECTRUM_STEP_HZ`, above the noise of 16 bits."""
    digest: str = ""
    """Of the decoded samples of every channel. Equal for a WAV file and a FLAC made from it."""

    @property
    def sounding_seconds(self) -> float:
        return self.sound_seconds[1] - self.sound_seconds[0]

    @property
    def dynamic_range_db(self) -> float:
        """How far the peak lies above the loud passages. A limiter lowers it."""
        return self.peak_db - self.level_db

    @property
    def has_one_channel(self) -> bool:
        """Whether it is mono in effect, however many channels it is stored in."""
        return self.width_db < _MONO_DECIBELS

    @property
    def stated_worth(self) -> float:
        """The bitrate of an MP3 that is as good as its encoding claims to be."""
        if self.lossless:
            return float("inf")
        return self.bitrate * _CODEC_EFFICIENCY.get(self.codec, 1.0)

    @property
    def transcoded_worth(self) -> int:
        """The bitrate of the MP3 that its cut-off suggests, were it made from one."""
        rates = (rate for hertz, rate in _SOURCE_BITRATES if self.bandwidth_hz <= hertz)
        return next(rates, _UNKNOWN_SOURCE_BITRATE)

    @property
    def encoding(self) -> str:
        """In words."""
        if self.lossless:
            return f"lossless, {self.bit_depth} bits at {self.sample_rate / 1000:g} kHz"
        return f"lossy, {self.codec} at {self.bitrate / 1000:.0f} kbit/s"

    def in_words(self, flaws: Collection[str]) -> str:
        """Those of `FLAWS` that it has shown, or else its encoding."""
        minutes, seconds = divmod(int(min(self.damage_seconds, default=0)), 60)
        words = {
            "damaged": f"damaged at {minutes}:{seconds:02}"
            if self.damage_seconds
            else "damaged: part of it cannot be decoded",
            "truncated": "truncated: part of its end or its start is missing",
            "dropouts": "has dropouts",
            "dead channel": "one channel is silent",
            "mono": "mono, where another copy is stereo",
            "clipped": f"clipped in {max(self.clipped_share, 0.001):.1%} of its samples",
            "muffled": f"muffled: cut off at {self.bandwidth_hz / 1000:.0f} kHz",
            "quiet": "too quiet: far below another copy",
            "transcoded": f"from a lossy source, and reaches {self.bandwidth_hz / 1000:.0f} kHz",
        }
        return "; ".join(words[flaw] for flaw in flaws) or f"{self.encoding}, no flaw found"


class Likeness(StrEnum):
    IDENTICAL = "identical"
    SAME = "same"
    """One recording and one master."""
    CHANNELS = "channels"
    """One recording, with its channels exchanged, inverted or mixed in another way."""
    MASTER = "master"
    """One recording, but not the same sound: each may be worth keeping."""
    EDITED = "edited"
    """Two versions."""
    UNCHECKED = "unchecked"


class Standing(StrEnum):
    """How the sound of a copy stands to that of a keeper. Each value is said of the copy."""

    EQUAL = "its sound is identical to the keeper's"
    HELD = "the keeper has the same sound, closer to the source"
    BETTER = "its sound is better than the keeper's"
    UNDECIDED = "neither is shown to be better"
    MORE_SOUND = "it has sound that the keeper lacks"
    OTHER_CHANNELS = "its channels are exchanged, inverted or mixed differently"
    OTHER_MASTER = "it is another master"
    OTHER_MUSIC = "it is not the same music throughout"
    OTHER_STREAMS = "one of the two has a video or more audio streams"
    UNCHECKED = "it could not be compared sample by sample"

    @property
    def held(self) -> bool:
        """Whether the keeper is shown to hold all of the copy's sound."""
        return self in (Standing.EQUAL, Standing.HELD)


_LIKENESS_WORDS = {
    Likeness.IDENTICAL: "identical audio",
    Likeness.SAME: "the same recording",
    Likeness.CHANNELS: "the same recording with other channels",
    Likeness.MASTER: "the same recording in another master",
    Likeness.EDITED: "not the same throughout",
    Likeness.UNCHECKED: "not confirmed sample by sample",
}
_STANDING_APART = {
    Likeness.CHANNELS: Standing.OTHER_CHANNELS,
    Likeness.MASTER: Standing.OTHER_MASTER,
    Likeness.EDITED: Standing.OTHER_MUSIC,
    Likeness.UNCHECKED: Standing.UNCHECKED,
}


@dataclass(frozen=True)
class CopyCheck:
    """What playing two files against each other showed. Pairs are of the first and the second."""

    likeness: Likeness
    reason: str = ""
    flaws: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())
    """Some of `FLAWS`, and "compressed" for the more compressed of two masters."""
    holds: tuple[bool, bool] = (False, False)
    """Whether it is shown to hold all the sound of the other."""
    lacks: tuple[bool, bool] = (False, False)
    """Whether it is silent or damaged at some time when the other sounds."""

    @property
    def standing(self) -> Standing:
        """That of the second file, if the first is the keeper."""
        if self.holds[0]:
            return Standing.EQUAL if self.holds[1] else Standing.HELD
        if self.lacks[0]:
            return Standing.MORE_SOUND
        if self.holds[1]:
            return Standing.BETTER
        return _STANDING_APART.get(self.likeness, Standing.UNDECIDED)

    @property
    def words(self) -> str:
        return ": ".join(filter(None, (_LIKENESS_WORDS[self.likeness], self.reason)))

    def reversed(self) -> CopyCheck:
        return replace(self, flaws=self.flaws[::-1], holds=self.holds[::-1], lacks=self.lacks[::-1])


IDENTICAL = CopyCheck(Likeness.IDENTICAL, holds=(True, True))
OTHER_ONSETS = CopyCheck(Likeness.EDITED, "their onsets differ")
"""The verdict on two tracks that need not be played to tell them apart."""


def rounding_power(bit_depth: int) -> float:
    """Of the noise that rounding leaves. Full scale is 1."""
    return 4.0 ** (1 - bit_depth) / 12


def clip_level(peak: float) -> float:
    """From where a sample counts as clipped. Lossy coding overshoots a top that was flat."""
    return 0.99 * min(peak, 1.0)
