"""Points playlists at the keepers, and back. No other byte of a playlist changes."""

from __future__ import annotations

import codecs
import html
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote_to_bytes

from coverid_core.audio.discover import is_housekeeping
from coverid_core.cleanup import safe_files
from coverid_core.files.access import system_path

MAX_BYTES = 100_000_000
"""A larger file is no playlist, whatever its name."""

# Group 1 is one entry. Blanks and a byte-order mark are not part of it.
_LINE = rb"(?:\A\xef\xbb\xbf|\A(?!\xef\xbb\xbf)|(?<=[\r\n]))[ \t]*"
_ENTRY = rb"(\S(?:[^\r\n]*\S)?)"
_M3U = re.compile(_LINE + rb"(?!#EXT)" + _ENTRY)
_FORMATS = {
    ".m3u": _M3U,
    ".m3u8": _M3U,
    ".pls": re.compile(_LINE + rb"File\d+[ \t]*=[ \t]*" + _ENTRY, re.IGNORECASE),
    ".xspf": re.compile(rb"<location>\s*([^<\s](?:[^<]*[^<\s])?)\s*</location>"),
}
# A playlist does not say how it is encoded, so the encoding that spells a real file's name wins.
_ENCODINGS = (
    *("utf-8", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman"),
    *("cp932", "gbk", "big5", "cp949"),
)
_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_FILE_URL = re.compile(rb"file:(//(localhost)?)?(?=/)", re.IGNORECASE)


class Playlist(NamedTuple):
    path: str
    bases: tuple[str, ...] = ()
    """The folders that its relative entries may start from, the likeliest first."""
    prefix: str = ""
    """What stands before each entry, such as the address of a server."""


@dataclass
class Repointing:
    """The changes to one playlist. Entries are its bytes, read as Latin-1."""

    path: str
    changes: list[dict[str, str]]
    """In order: the ``old`` entry, the ``new`` one, and the ``spare`` file that the old one named.

    An entry that named the keeper all along is listed too, so that a restore can tell them apart.
    """

    @property
    def spares(self) -> set[str]:
        return {change["spare"] for change in self.changes} - {""}


def playlists_under(folder: str, *, recursive: bool = True) -> Iterator[str]:
    for parent, folders, names in safe_files.walk(folder):
        folders[:] = sorted(name for name in folders if recursive and not is_housekeeping(name))
        for name in sorted(names):
            if _extension(name) in _FORMATS and not is_housekeeping(name):
                yield os.path.join(parent, name)


class Repointer:
    """Works out the changes that `keepers`, from each spare path to its keeper, call for."""

    def __init__(self, keepers: Mapping[str, str]) -> None:
        self._keepers = keepers
        self._by_name: defaultdict[str, list[str]] = defaultdict(list)
        for spare in keepers:
            self._by_name[loose_name(os.path.basename(spare))].append(spare)

    def changes(self, playlist: Playlist) -> Repointing:
        """Call it while the spare files are still in place."""
        content, _ = _read(playlist.path)
        entries = _FORMATS[_extension(playlist.path)].findall(content)
        found = {entry: self._replacement(entry, playlist) for entry in set(entries)}
        targets = {change[0] for change in found.values() if change}
        changes = []
        for entry in entries:
            new, spare = found[entry] or (entry, "")
            if new in targets:
                old_text, new_text = entry.decode("latin-1"), new.decode("latin-1")
                changes.append({"old": old_text, "new": new_text, "spare": spare})
        return Repointing(playlist.path, changes)

    def _replacement(self, entry: bytes, playlist: Playlist) -> tuple[bytes, str] | None:
        """The new entry, in the manner of the old one, and the spare file that it named."""
        is_xml = _extension(playlist.path) == ".xspf"
        if is_xml:
            entry = os.fsencode(html.unescape(os.fsdecode(entry)))
        url = _FILE_URL.match(entry)
        prefix = url[0] if url else os.fsencode(playlist.prefix)
        prefix = prefix if entry.startswith(prefix) else b""
        spellings = list(_spellings(entry[len(prefix) :], is_xml or bool(url)))
        if not any(loose_name(os.path.basename(text)) in self._by_name for text, _ in spellings):
            return None
        bases = (*playlist.bases, os.path.dirname(playlist.path))
        readings = [(base, text, encode) for text, encode in spellings for base in bases]
        # An entry that names some other file exactly is not a misspelling of a spare one.
        exact = [each for each in readings if safe_files.is_taken(os.path.join(*each[:2]))]
        for base, text, encode in exact[:1] or readings:
            if spare := self._spare_at(os.path.join(base, text), exactly=bool(exact)):
                keeper = self._keepers[spare]
                new = _entry_for(keeper, None if os.path.isabs(text) else base, encode)
                return (prefix + new if new else Path(keeper).as_uri().encode()), spare
        return None

    def _spare_at(self, path: str, *, exactly: bool) -> str | None:
        for spare in self._by_name.get(loose_name(os.path.basename(path)), ()):
            if exactly:
                if safe_files.exists(path) and safe_files.same_file(path, spare):
                    return spare
            elif loose_name(os.path.realpath(path)) == loose_name(os.path.realpath(spare)):
                return spare
        return None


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

    safe_files.drop_draft(os.path.realpath(repointing.path))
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
        safe_files.write(os.path.realpath(path), data)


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


Encode = Callable[[str], bytes]


def _spellings(entry: bytes, is_url: bool) -> Iterator[tuple[str, Encode]]:
    """Each path that the entry may mean, with the way to write another path like it."""
    if b"\0" in entry or b"%00" in entry:
        return
    if is_url or b"%" in entry:
        yield os.fsdecode(unquote_to_bytes(entry)), lambda path: quote(os.fsencode(path)).encode()
    for encoding in _ENCODINGS[:1] if entry.isascii() else _ENCODINGS:
        with suppress(UnicodeError):
            text = entry.decode(encoding)
            yield text, _encoder(encoding, "/")
            if "\\" in text:
                yield text.replace("\\", "/"), _encoder(encoding, "\\")
    yield os.fsdecode(entry), os.fsencode


def _encoder(encoding: str, separator: str) -> Encode:
    return lambda path: path.replace(os.sep, separator).encode(encoding)


def _entry_for(keeper: str, base: str | None, encode: Encode) -> bytes | None:
    """None if only a URL can spell the name."""
    path = keeper
    if base is not None:
        with suppress(ValueError):  # another drive, on Windows
            path = os.path.relpath(keeper, base)
        if os.path.realpath(os.path.join(base, path)) != os.path.realpath(keeper):
            path = os.path.relpath(os.path.realpath(keeper), os.path.realpath(base))
    try:
        entry = encode(os.path.join(os.curdir, path) if path[0] in "# " else path)
    except UnicodeError:
        return None
    return entry if re.fullmatch(_ENTRY, entry) else None


def loose_name(path: str) -> str:
    """Playlists from Windows and macOS may differ from the disk in case and in accents' form."""
    return unicodedata.normalize("NFC", path).casefold()


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()
