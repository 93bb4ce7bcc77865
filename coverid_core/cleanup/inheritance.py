"""What a keeper takes over from a spare copy. One rule serves a file's tags and beets' fields."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from coverid_core.cleanup.folder_albums import VARIOUS, album_title
from coverid_core.cleanup.placeholders import is_placeholder
from coverid_core.tags.inventory import holds

Values = Mapping[str, tuple[Any, ...]]

COUNTS = frozenset({"play_count", "playcount", "plays", "skip_count", "fmps_playcount"})
"""Each copy was played on its own, so these add up."""
MOMENTS = {"last_played": max, "last_skipped": max, "added": min}
OTHER = "other_"
"""Before the name of a value that gave way to that of a keeper which the user chose."""

_TYPOGRAPHY = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2013\u2014", "''\"\"---")


class Terms(NamedTuple):
    """How a spare copy stands to its keeper."""

    same_release: bool = True
    """Or one of the two names no release."""
    chosen: bool = False
    """The user wants the keeper, so where the two disagree its values come first."""


class Vocabulary(NamedTuple):
    """What the names of tags, or those of fields, mean."""

    of_release: Callable[[str], bool]
    is_list: Callable[[str], bool]


@dataclass
class Bequest:
    values: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    """All the values that the keeper is to have under each name that changes."""
    dropped: list[str] = field(default_factory=list)
    """The names that are about another release."""
    conflicts: list[str] = field(default_factory=list)
    """Each name of which the two have different values, with those values."""


def bequest(own: Values, lacking: Values, vocabulary: Vocabulary, terms: Terms) -> Bequest:
    """`own` is what the keeper has, and `lacking` what only the spare copy has."""
    result = Bequest()
    for name, values in lacking.items():
        mine = _real(name, own.get(name, ()))
        # A song may well be called "Untitled", and that is better than no title.
        theirs = values if name == "title" and name not in own else _real(name, values)
        if not theirs:
            continue
        if vocabulary.of_release(name) and not terms.same_release:
            result.dropped.append(name)
        elif merged := _merged(name, mine, theirs, vocabulary.is_list(name)):
            if merged != mine:
                result.values[name] = merged
        elif terms.chosen:
            earlier = own.get(OTHER + name, ())
            if new := [str(value) for value in theirs if str(value) not in earlier]:
                result.values[OTHER + name] = (*earlier, *new)
        else:
            result.conflicts.append(f"{name} is {shown(theirs)}, the keeper's {shown(mine)}")
    return result


def same_release(a: Values, b: Values) -> bool:
    """False only where the tags of two files show that they are from two releases."""

    def text(tags: Values, name: str) -> str:
        return next((_plain(name, value) for value in _real(name, tags.get(name, ()))), "")

    def differ(name: str) -> bool:
        return len({text(a, name), text(b, name)} - {""}) > 1

    if any(map(differ, ("album", "albumartist", "musicbrainz_albumid"))):
        return False
    # Artists and compilations both have a "Greatest Hits", and not every tagger marks the latter.
    various = {text(t, "compilation") == "1" or text(t, "albumartist") in VARIOUS for t in (a, b)}
    named = text(a, "album") and text(b, "album")
    numbers = {text(tags, "tracknumber").lstrip("0") for tags in (a, b)}
    return not (named and len(various) > 1 and (len(numbers) > 1 or numbers == {""}))


def uninherited(name: str, before: Any, after: Any, now: Any) -> Any:
    """A field's value once its inheritance is taken back. Later edits and plays stay."""
    if now == after:
        return before
    if name in COUNTS and now is not None:
        with suppress(TypeError, ValueError, OverflowError):
            if _count(now) >= _count(after):
                return type(now)(_count(now) - _count(after) + _count(before))
    return now


def shown(values: tuple[Any, ...]) -> str:
    text = " ".join(", ".join(map(str, values)).split())
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


def _merged(
    name: str, mine: tuple[Any, ...], theirs: tuple[Any, ...], is_list: bool
) -> tuple[Any, ...]:
    """Values that say all that both say. Empty if there are none."""
    if not mine:
        return theirs
    with suppress(TypeError, ValueError, OverflowError):
        if name in COUNTS:
            return (type(mine[0])(_count(mine[0]) + _count(theirs[0])),)
        if name in MOMENTS:
            return (MOMENTS[name](mine[0], theirs[0], key=float),)
    known = {_plain(name, value) for value in mine}
    new = tuple(value for value in theirs if _plain(name, value) not in known)
    if is_list or not new:
        return mine + new
    fuller = tuple(map(str, theirs))  # such as a whole date for a year
    return theirs if all(holds(name, fuller, str(value)) for value in mine) else ()


def _real(name: str, values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(value for value in values if not is_placeholder(name, value))


def _plain(name: str, value: Any) -> Any:
    """Without what taggers merely spell in different ways."""
    if not isinstance(value, str | int | float):
        return value
    text = unicodedata.normalize("NFKC", str(value)).translate(_TYPOGRAPHY)
    return re.sub(r"\s+", " ", album_title(text) if name == "album" else text).strip().casefold()


def _count(value: Any) -> int:
    return int(float(value or 0))
