"""Reports for a terminal. Every line is safe to print, whatever the tags and names hold."""

from __future__ import annotations

from collections.abc import Iterator

from coverid_core.reports import wording
from coverid_core.reports.model import Comparison, File, Report, best_named, first_year, spare_bytes
from coverid_core.reports.tracklist import played_line
from coverid_core.sets.reasons import why
from coverid_core.sets.takes import take_of
from coverid_core.terminal import printable

_MOST_NEAR_MISSES = 10


def set_lines(report: Report) -> Iterator[str]:
    """Each cover set, with a blank line between two."""
    for position, cover_set in enumerate(report.sets):
        if position:
            yield ""
        versions = wording.counted(len(cover_set.recordings), "version")
        yield printable(f"Set {cover_set.id}: {cover_set.title} ({versions})")
        for copies in cover_set.recordings:
            best, *others = copies
            yield printable(_version_line(copies))
            yield f"        {printable(best.path)}"
            for copy in others:
                yield f"        {printable(copy.path)} (duplicate)"
        for container, song in report.also_played_in(cover_set):
            yield f"  The song is {played_line(container.file.path, song.seconds)}"


def _version_line(copies: tuple[File, ...]) -> str:
    file, year = best_named(copies), first_year(copies)
    sure = "" if file.confidence is None else wording.percentage(file.confidence)
    id_ = f"id:{file.item_id}  " if file.item_id else ""
    dated = f" ({year})" if year else ""
    note = ", ".join(filter(None, (file.original or file.kind, take_of(c.info for c in copies))))
    reason = f": {file.why}" if file.why else ""
    return f"  {sure:>4}  {id_}{file.name}{dated}{f' [{note}]' if note else ''}{reason}"


def near_miss_lines(report: Report, review_command: str) -> Iterator[str]:
    """The likeliest pairs that were not linked, after a blank line if there are sets."""
    if not report.near_misses:
        return
    if report.sets or report.containers:
        yield ""
    yield f"Near misses, not linked (`{review_command}` plays them and takes your verdict):"
    for match in report.near_misses[:_MOST_NEAR_MISSES]:
        likely = wording.percentage(match.link.confidence)
        yield printable(f"  {likely:>4}  {match.a.name} and {match.b.name} ({why(match.link)})")
        for file in (match.a, match.b):
            yield f"        {f'id:{file.item_id}  ' if file.item_id else ''}{printable(file.path)}"
    if (others := len(report.near_misses) - _MOST_NEAR_MISSES) > 0:
        yield f"  and {others:,} more, which --json lists"


def duplicate_lines(report: Report) -> Iterator[str]:
    """Each recording that has several copies, best first, and then the space they take."""
    for copies in report.duplicates:
        spare = wording.disk_space(spare_bytes(copies))
        yield printable(
            f"Duplicates: {best_named(copies).name} ({len(copies)} copies, {spare} spare)"
        )
        width = max(len(wording.encoding(file.info)) for file in copies)
        for position, file in enumerate(copies):
            yield printable(
                f"  {standing(file, position):5}  {wording.encoding(file.info):{width}}"
                f"  {wording.clock(file.info.length_seconds):>5}"
                f"  {wording.disk_space(file.info.size_bytes):>8}  {file.path}"
            )
            if file.reason:
                yield f"         {printable(file.reason)}"
        yield ""
    for kept, spare in report.duplicate_albums:
        yield printable(f"Whole album: every track of {spare} is also on {kept}")
    if not report.duplicates:
        return
    files = sum(file.spare for copies in report.duplicates for file in copies)
    space = wording.disk_space(sum(map(spare_bytes, report.duplicates)))
    freed = f"Keeping only the best copies would free {space} in {wording.counted(files, 'file')}."
    yield freed if files else "None of these copies is spare."


def standing(file: File, position: int) -> str:
    """What to do with the copy at this position among its duplicates."""
    return "spare" if file.spare else "keep" if position else "best"


_VERDICTS = {
    "duplicate": "the same recording",
    "version": "two versions of one song",
    "contains": "A holds several songs, and B is one of them",
    "contained": "B holds several songs, and A is one of them",
    "overlap": "each holds several songs, and they share some music",
    "unrelated": "too little sign that they are one song",
}


def comparison_lines(comparison: Comparison, name_a: str, name_b: str) -> Iterator[str]:
    yield f"{comparison.verdict}: {_VERDICTS[comparison.verdict]}"
    if comparison.reason:
        yield f"  as copies   {comparison.reason}"
    yield f"  A           {printable(name_a)}"
    yield f"  B           {printable(name_b)}"
    yield f"  confidence  {wording.percentage(comparison.confidence)}"
    yield f"  score       {comparison.score:.2f}"
    if comparison.evidence.words is not None:
        yield f"  words       {comparison.evidence.words:.2f}"
    if comparison.why:
        yield f"  why         {comparison.why}"
    # Any two tracks have a best passage, key and tempo: between strangers they mean nothing,
    # nor where only the words are the same.
    words_only = comparison.evidence.words and comparison.score < 1
    if comparison.verdict != "unrelated" and not words_only:
        yield f"  key of B    {wording.key_change(comparison.key_shift)}"
        yield f"  tempo of B  {wording.tempo_change(comparison.tempo_ratio)}"
        if comparison.a_seconds[1] > comparison.a_seconds[0]:
            yield (
                f"  passage     {wording.passage(comparison.a_seconds)} of A,"
                f" {wording.passage(comparison.b_seconds)} of B"
            )
