"""Play two files against each other, and say whether one is shown to hold the other.

People remove files by this verdict. Memory does not grow with the length of the files.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverid_core.audio.channels import Stereo
from coverid_core.audio.quality import IDENTICAL, OTHER_ONSETS, CopyCheck, Likeness, Quality
from coverid_core.fingerprint.aligned import Recording, aligned_chunks
from coverid_core.fingerprint.codec_traces import is_encoding_of, own_traces
from coverid_core.fingerprint.compare import difference_between, shared_onsets
from coverid_core.fingerprint.differences import Differences, differences_in
from coverid_core.fingerprint.faults import HEAVILY_CLIPPED_SHARE, Faults
from coverid_core.fingerprint.flaws import (
    DEAD_DECIBELS,
    flaws_of,
    has_more_treble,
    has_more_ultrasound,
)
from coverid_core.fingerprint.lineage import Difference, Fit
from coverid_core.fingerprint.residual import Cells, cells_of, spectra_of, step_samples
from coverid_core.types import Features

_HIGHEST_RATE = 48_000
_CHUNKS_A_SECTION = 50
_MAX_LACKING_SECONDS = 0.75
_MAX_BROKEN_OFF_SECONDS = 3.0
_CUT_SECONDS = 0.03
_UNHEARD_SECONDS = 3  # around each damaged place
_MIN_COMPARED_SHARE = 0.8
_COARSE_BITRATE = 56_000
_OPUS_TOP_HZ = 20_500

# The usual mismatch, in decibels.
_NO_LIKENESS_DB = -5.5
_REMASTERED_DB = -10
_CLEAN_DESPITE_DOUBT_DB = -20


class Sound(NamedTuple):
    """A file, and what has been measured of it."""

    path: str
    features: Features
    quality: Quality


@dataclass
class _Heard:
    """All that playing a pair has shown."""

    faults: tuple[Faults, Faults]
    difference: Difference
    top_hz: int
    sections: list[Differences] = field(default_factory=list)
    seconds: float = 0.0
    loudest: tuple[float, Stereo, Stereo] | None = None
    """A chunk's energy, and its samples in both copies."""

    @cached_property
    def traces(self) -> tuple[float, float] | None:
        """See `own_traces`. They take half a second to find."""
        return self.loudest and own_traces(*self.loudest[1:], self.difference.rate, self.top_hz)

    @property
    def usual_db(self) -> float:
        """The median of the sections, by their lengths."""
        ordered = sorted(self.sections, key=lambda section: section.usual_db)
        ends = np.cumsum([section.seconds for section in ordered])
        return ordered[int(np.searchsorted(ends, ends[-1] / 2))].usual_db


def check_copies(a: Sound, b: Sound) -> CopyCheck:
    """Raises `UnusableFileError` or `UnreadableFileError`."""
    own, theirs = a.quality, b.quality
    if own.digest == theirs.digest and not (own.holds_more or theirs.holds_more):
        if own.lossless == theirs.lossless:
            return IDENTICAL
        decoded = CopyCheck(Likeness.IDENTICAL, "", ((), ("transcoded",)), (True, False))
        return decoded if theirs.lossless else decoded.reversed()
    # The copy with more channels predicts the other. A fixed order gives one answer either way.
    if (own.has_one_channel, own.digest) > (theirs.has_one_channel, theirs.digest):
        return check_copies(b, a).reversed()
    onsets = shared_onsets(a.features, b.features)
    if onsets is None:
        return OTHER_ONSETS
    heard = _play(Recording(a.path, own, onsets[0]), Recording(b.path, theirs, onsets[1]))
    offsets = onsets[1] - onsets[0]
    jump = np.abs(np.diff(offsets)).max()
    undamaged = not own.damage_seconds and not theirs.damage_seconds
    doubt = difference_between(a.features, b.features) or ""
    likeness, reason = _verdict(heard, doubt, was_cut=bool(jump > _CUT_SECONDS and undamaged))
    if likeness is Likeness.EDITED:
        return CopyCheck(likeness, reason)
    flaws = _flaws(heard, 0, likeness), _flaws(heard, 1, likeness)
    if likeness is Likeness.SAME and "mono" in flaws[0] + flaws[1]:
        likeness = Likeness.CHANNELS
    if likeness is Likeness.UNCHECKED:
        return CopyCheck(likeness, reason, flaws)
    lacks = _lacks(heard, 0, flaws[0]), _lacks(heard, 1, flaws[1])
    first, second = (
        likeness is Likeness.SAME and not (flaws[side] or lacks[side]) and _holds(heard, side)
        for side in (0, 1)
    )
    return CopyCheck(likeness, reason, flaws, (first, second), lacks)


def _play(a: Recording, b: Recording) -> _Heard:
    rates = a.quality.sample_rate, b.quality.sample_rate
    rate = min(*rates, _HIGHEST_RATE)
    # Above the narrower copy there is nothing to compare, and the resampler is not exact.
    top_hz = max(min(a.quality.bandwidth_hz, b.quality.bandwidth_hz) - 400, 3000)
    top_hz = min(top_hz, round(rate * (0.48 if rates[0] == rates[1] else 0.39)))
    difference = Difference((a.quality, b.quality), rate)
    heard = _Heard((Faults(a.quality), Faults(b.quality)), difference, top_hz)

    def chunk_cells() -> Iterator[tuple[Cells, NDArray[np.float64]]]:
        for start, offset, own, theirs in aligned_chunks(a, b, rate):
            heard.seconds += own.shape[1] / rate
            heard.faults[0].even_out(own, theirs, b.quality, start, rate)
            heard.faults[1].even_out(theirs, own, a.quality, start + offset, rate)
            spectra = spectra_of(own, rate), spectra_of(theirs, rate)
            cells = cells_of(*spectra, rate, top_hz)
            difference.add(*spectra, cells)
            if (energy := float(cells.shared.sum())) > (heard.loudest or (0,))[0]:
                heard.loudest = energy, own, theirs
            yield cells, start + np.arange(len(cells.source)) * step_samples(rate) / rate

    chunks = chunk_cells()
    while section := list(islice(chunks, _CHUNKS_A_SECTION)):
        cells = Cells(*np.concatenate([cells for cells, _ in section], axis=1))
        seconds = np.concatenate([seconds for _, seconds in section])
        if found := differences_in(cells, seconds, (a.quality.level_db, b.quality.level_db)):
            heard.sections.append(found)
    return heard


def _verdict(heard: _Heard, doubt: str, *, was_cut: bool) -> tuple[Likeness, str]:
    """``doubt`` is the difference that the fingerprints show, if any."""
    qualities = [faults.quality for faults in heard.faults]

    def unsure(reason: str) -> tuple[Likeness, str]:
        """The fingerprints then decide whether they are duplicates, but neither is spare."""
        return (Likeness.EDITED, doubt) if doubt else (Likeness.UNCHECKED, reason)

    sounding = min(q.sounding_seconds for q in qualities)
    excused = 1 + _UNHEARD_SECONDS * sum(len(q.damage_seconds) for q in qualities)
    enough = max(_MIN_COMPARED_SHARE * sounding, sounding - excused)
    if not (heard.sections and heard.difference.seconds) or heard.seconds < enough:
        return unsure("too much is damaged")
    edited = next((section for section in heard.sections if section.edit), None)
    if edited and was_cut:
        return Likeness.EDITED, "a passage was cut or added"
    for faults in heard.faults:
        most = _MAX_BROKEN_OFF_SECONDS if faults.quality.ends_early else _MAX_LACKING_SECONDS
        if faults.lacking_seconds > most:
            return Likeness.EDITED, f"one lacks {faults.lacking_seconds:.0f} s of the start or end"
    usual_db = heard.usual_db
    distorted = any(q.clipped_share > HEAVILY_CLIPPED_SHARE and not q.lossless for q in qualities)
    if usual_db > _NO_LIKENESS_DB or (edited and distorted and usual_db > -15):
        return unsure("the waves differ throughout, as after distortion or another tape transfer")
    if edited:
        minutes, seconds = divmod(max(0, round(edited.edit_seconds)), 60)
        return Likeness.EDITED, f"{edited.edit} at {minutes}:{seconds:02}"
    if any(quality.holds_more for quality in qualities):
        return unsure("part of one cannot be decoded")

    if any(section.other_dynamics for section in heard.sections):
        if doubt and usual_db > _REMASTERED_DB:
            return Likeness.EDITED, doubt
        return Likeness.MASTER, "one is more compressed"
    coarse = min(quality.stated_worth for quality in qualities) <= _COARSE_BITRATE
    # These upset a fingerprint. Without one of them, it has heard what a filter can do, such as
    # taking out the voice in the centre.
    if doubt and not (
        coarse or any(f.clipped or f.quality.balance_db > DEAD_DECIBELS for f in heard.faults)
    ):
        return Likeness.EDITED, doubt
    if (qualities[0].channels > 2) != (qualities[1].channels > 2):
        return Likeness.CHANNELS, "one is in surround"
    # A mix to one channel changes the tone too.
    same_channels = qualities[0].has_one_channel == qualities[1].has_one_channel
    if same_channels and any(section.other_tone for section in heard.sections):
        return Likeness.MASTER, "their tone differs"
    if heard.difference.has_other_channels:
        return Likeness.CHANNELS, "they are exchanged, inverted or mixed differently"
    if qualities[0].channels > 2:
        return Likeness.UNCHECKED, "surround is compared only as its mix to stereo"
    if doubt and usual_db > _CLEAN_DESPITE_DOUBT_DB:
        return Likeness.UNCHECKED, "one is too coarsely encoded to be sure"
    return Likeness.SAME, ""


def _lacks(heard: _Heard, side: int, flaws: tuple[str, ...]) -> bool:
    """Whether this side has lost some moment that the other has."""
    lost = not {"damaged", "truncated", "dropouts"}.isdisjoint(flaws)
    return lost or heard.faults[side].quality.ends_early or heard.faults[side].is_ever_silent


def _holds(heard: _Heard, side: int) -> bool:
    """Whether the other could have been made from this side, and this side not from the other."""
    difference = heard.difference
    own, theirs = difference.qualities[side], difference.qualities[1 - side]
    if difference.is_none:
        return theirs.lossless or not own.lossless
    if has_more_ultrasound(theirs, own) or has_more_treble(theirs, own):
        return False
    if _is_source(difference, side):
        return True
    if heard.traces is None:
        return False
    # Treble that the other never had cannot have come from it, unless it is a codec's noise.
    wider = has_more_treble(own, theirs, audible=not theirs.lossless)
    if wider and not _only_traced(heard, side):
        if not theirs.lossless and difference.fit(1 - side) is Fit.LARGER:
            return False
        return own.stated_worth > 1.5 * min(theirs.stated_worth, theirs.transcoded_worth)
    if (difference.fit(side), difference.fit(1 - side)) != (Fit.LARGER, Fit.FITS):
        return False
    # This side may still have come from the other, by way of a codec that its format hides.
    uncoded = own.bandwidth_hz > _OPUS_TOP_HZ and has_more_treble(own, theirs)
    return own.lossless and (uncoded or _only_other_is_coded(heard, side))


def _only_other_is_coded(heard: _Heard, side: int) -> bool:
    """That this side has no trace says nothing, unless the other's codec is seen to leave one."""
    assert heard.traces
    assert heard.loudest
    theirs, chunks = heard.difference.qualities[1 - side], heard.loudest[1:]
    if heard.traces[side]:
        return False
    if theirs.lossless or heard.traces[1 - side]:
        return True
    rate = heard.difference.rate
    return is_encoding_of(chunks[side], chunks[1 - side], theirs.codec, rate, heard.top_hz)


def _is_source(difference: Difference, side: int) -> bool:
    """Whether the other is this side with all its noise, and no more than its own on top."""
    if difference.fit(side) is not Fit.SMALLER:
        return False
    if difference.qualities[1 - side].lossless:
        return difference.is_dither(side) or difference.is_dither(1 - side)
    return not difference.qualities[side].lossless and difference.fit(1 - side) is Fit.FITS


def _only_traced(heard: _Heard, side: int) -> bool:
    return bool(heard.traces and heard.traces[side] > 2 * heard.traces[1 - side])


def _is_transcoded(heard: _Heard, side: int) -> bool:
    """Whether this side has been through a lossy codec besides its own, and the other has not."""
    difference = heard.difference
    own, theirs = difference.qualities[side], difference.qualities[1 - side]
    fits = difference.fit(side), difference.fit(1 - side)
    if not theirs.lossless and fits[1] is Fit.SMALLER:
        return own.stated_worth > 1.1 * theirs.stated_worth
    unexplained = fits == (Fit.LARGER, Fit.LARGER)
    return own.lossless and unexplained and _only_traced(heard, side)


def _flaws(heard: _Heard, side: int, likeness: Likeness) -> tuple[str, ...]:
    faults, other = heard.faults[side], heard.faults[1 - side]
    other_dynamics = any(section.other_dynamics for section in heard.sections)
    same = likeness is Likeness.SAME
    other_coded = same and _is_transcoded(heard, 1 - side)
    flaws = flaws_of(faults, other, other_dynamics=other_dynamics, other_coded=other_coded)
    if same and _is_transcoded(heard, side):
        flaws.add("transcoded")
    if other_dynamics and faults.quality.dynamic_range_db < other.quality.dynamic_range_db:
        flaws.add("compressed")
    return tuple(sorted(flaws))
