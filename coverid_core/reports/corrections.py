"""The user's corrections, as text and as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from coverid_core.audio.formats import Entry
from coverid_core.reports.json import to_json
from coverid_core.sets.corrections import Correction
from coverid_core.terminal import printable

Listed = tuple[Correction, tuple[Entry | None, ...]]
"""A correction, and a file for each of its sides, or None while the library has none."""


def correction_lines(listed: Iterable[Listed]) -> Iterator[str]:
    """One line for each correction."""
    for correction, entries in listed:
        sides = [
            f"{side.name} ({_where(entry)})"
            for side, entry in zip(correction.sides, entries, strict=True)
        ]
        yield printable(f"{correction.number:>3}  {correction.kind:8}  {correction.naming(sides)}")
        if correction.hint:
            yield printable(f"     hint: {correction.hint}")


def _where(entry: Entry | None) -> str:
    if entry is None:
        return "not found"
    return entry.path if entry.item_id is None else f"id:{entry.item_id}"


def corrections_json(listed: Iterable[Listed]) -> str:
    records = []
    for correction, entries in listed:
        tracks = [
            {"name": side.name, "path": entry and entry.path, "item_id": entry and entry.item_id}
            for side, entry in zip(correction.sides, entries, strict=True)
        ]
        records.append({"number": correction.number, "kind": correction.kind, "tracks": tracks})
        if correction.at:
            records[-1]["seconds"] = list(correction.at)
        if correction.hint:
            records[-1]["hint"] = correction.hint
    return to_json(records)


def correction_changes(added: Iterable[Correction], dropped: Iterable[Correction]) -> list[str]:
    """What a command has just done to the corrections."""
    lines = [f"Took back correction {each.number}: {each}" for each in dropped]
    for each in added:
        lines.append(f"Correction {each.number}: {each}")
        lines += [f"Hint: {each.hint}"] if each.hint else []
    return [printable(line) for line in lines] or ["You have made that correction already."]
