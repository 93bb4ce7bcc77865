"""A lookup of several files, and the one line that sums it up."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from coverid_core.audio.formats import AudioInfo, Entry
from coverid_core.reports.json import skipped_files, to_json
from coverid_core.reports.lookup import lookup_lines, lookup_record
from coverid_core.reports.model import Lookup
from coverid_core.terminal import printable

_ONE_BITRATE = 1.15
"""Files of one setting vary by this much."""


class Owned(NamedTuple):
    """A recording that the library has: its best copy there, and the new one, as measured."""

    old: AudioInfo
    new: AudioInfo
    old_flaws: str = ""
    new_flaws: str = ""


class Donor(NamedTuple):
    """The track of the library that an untagged file is named after."""

    entry: Entry
    title: str
    is_duplicate: bool
    """Otherwise it is a version, and gives only the tags of the song."""

    def __str__(self) -> str:
        tags = "the tags" if self.is_duplicate else "the song's tags"
        return f'"{self.title}", with {tags} of {self.entry.path}'


@dataclass(frozen=True)
class Arrivals:
    lookups: tuple[Lookup, ...]
    skipped: Mapping[str, str]
    recordings: int
    owned: tuple[Owned, ...]
    versions: int
    """How many of the other recordings the library has another version of."""
    donors: Mapping[str, Donor] = field(default_factory=dict)
    unnamed: Mapping[str, str] = field(default_factory=dict)
    """Why each of the other untagged files takes no tags."""
    batch: int | None = None
    """The number in the journal, once the files have taken the tags of their donors."""
    in_library: bool = False
    """Whether the files that were looked up are the library's own."""

    @property
    def summary(self) -> str:
        """As in "you have 4 of these 5 recordings, as MP3 128; these are FLAC"."""
        owned, several = self.owned, self.recordings > 1
        if several:
            share = len(owned) or "none"
            line = f"you have {share} of these {self.recordings} recordings"
        elif self.in_library and not owned:
            line = "you have no other copy of this recording"
        else:
            line = f"you {'have' if owned else 'do not have'} this recording"
        if owned:
            old = _encodings(each.old for each in owned) + _flaws(each.old_flaws for each in owned)
            new = _encodings(each.new for each in owned) + _flaws(each.new_flaws for each in owned)
            line += f", as {old}; {'these are' if several else 'this is'} {new}"
        if self.versions and several:
            line += f"; you have another version of {self.versions}{' more' if owned else ''}"
        elif self.versions:
            line += ", but another version of the song"
        return line


def arrivals_output(
    arrivals: Arrivals, program: str, *, as_json: bool, one_file: bool
) -> Iterator[str]:
    """With `one_file` the matches stand alone, with no heading and no summary."""
    if as_json:
        files = list(map(lookup_record, arrivals.lookups))
        tagged = {path: donor.entry.path for path, donor in arrivals.donors.items()}
        yield to_json(
            (files[0] if one_file else {"files": files, "skipped": skipped_files(arrivals.skipped)})
            | {"recordings": arrivals.recordings, "owned": len(arrivals.owned)}
            | {"summary": arrivals.summary, "tagged": tagged if arrivals.batch else {}}
            | {"batch": arrivals.batch, "unnamed": arrivals.unnamed}
        )
        return
    for lookup in arrivals.lookups:
        if not one_file:
            yield printable(lookup.path)
        yield from (line if one_file else f"  {line}" for line in lookup_lines(lookup))
    for path, donor in arrivals.donors.items():
        verb = "named" if arrivals.batch else "--take-tags would name"
        yield printable(f"{verb} {path} {donor}")
    if arrivals.batch:
        yield f"`{program} restore {arrivals.batch}` takes that back."
    if not one_file:
        yield printable(arrivals.summary)


def _encodings(infos: Iterable[AudioInfo]) -> str:
    rates: defaultdict[str, list[int]] = defaultdict(list)
    for info in infos:
        rates[info.format].append(0 if info.lossless else round(info.bitrate / 1000))
    names = []
    for name, kilobits in sorted(rates.items(), key=lambda item: -len(item[1])):
        low, high = min(kilobits), max(kilobits)
        mean = round(sum(kilobits) / len(kilobits))
        rate = f" {low} to {high}" if high > low * _ONE_BITRATE else f" {mean}"
        names.append(name + rate if low else name)
    return " and ".join(names)


def _flaws(reasons: Iterable[str]) -> str:
    """The commonest flaw, with a count unless all have it."""
    counts = Counter(reasons)
    total, _ = counts.total(), counts.pop("", 0)
    if not counts:
        return ""
    [(reason, count)] = counts.most_common(1)
    if count == total:
        return f" ({reason})"
    return f" ({counts.total()} flawed{':' if len(counts) == 1 else ', for one:'} {reason})"
