"""Which playlist entries name a file, and how to name another file in the same manner."""

from __future__ import annotations

import html
import logging
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote_to_bytes

from coverid_core.cleanup import playlists, safe_files
from coverid_core.errors import CoveridError
from coverid_core.files.access import file_identity
from coverid_core.files.text import encoding_of

_log = logging.getLogger("coverid_core")

_FILE_URL = re.compile(rb"file:(//(localhost)?)?(?=/)", re.IGNORECASE)
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_ENTRIES_TO_CHECK_A_GUESS = 20

Spell = Callable[[str], bytes]
"""Writes a path as some entry does."""


class Playlist:
    """`bases` are the folders that its relative entries may start from, the likeliest first."""

    def __init__(self, path: str, bases: Sequence[str]) -> None:
        self.path, self.bases = path, list(dict.fromkeys(bases))
        self.entries: list[bytes] = []
        self.encoding = "utf-8"
        try:
            self.entries, content = playlists.read_entries(path)
        except OSError as error:
            _log.warning("the playlist %s cannot be read: %s", path, error.strerror)
            return
        if not content.isascii():
            with suppress(CoveridError):
                self.encoding = encoding_of(content).lower().removesuffix("-sig")

    @cached_property
    def proven_encoding(self) -> str:
        """A code page is a guess until it has spelt the name of a real file."""
        texts = (e.decode(self.encoding, "replace") for e in self.entries if not e.isascii())
        proven = self.encoding == "utf-8" or any(
            safe_files.exists(os.path.join(base, text.replace("\\", "/")))
            for text in islice(texts, _ENTRIES_TO_CHECK_A_GUESS)
            for base in self.bases
        )
        return self.encoding if proven else "ascii"

    def spellings(self, entry: bytes) -> Iterator[tuple[bytes, str, Spell]]:
        """Each path that an entry may mean, after its prefix, with the way to write one like it."""
        is_markup = playlists.is_markup(self.path)
        if is_markup:
            entry = os.fsencode(html.unescape(os.fsdecode(entry)))
        prefix = url[0] if (url := _FILE_URL.match(entry)) else b""
        entry = entry[len(prefix) :]
        if b"\0" in entry or b"%00" in entry:
            return
        if prefix or is_markup or b"%" in entry or b"://" in entry:
            text = os.fsdecode(unquote_to_bytes(entry)).replace("\\", "/")
            yield prefix, text, _quoted
        for encoding in dict.fromkeys((self.encoding, "utf-8")):
            with suppress(UnicodeError):
                text = entry.decode(
                    encoding, "surrogateescape" if encoding == "utf-8" else "strict"
                )
                for separator in ("/", "\\") if "\\" in text else ("/",):
                    spell = self._speller(None if entry.isascii() else encoding, separator)
                    yield prefix, text.replace(separator, "/"), _quoted if is_markup else spell

    def _speller(self, encoding: str | None, separator: str) -> Spell:
        def spell(path: str) -> bytes:
            return path.replace(os.sep, separator).encode(encoding or self.proven_encoding)

        return spell


class Mention(NamedTuple):
    """An entry that names a file."""

    playlist: Playlist
    entry: bytes
    spell: Spell | None
    """None if the entry may name the file, but cannot be read well enough to tell."""
    prefix: bytes = b""
    start: str = ""
    """The folder from which the entry goes on after its prefix. Empty for an absolute path."""
    foreign: bool = False
    """The prefix is how another machine knows that folder."""

    def replacement(self, keeper: str) -> bytes | None:
        """The entry that names `keeper` instead. None if there is no way to write one."""
        if not (self.spell and playlists.can_rewrite(self.playlist.path)):
            return None
        path = _from(self.start, keeper) if self.start else keeper
        if self.foreign and not Path(keeper).is_relative_to(self.start):
            return None
        with suppress(UnicodeError):
            dot = os.curdir + os.sep if path[0] in "# " and not self.prefix else ""
            if playlists.ENTRY.fullmatch(entry := self.prefix + self.spell(dot + path)):
                return entry
        return None if self.foreign else Path(keeper).as_uri().encode()


class Mentions:
    """Entries are looked up on the disk only when a file of their name is asked about."""

    def __init__(self, lists: Iterable[Playlist], roots: Sequence[str]) -> None:
        self._roots = roots
        self._by_name: defaultdict[str, list[tuple[Playlist, bytes]]] = defaultdict(list)
        self._found: defaultdict[object, list[Mention]] = defaultdict(list)
        for playlist in lists:
            for entry in set(playlist.entries):
                texts = (text for _, text, _ in playlist.spellings(entry))
                for name in {_outline(text.rpartition("/")[2]) for text in texts}:
                    self._by_name[name].append((playlist, entry))

    def of(self, path: str) -> list[Mention]:
        for playlist, entry in self._by_name.pop(_outline(os.path.basename(path)), ()):
            for key, mention in self._resolve(playlist, entry):
                self._found[key].append(mention)
        keys = (file_identity(path), loose_name(path), _outline_of_end(path)) if self._found else ()
        return [mention for key in keys for mention in self._found.get(key, ())]

    def _resolve(self, playlist: Playlist, entry: bytes) -> list[tuple[object, Mention]]:
        """An entry that names a file exactly is not a misspelling of any other."""
        spellings = list(playlist.spellings(entry))
        readings = [
            (os.path.join(base, text), Mention(playlist, entry, spell, prefix, start))
            for prefix, text, spell in spellings
            for base in playlist.bases
            for start in ["" if os.path.isabs(text) else base]
        ]
        readings += [
            reading
            for _, text, spell in spellings
            for reading in self._foreign(playlist, entry, text, spell)
        ]
        for path, mention in readings:
            if identity := file_identity(path):
                return [(identity, mention)]
        loose: dict[object, Mention] = {
            loose_name(os.path.normpath(path)): mention for path, mention in reversed(readings)
        }
        if readings and not entry.isascii() and playlist.proven_encoding == "ascii":
            loose[_outline_of_end(readings[0][0])] = Mention(playlist, entry, None)
        return list(loose.items())

    def _foreign(
        self, playlist: Playlist, entry: bytes, text: str, spell: Spell
    ) -> Iterator[tuple[str, Mention]]:
        """The entry as another machine's name for a file: a drive, a share, a mount or a server."""
        parts = text.split("/")
        above = map(str, Path(playlist.path).parents)
        mounts = [*self._roots, *(f for f in above if f.startswith(tuple(self._roots)))]
        for cut in range(1, len(parts)):
            rest = parts[cut:]
            # Counted from the end, where both spellings have the same separators.
            ends = [match.end() for match in re.finditer(rb"[/\\]", entry)][-len(rest) :]
            for mount in dict.fromkeys(mounts) if ends and os.pardir not in parts else ():
                # A bare name could be that of a file in any folder.
                top = parts[cut - 1]
                if (
                    rest[1:]
                    or top[1:] in ("", ":")
                    or top.lower() in ("music", Path(mount).name.lower())
                ):
                    mention = Mention(playlist, entry, spell, entry[: ends[0]], mount, foreign=True)
                    yield os.path.join(mount, *rest), mention


def loose_name(path: str) -> str:
    """Playlists from Windows and macOS may differ from the disk in case and in accents' form."""
    return unicodedata.normalize("NFC", path).casefold()


def _outline(name: str) -> str:
    """What stays of a name in a wrong encoding."""
    return (
        name.lower()
        if name.isascii()
        else _NOT_ASCII.sub("?", unicodedata.normalize("NFC", name)).lower()
    )


def _outline_of_end(path: str) -> tuple[str, ...]:
    return tuple(map(_outline, Path(path).parts[-2:]))


def _quoted(path: str) -> bytes:
    return quote(os.fsencode(path.replace(os.sep, "/"))).encode()


def _from(base: str, target: str) -> str:
    path = target
    with suppress(ValueError):  # another drive, on Windows
        path = os.path.relpath(target, base)
    if os.path.realpath(os.path.join(base, path)) != os.path.realpath(target):
        path = os.path.relpath(os.path.realpath(target), os.path.realpath(base))
    return path
