"""What was heard in a copy of a recording, and which of several copies is the best.

Most flaws exist only beside a better copy: mono is no flaw in a mono recording, nor is a
narrow band in an old one. So copies are judged together.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean
from typing import NamedTuple

SPECTRUM_STEP_HZ = 250

FLAWS = (
    *("damaged", "truncated", "dropouts", "dead channel", "mono"),
    *("clipped", "muffled", "quiet", "transcoded"),
)
"""The worst first."""

# Roughly how many bits of MP3 one bit of a newer codec is worth.
_CODEC_EFFICIENCY = {"Opus": 1.6, "AAC": 1.3, "Vorbis": 1.3, "Musepack": 1.2}
_EQUAL_BITRATES = 0.97
# Encoders cut the treble to suit their bitrate. Up to each cut-off: the likely bitrate of MP3.
_SOURCE_BITRATES = ((12_000, 64_000), (15_750, 96_000), (17_250, 128_000), (19_000, 160_000))
_UNKNOWN_SOURCE_BITRATE = 192_000
_OPUS_TOP_BAND_HZ = (15_600, 20_000)
_MUFFLED_HZ = 10_000
_AUDIBLE_TREBLE_DECIBELS = 45  # below the strongest band
_HIGH_RESOLUTION_HZ = 24_000
DEAD_DECIBELS = 40
_MONO_DECIBELS = -60
_STEREO_DECIBELS = {True: -50, False: -30}  # by `lossless`: a codec's noise has width too
_QUIET_DECIBELS = 15
QUIET_PEAK_DECIBELS = -18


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
    """Of the decoded samples. Equal for a WAV file and a FLAC made from it."""
    compared_flaws: tuple[str, ...] = ()
    """Those that showed when it was played against another copy: see `CopyCheck.flaws`."""


class Likeness(StrEnum):
    IDENTICAL = "identical"
    SAME = "same"
    """One recording and one master."""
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
    OTHER_CHANNELS = "its channels are mixed or ordered differently"
    OTHER_MASTER = "it is another master"
    OTHER_MUSIC = "it is not the same music throughout"
    OTHER_STREAMS = "one of the two has a video or more audio streams"
    UNCHECKED = "it could not be compared sample by sample"

    @property
    def held(self) -> bool:
        """Whether the keeper is shown to hold all of the copy's sound."""
        return self in (Standing.EQUAL, Standing.HELD)

    @property
    def is_choice(self) -> bool:
        """Whether both have the same music and master, so that a user may choose either."""
        return self in (Standing.BETTER, Standing.UNDECIDED, Standing.OTHER_CHANNELS)


_LIKENESS_WORDS = {
    Likeness.IDENTICAL: "identical audio",
    Likeness.SAME: "the same recording",
    Likeness.MASTER: "the same recording in another master",
    Likeness.EDITED: "not the same throughout",
    Likeness.UNCHECKED: "not confirmed sample by sample",
}


@dataclass(frozen=True)
class CopyCheck:
    """What playing two files against each other showed."""

    likeness: Likeness
    reason: str = ""
    flaws: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())
    """Of the first file and of the second: those that take a sound copy to tell from the music.

    Besides some of `FLAWS`: "decoded" from the other, which is lossy; more "compressed" than the
    other; and "inexact", where two lossless copies differ and either may be the source.
    """

    @property
    def interchangeable(self) -> bool:
        """Whether nothing is lost by keeping only the better of the two."""
        return self.likeness in (Likeness.IDENTICAL, Likeness.SAME)

    @property
    def words(self) -> str:
        return ": ".join(filter(None, (_LIKENESS_WORDS[self.likeness], self.reason)))

    def reversed(self) -> CopyCheck:
        return CopyCheck(self.likeness, self.reason, (self.flaws[1], self.flaws[0]))


OTHER_ONSETS = CopyCheck(Likeness.EDITED, "their onsets differ")
"""The verdict on two tracks that need not be played to tell them apart."""


class Judgement(NamedTuple):
    flaws: tuple[str, ...]
    """Some of `FLAWS`."""
    reason: str
    """The flaws in words, or else the encoding."""
    order: tuple[float, ...]
    """Lower is better, and copies of equal order sound equally good."""
    tiebreak: tuple[float, ...]
    """For equals, where their tags do not decide: the livelier, fuller and longer first."""


def has_one_channel(quality: Quality) -> bool:
    """Whether it is mono in effect, however many channels it is stored in."""
    return quality.width_db < _MONO_DECIBELS


def clip_level(peak: float) -> float:
    """From where a sample counts as clipped. Lossy coding overshoots a top that was flat."""
    return 0.99 * min(peak, 1.0)


def judge(qualities: Sequence[Quality]) -> list[Judgement]:
    """Judge the copies of one recording, each beside the others."""
    found = [dict(_flaws(quality, qualities)) for quality in qualities]
    worths = [
        _worth(quality, flaws, qualities) for quality, flaws in zip(qualities, found, strict=True)
    ]
    judgements = []
    for quality, flaws, worth in zip(qualities, found, worths, strict=True):
        # Two encodes at one setting differ a little in bitrate, and are equals.
        rank = sum(other * _EQUAL_BITRATES > worth for other in set(worths))
        order = (*(name in flaws for name in FLAWS[:-1]), rank, "transcoded" in flaws)
        # Surround is kept as a master of its own, and is a poor stand-in for stereo.
        resolution = [quality.channels > 2, *(-value for value in _resolution(quality))]
        reason = "; ".join(flaws.values()) or _encoding(quality)
        judgements.append(
            Judgement(tuple(flaws), reason, (*order, *resolution), _tiebreak(quality))
        )
    return judgements


def at_least_as_good(a: Quality, b: Quality) -> bool:
    """Whether ``a`` has no flaw that ``b`` lacks, and an encoding that is no worse."""
    if a == b:
        return True
    own, theirs = dict(_flaws(a, [b])), dict(_flaws(b, [a]))
    # Two damaged copies are seldom damaged in the same place.
    if own.keys() & FLAWS[:3] or own.keys() - theirs.keys() - {"transcoded"}:
        return False
    if b.channels > max(a.channels, 2):
        return False
    if _worth(a, own, [b]) < _EQUAL_BITRATES * _worth(b, theirs, [a]):
        return False
    return bool(theirs) or all(x >= y for x, y in zip(_resolution(a), _resolution(b), strict=True))


def _flaws(quality: Quality, group: Sequence[Quality]) -> Iterator[tuple[str, str]]:
    """The name of each flaw, and its words."""
    compared = quality.compared_flaws
    # Clipping adds treble, width and level of its own.
    others = [q for q in group if q is not quality and "clipped" not in q.compared_flaws]
    if places := quality.damage_seconds:
        more = f" and in {len(places) - 1} more places" if len(places) > 2 else ""
        yield "damaged", f"damaged at {int(places[0]) // 60}:{int(places[0]) % 60:02}{more}"
    elif quality.holds_more:
        yield "damaged", "damaged: part of it cannot be decoded"
    elif "truncated" in compared or (
        quality.ends_early and any(_sounding(q) > _sounding(quality) + 0.25 for q in group)
    ):
        yield "truncated", "truncated: part of its end or its start is missing"
    if "dropouts" in compared:
        yield "dropouts", "has dropouts"
    if quality.balance_db > DEAD_DECIBELS:
        if any(q.balance_db <= DEAD_DECIBELS for q in group):
            yield "dead channel", "one channel is silent"
    elif has_one_channel(quality) and any(
        q.width_db > _STEREO_DECIBELS[q.lossless] for q in others
    ):
        yield "mono", "mono, where another copy is stereo"
    if "clipped" in compared:
        yield "clipped", f"clipped in {max(quality.clipped_share, 0.001):.1%} of its samples"
    # A codec leaves out treble that is too faint to hear, and that is no flaw in a lossy file.
    cut_off = any(_has_more_treble(q, quality, audible=not quality.lossless) for q in others)
    words = f"cut off at {quality.bandwidth_hz / 1000:.0f} kHz"
    muffled = cut_off and quality.bandwidth_hz < _MUFFLED_HZ
    if muffled:
        yield "muffled", f"muffled: {words}"
    below = max((q.level_db for q in others), default=quality.level_db) - quality.level_db
    if below > _QUIET_DECIBELS and quality.peak_db < QUIET_PEAK_DECIBELS:
        yield "quiet", f"too quiet: {below:.0f} dB below another copy"
    if cut_off and not muffled and 1.5 * _likely_bitrate(quality) < stated_worth(quality):
        yield "transcoded", f"{words}, probably from a lossy source"
    elif "decoded" in compared:
        yield "transcoded", "decoded from a lossy copy, and no better than that"
    elif quality.lossless and "transcoded" in compared and not muffled:
        yield "transcoded", "has the noise of a codec, so probably from a lossy source"


def _sounding(quality: Quality) -> float:
    return quality.sound_seconds[1] - quality.sound_seconds[0]


def _has_more_treble(wide: Quality, narrow: Quality, *, audible: bool) -> bool:
    """Whether the music of ``wide`` goes on above the frequency where ``narrow`` is cut off."""
    edge = round(narrow.bandwidth_hz / SPECTRUM_STEP_HZ)
    if wide.bandwidth_hz < narrow.bandwidth_hz + 750 or not 8 <= edge < len(wide.spectrum_db) - 3:
        return False
    # A codec can spread noise a little way above the music, so a noisier copy proves nothing.
    if "transcoded" in wide.compared_flaws and wide.bandwidth_hz < 1.35 * narrow.bandwidth_hz:
        return False
    padded = wide.codec == "Opus" or (_may_be_opus(wide) and narrow.bandwidth_hz > 17_750)
    if padded and narrow.bandwidth_hz > _OPUS_TOP_BAND_HZ[0]:
        return False
    below = fmean(wide.spectrum_db[edge - 4 : edge - 1])
    above = fmean(wide.spectrum_db[edge + 1 : edge + 4])
    if audible and above < max(wide.spectrum_db) - _AUDIBLE_TREBLE_DECIBELS:
        return False
    # At the level of the narrow copy, that music must stand clear of its noise.
    gain = fmean(wide.spectrum_db[1:7]) - fmean(narrow.spectrum_db[1:7])
    noise = max(narrow.spectrum_db[edge + 1 : edge + 4], default=0)
    return above > max(below - 10, 8) and above - gain > noise + 8


def _likely_bitrate(quality: Quality) -> int:
    rates = (rate for hertz, rate in _SOURCE_BITRATES if quality.bandwidth_hz <= hertz)
    return next(rates, _UNKNOWN_SOURCE_BITRATE)


def stated_worth(quality: Quality) -> float:
    """The bitrate of an MP3 that is as good as its encoding."""
    if quality.lossless:
        return float("inf")
    return quality.bitrate * _CODEC_EFFICIENCY.get(quality.codec, 1.0)


def _worth(quality: Quality, flaws: dict[str, str], group: Sequence[Quality]) -> float:
    if "transcoded" not in flaws:
        return stated_worth(quality)
    sources = [
        stated_worth(other)
        for other in group
        if "decoded" in quality.compared_flaws
        and abs(other.bandwidth_hz - quality.bandwidth_hz) <= 2 * SPECTRUM_STEP_HZ
    ]
    return min([_likely_bitrate(quality), *sources])


def _resolution(quality: Quality) -> tuple[int, ...]:
    """What a lossless copy may hold beyond a CD. A higher rate alone adds nothing."""
    if not quality.lossless:
        return 0, 0
    high = quality.bandwidth_hz > _HIGH_RESOLUTION_HZ
    # The extra bits of a copy that may have been through a codec are no merit.
    bits = min(quality.bit_depth, 16) if "inexact" in quality.compared_flaws else quality.bit_depth
    return quality.sample_rate if high else 0, bits


def _may_be_opus(quality: Quality) -> bool:
    """Opus fills its top band with noise, however little music there is in it."""
    edge = abs(quality.bandwidth_hz - _OPUS_TOP_BAND_HZ[1]) <= SPECTRUM_STEP_HZ
    return edge and quality.lossless


def _tiebreak(quality: Quality) -> tuple[float, ...]:
    # A codec takes a little from most bands, even where it cuts none off.
    fullness = sum(quality.spectrum_db[: _OPUS_TOP_BAND_HZ[0] // SPECTRUM_STEP_HZ])
    return (
        "compressed" in quality.compared_flaws,
        -fullness if quality.lossless else 0,
        -round(_sounding(quality)),
        quality.bitrate if quality.lossless else -quality.bitrate,
    )


def _encoding(quality: Quality) -> str:
    if not quality.lossless:
        return f"lossy, {quality.codec} at {quality.bitrate / 1000:.0f} kbit/s, no flaw found"
    return (
        f"lossless, {quality.bit_depth} bits at {quality.sample_rate / 1000:g} kHz, no flaw found"
    )
