"""Name what one copy has lost beside another.

Mono is no flaw in a mono recording, nor is a narrow band in an old one. So it takes two.
"""

from __future__ import annotations

from statistics import fmean

from coverid_core.audio.quality import SPECTRUM_STEP_HZ, ULTRASONIC_HZ, Quality
from coverid_core.fingerprint.faults import HEAVILY_CLIPPED_SHARE, Faults

DEAD_DECIBELS = 40
_NOTICEABLE_SECONDS = 0.25
_STEREO_DECIBELS = {True: -50, False: -30}  # by `lossless`: a codec's noise has width too
_MUFFLED_HZ = 10_000
_AUDIBLE_TREBLE_DECIBELS = 45  # below the strongest band
_OPUS_TOP_BAND_HZ = 15_600
_QUIET_DECIBELS = 15
_QUIET_PEAK_DECIBELS = -18


def flaws_of(faults: Faults, other: Faults, *, other_dynamics: bool, other_coded: bool) -> set[str]:
    """Those of the first copy. ``other_coded`` says that the second has a codec's noise."""
    own, theirs = faults.quality, other.quality
    damaged = bool(own.damage_seconds) or own.holds_more
    broken_off = own.ends_early and theirs.sounding_seconds > own.sounding_seconds + 0.25
    dead = own.balance_db > DEAD_DECIBELS
    # Clipping adds treble, width and level of its own, and a codec adds noise above the music.
    # A codec also leaves out treble that is too faint to hear, which is no flaw in a lossy file.
    cut_off = not (other.clipped or other_coded) and has_more_treble(
        theirs, own, audible=not own.lossless
    )
    muffled = cut_off and own.bandwidth_hz < _MUFFLED_HZ
    stereo = theirs.width_db > _STEREO_DECIBELS[theirs.lossless] and not other.clipped
    quieter = theirs.level_db - own.level_db > _QUIET_DECIBELS and not other.clipped
    found = {
        "damaged": damaged,
        "truncated": not damaged and (broken_off or faults.lacking_seconds > _NOTICEABLE_SECONDS),
        "dropouts": faults.dropouts > 0,
        "dead channel": dead and theirs.balance_db <= DEAD_DECIBELS,
        "mono": own.has_one_channel and stereo and not dead,
        # A limiter touches the ceiling too, but by design.
        "clipped": faults.clipped
        and (own.clipped_share > HEAVILY_CLIPPED_SHARE or not other_dynamics),
        "muffled": muffled,
        "quiet": quieter and own.peak_db < _QUIET_PEAK_DECIBELS,
        "transcoded": cut_off and not muffled and 1.5 * own.transcoded_worth < own.stated_worth,
    }
    return {name for name, present in found.items() if present}


def has_more_treble(wide: Quality, narrow: Quality, *, audible: bool = False) -> bool:
    """Whether the music of ``wide`` goes on above the frequency where ``narrow`` is cut off."""
    edge = round(narrow.bandwidth_hz / SPECTRUM_STEP_HZ)
    # A resampler mirrors the top of the band a little way past it.
    past = round(edge * 1.15) if narrow.bandwidth_hz > 0.48 * narrow.sample_rate else edge
    in_range = edge >= 8 and past + 4 <= len(wide.spectrum_db)
    if wide.bandwidth_hz < narrow.bandwidth_hz + 750 or not in_range:
        return False
    # Opus fills its top band with noise, however little music there is in it.
    if wide.codec == "Opus" and narrow.bandwidth_hz > _OPUS_TOP_BAND_HZ:
        return False
    below = fmean(wide.spectrum_db[edge - 4 : edge - 1])
    above = fmean(wide.spectrum_db[past + 1 : past + 4])
    if audible and above < max(wide.spectrum_db) - _AUDIBLE_TREBLE_DECIBELS:
        return False
    # At the level of the narrow copy, that music must stand clear of its noise.
    gain = fmean(wide.spectrum_db[1:7]) - fmean(narrow.spectrum_db[1:7])
    noise = max(narrow.spectrum_db[edge + 1 : edge + 4], default=0)
    return above > max(below - 10, 8) and above - gain > noise + 8


def has_more_ultrasound(wide: Quality, narrow: Quality) -> bool:
    """Copies are not played against each other up there."""
    return wide.bandwidth_hz > max(ULTRASONIC_HZ, narrow.bandwidth_hz)
