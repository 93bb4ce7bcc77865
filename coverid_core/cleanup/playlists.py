"""Reads the entries of playlists, and replaces some. No other byte of a playlist changes."""

from __future__ import annotations

import codecs
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from coverid_core.files.access import system_path
from coverid_core.files.replacing import replacing

MAX_BYTES = 100_000_000
"""A larger file is no playlist, whatever its name."""

# Group 1 is one entry. Blanks and a byte-order mark are not part of it.
_LINE = rb"(?:\A\xef\xbb\xbf|\A(?!\xef\xbb\xbf)|(?<=[\r\n]))[ \t]*"
ENTRY = re.compile(rb"(\S(?:[^\r\n]*\S)?)")
_M3U = re.compile(_LINE + rb"(?!#EXT)" + ENTRY.pattern)
_FORMATS = {
    ".m3u": _M3U,
    ".m3u8": _M3U,
    ".pls": re.compile(_LINE + rb"File\d+[ \t]*=[ \t]*" + ENTRY.pattern, re.IGNORECASE),
    ".xspf": re.compile(rb"<location>\s*([^<\s](?:[^<]*[^<\s])?)\s*</location>"),
}
# In the playlists of other formats, any run of text may be an entry.
_OTHER_FORMATS = re.compile(
    r".*\.(wpl|zpl|asx|wax|b4s|smil|fpl|aimppl4?|jspf|mpcpl|dpl|vlc|kpl|audpl)|playlists?\.xml"
)
_ANY_TEXT = re.compile(rb'[^"<>|*\x00-\x1f]+')
_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


@dataclass
class Repointing:
    """The changes to one playlist. Entries are its bytes, read as Latin-1."""

    path: str
    changes: list[dict[str, str]]
    """In order: the ``old`` entry, the ``new`` one, and the ``spare`` file that the old one named.

    An entry that named the keeper all along is listed too, so that a restore can tell them apart.
    """
    bases: list[str] = field(default_factory=list)
    """The folders that its relative entries may start from."""

    @property
    def spares(self) -> set[str]:
        return {change["spare"] for change in self.changes} - {""}


def is_playlist(name: str) -> bool:
    return can_rewrite(name) or bool(_OTHER_FORMATS.fullmatch(name.lower()))


def can_rewrite(path: str) -> bool:
    return _extension(path) in _FORMATS


def is_markup(path: str) -> bool:
    return _extension(path) == ".xspf" or not can_rewrite(path)


def read_entries(path: str) -> tuple[list[bytes], bytes]:
    """The entries in order, and all the bytes. UTF-16 comes as UTF-8."""
    content, _ = _read(path)
    return _FORMATS.get(_extension(path), _ANY_TEXT).findall(content), content


def changes_for(path: str, new: Mapping[bytes, tuple[bytes, str]]) -> list[dict[str, str]]:
    """`new` has the replacement of some entries, with the spare file that each named."""
    targets = {entry for entry, _ in new.values()}
    return [
        {"old": old.decode("latin-1"), "new": entry.decode("latin-1"), "spare": spare}
        for old in read_entries(path)[0]
        for entry, spare in [new.get(old, (old, ""))]
        if entry in targets
    ]


def repoint(repointing: Repointing) -> None:
    new = {change["old"]: change["new"] for change in repointing.changes}
    _rewrite(repointing.path, lambda entry: new.get(entry, entry))


def point_back(repointing: Repointing, spares: Container[str]) -> None:
    """Undo the changes for these `spares`, and keep all that was edited since. Safe to repeat."""
    new_of = {change["old"]: change["new"] for change in repointing.changes}
    in_order: defaultdict[str, list[dict[str, str]]] = defaultdict(list)
    for change in repointing.changes:
        new_of[change["new"]] = change["new"]
        in_order[change["new"]].append(change)
    seen: Counter[str] = Counter()

    def earlier(entry: str) -> str:
        if (new := new_of.get(entry)) is None:
            return entry
        seen[new] += 1
        change = in_order[new][seen[new] - 1] if seen[new] <= len(in_order[new]) else None
        return change["old"] if change and entry == new and change["spare"] in spares else entry

    with suppress(FileNotFoundError):
        _rewrite(repointing.path, earlier)


def _rewrite(path: str, replace: Callable[[str], str]) -> None:
    def replaced(match: re.Match[bytes]) -> bytes:
        start, end = (offset - match.start() for offset in match.span(1))
        return (
            match[0][:start]
            + replace(match[1].decode("latin-1")).encode("latin-1")
            + match[0][end:]
        )

    content, wide = _read(path)
    new = _FORMATS[_extension(path)].sub(replaced, content)
    if new != content:
        data = new.decode("utf-8", "surrogatepass").encode(wide, "surrogatepass") if wide else new
        with replacing(path) as draft:
            draft.write(data)


def _read(path: str) -> tuple[bytes, str | None]:
    """The bytes. UTF-16 comes as UTF-8, with the encoding to write it back in."""
    path = system_path(path)
    if os.path.exists(path) and (not os.path.isfile(path) or os.path.getsize(path) > MAX_BYTES):
        return b"", None
    data = Path(path).read_bytes()
    if wide := _WIDE.get(data[:2]):
        with suppress(UnicodeError):
            return data.decode(wide, "surrogatepass").encode("utf-8", "surrogatepass"), wide
    return data, None


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()
