"""Play two files against each other, and say whether one can stand in for the other.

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
from coverid_core.audio.quality import (
    DEAD_DECIBELS,
    OTHER_ONSETS,
    QUIET_PEAK_DECIBELS,
    CopyCheck,
    Likeness,
    Quality,
    has_one_channel,
    judge,
    stated_worth,
)
from coverid_core.fingerprint.aligned import Recording, aligned_chunks
from coverid_core.fingerprint.codec_traces import coded_side
from coverid_core.fingerprint.compare import difference_between, shared_onsets
from coverid_core.fingerprint.differences import Differences, differences_in
from coverid_core.fingerprint.faults import HEAVILY_CLIPPED_SHARE, Faults
from coverid_core.fingerprint.residual import Cells, cells_of, step_samples
from coverid_core.types import Features

_HIGHEST_RATE = 48_000
_CHUNKS_A_SECTION = 50
_NOTICEABLE_SECONDS = 0.25
_MAX_LACKING_SECONDS = 0.75
_MAX_BROKEN_OFF_SECONDS = 3.0
_CUT_SECONDS = 0.03
_UNHEARD_SECONDS = 3  # around each damaged place
_MIN_COMPARED_SHARE = 0.8

# The usual mismatch, in decibels.
_DECODED_DB = -59
_EXACT_DB = -48
_NO_LIKENESS_DB = -5.5
_COARSE_DB = -14
_REMASTERED_DB = -10
_CLEAN_DESPITE_DOUBT_DB = -20
_CODEC_NOISE_DB = ((56_000, _NO_LIKENESS_DB), (112_000, -8), (float("inf"), -11))
"""Up to each bitrate, the most that a codec leaves."""

_TRANSPARENT_BITRATE = 240_000
_NOISIER_LEAD = 0.07
_NOISIER_DEVIATIONS = 5
_WIDER_HZ = 750


class Sound(NamedTuple):
    """A file, and what has been measured of it."""

    path: str
    features: Features
    quality: Quality


@dataclass
class _Heard:
    """All that playing a pair has shown."""

    faults: tuple[Faults, Faults]
    rate: int
    top_hz: int
    sections: list[Differences] = field(default_factory=list)
    seconds: float = 0.0
    loudest: tuple[float, Stereo, Stereo] | None = None
    """A chunk's energy, and its samples in both copies."""

    @cached_property
    def traced_side(self) -> int | None:
        """The side that bears the trace of a codec. It takes a third of a second to find."""
        return self.loudest and coded_side(*self.loudest[1:], self.rate, self.top_hz)

    @property
    def usual_db(self) -> float:
        """The median of the sections, by their lengths."""
        ordered = sorted(self.sections, key=lambda section: section.usual_db)
        ends = np.cumsum([section.seconds for section in ordered])
        return ordered[int(np.searchsorted(ends, ends[-1] / 2))].usual_db


def check_copies(a: Sound, b: Sound) -> CopyCheck:
    """Raises `UnusableFileError` or `UnreadableFileError`."""
    own, theirs = a.quality, b.quality
    heard_whole = not (
        own.holds_more or theirs.holds_more or max(own.channels, theirs.channels) > 2
    )
    if heard_whole and own.digest == theirs.digest:
        first, second = (
            ("decoded",) if one.lossless and not other.lossless else ()
            for one, other in ((own, theirs), (theirs, own))
        )
        return CopyCheck(Likeness.IDENTICAL, "", (first, second))
    # The copy with more channels predicts the other. A fixed order gives one answer either way.
    if (has_one_channel(own), own.digest) > (has_one_channel(theirs), theirs.digest):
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
    return CopyCheck(likeness, reason, (_flaws(heard, 0), _flaws(heard, 1)))


def _play(a: Recording, b: Recording) -> _Heard:
    rates = a.quality.sample_rate, b.quality.sample_rate
    rate = min(*rates, _HIGHEST_RATE)
    # Above the narrower copy there is nothing to compare, and the resampler is not exact.
    top_hz = max(min(a.quality.bandwidth_hz, b.quality.bandwidth_hz) - 400, 3000)
    top_hz = min(top_hz, round(rate * (0.48 if rates[0] == rates[1] else 0.39)))
    heard = _Heard((Faults(a.quality), Faults(b.quality)), rate, top_hz)

    def chunk_cells() -> Iterator[tuple[Cells, NDArray[np.float64]]]:
        for start, offset, own, theirs in aligned_chunks(a, b, rate):
            heard.seconds += own.shape[1] / rate
            heard.faults[0].even_out(own, theirs, b.quality.level_db, start, rate)
            heard.faults[1].even_out(theirs, own, a.quality.level_db, start + offset, rate)
            cells = cells_of(own, theirs, rate, top_hz)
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

    sounding = min(q.sound_seconds[1] - q.sound_seconds[0] for q in qualities)
    excused = 1 + _UNHEARD_SECONDS * sum(len(q.damage_seconds) for q in qualities)
    if not heard.sections or heard.seconds < max(
        _MIN_COMPARED_SHARE * sounding, sounding - excused
    ):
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
    worth = min(map(stated_worth, qualities))
    coarse = worth <= _CODEC_NOISE_DB[0][0]
    # These upset a fingerprint. Without one of them, it has heard what a filter can do, such as
    # taking out the voice in the centre.
    if doubt and not (
        coarse or any(f.clipped or f.quality.balance_db > DEAD_DECIBELS for f in heard.faults)
    ):
        return Likeness.EDITED, doubt
    if (qualities[0].channels > 2) != (qualities[1].channels > 2):
        return Likeness.MASTER, "one is in surround"
    # A mix to one channel changes the tone too.
    same_channels = has_one_channel(qualities[0]) == has_one_channel(qualities[1])
    if same_channels and any(section.other_tone for section in heard.sections):
        return Likeness.MASTER, "their tone differs"
    if doubt and usual_db > _CLEAN_DESPITE_DOUBT_DB:
        return Likeness.UNCHECKED, "one is too coarsely encoded to be sure"
    if usual_db > next(most for bitrate, most in _CODEC_NOISE_DB if worth <= bitrate):
        return Likeness.UNCHECKED, "they differ more than their encodings explain"
    if _either_may_be_the_source(heard):
        return Likeness.UNCHECKED, "they differ faintly, and either may be the original"
    return Likeness.SAME, ""


def _either_may_be_the_source(heard: _Heard) -> bool:
    """Whether two lossless copies differ, and nothing shows which of them has lost something."""
    qualities = [faults.quality for faults in heard.faults]
    if not heard.sections or heard.usual_db <= _EXACT_DB or not all(q.lossless for q in qualities):
        return False
    flaws = {flaw for judgement in judge(qualities) for flaw in judgement.flaws}
    clipped = any(faults.clipped for faults in heard.faults)
    return not (clipped or flaws & {"transcoded", "muffled", "quiet"}) and _noisier(heard) is None


def _noisier(heard: _Heard) -> int | None:
    """The side, 0 or 1, that is the other with a codec's noise added, if that is clear."""
    sections = heard.sections
    if not sections or heard.usual_db < _EXACT_DB or any(s.other_dynamics for s in sections):
        return None
    qualities = [faults.quality for faults in heard.faults]
    valleys = sum(section.valleys for section in sections)
    lead = sum(section.filled for section in sections) - valleys / 2
    clearness = abs(lead) / max(_NOISIER_LEAD * valleys, _NOISIER_DEVIATIONS * valleys**0.5, 1)
    side = int(lead > 0)
    # Coarse coding also empties valleys, and the source then seems the noisier.
    wider = qualities[side].bandwidth_hz > qualities[1 - side].bandwidth_hz + _WIDER_HZ
    if wider or heard.usual_db > _COARSE_DB:
        clearness = 0
    # Another tone, or the rounding of a very quiet copy, wipes out a trace that both would have.
    traceable = all(q.lossless and q.peak_db > QUIET_PEAK_DECIBELS for q in qualities)
    if traceable and not any(s.other_tone for s in sections) and heard.traced_side is not None:
        # The copy with the trace may be the other's source, by way of a codec that leaves none.
        return None if side != heard.traced_side and clearness > 0.6 else heard.traced_side
    # A codec's noise is in every band.
    if clearness <= 1 or any(section.cleanest_db < heard.usual_db - 25 for section in sections):
        return None
    # A lossless copy is not doubted for noise that the other's own encoding may have caused.
    return None if stated_worth(qualities[1 - side]) < _TRANSPARENT_BITRATE else side


def _flaws(heard: _Heard, side: int) -> tuple[str, ...]:
    faults, other = heard.faults[side], heard.faults[1 - side]
    own, theirs = faults.quality, other.quality
    compressed = any(section.other_dynamics for section in heard.sections)
    # No such encoding comes this close to its source. So the lossless copy was made from it.
    decoded = own.lossless and stated_worth(theirs) < _TRANSPARENT_BITRATE
    found = {
        "decoded": decoded and bool(heard.sections) and heard.usual_db < _DECODED_DB,
        "compressed": compressed and own.peak_db - own.level_db < theirs.peak_db - theirs.level_db,
        "inexact": not compressed and _either_may_be_the_source(heard),
        "truncated": faults.lacking_seconds > _NOTICEABLE_SECONDS and not own.damage_seconds,
        "dropouts": faults.dropouts > 0,
        # A limiter touches the ceiling too, but by design.
        "clipped": faults.clipped and (own.clipped_share > HEAVILY_CLIPPED_SHARE or not compressed),
        "transcoded": _noisier(heard) == side
        and own.peak_db > QUIET_PEAK_DECIBELS
        and not faults.clipped,
    }
    return tuple(name for name, present in found.items() if present)
