"""Which recording of a cover set came first, and what that makes the others.

Tags give the date of an album. For most albums that is the date of the song too. But a compilation
or a concert only shows that its artist had the song by then, perhaps decades before. So neither
makes its artist the one who covers.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from coverid_core.audio.formats import AudioInfo
from coverid_core.sets.takes import take_of

_UNDATED = (10_000, 13, 32)
_MAX_TAG_CHARACTERS = 300
_GUESTS = re.compile(r"[\s(\[](?:feat\.?|ft\.|featuring)\s.*", re.DOTALL)
# Words in the brackets of a title, or after its dash.
_NOTE = r"(?:[(\[]|\s[-\u2013]\s)[^()\[\]]*\b"
_LIVE = r"live|unplugged|en vivo|ao vivo|en direct|in concert|sessions?|bootleg"

_LATE_ALBUM_TYPE = re.compile(r"compilation|live|soundtrack|dj-mix|mixtape|remix")
_LATE_ALBUM = re.compile(
    r"\b(?:best of|very best|greatest|hits|anthology|collection|collected|essentials?|singles"
    r"|definitive|ultimate|retrospective|rarities|b-sides|box set|complete|years|éxitos|exitos"
    rf"|anniversary|reissue|re-?master\w*|{_LIVE}|concert|tour)\b|^(?:the )?(?:best|gold)$"
    r"|\b(?:19|20)\d\d\s?[-\u2013/]\s?\d\d"
)
_LATE_TITLE = re.compile(rf"{_NOTE}(?:{_LIVE}|re-?master\w*|re-?record\w*|remix\w*)\b")
_VARIOUS_ARTISTS = re.compile(r"various(?: artists)?|v\.?a\.?")
_SAYS_COVER = re.compile(rf"{_NOTE}(?:cover\s*(?:version\s*)?(?:[)\]]|$)|originally (?:\w+ )?by\b)")

_CLASSICAL_GENRE = re.compile(
    r"(?<!neo-)\b(?:classical(?! crossover)|klassik|classique|cl[aá]ss?ica|baroque(?! pop)"
    r"|(?<!rock )opera|chamber music|symphony|concerto)\b"
)
_CLASSICAL_TITLE = re.compile(
    r"\b(?:op\.|opus|bwv|hwv|woo|rv|kv|k\.|hob\.)\s?(?:\d|[ivx]+[a-z]?:)"
    r"|\b(?:symphon\w+|sinfoni\w|concerto|sonat[ae]|quartet|partita|suite|nocturne|[eé]tude)"
    r" (?:nr?o?\.? ?\d|in [a-g](?:[ -]\w+)? (?:major|minor))"
)

Recordings = Mapping[int, Sequence[AudioInfo]]
"""The tags of the copies of each recording in a set, by recording id."""


class Roles(NamedTuple):
    """The roles in one cover set, by recording id."""

    original: int | None
    """The user's choice, or else `earliest`."""
    earliest: int | None
    """The recording that came first, or None if the tags cannot show that."""
    kinds: dict[int, str]
    """``original``, ``cover`` (another artist) or ``version``, where the tags tell."""


def assign_roles(recordings: Recordings, chosen: int | None = None) -> Roles:
    """``chosen`` is the recording that the user has made the original, if any."""
    artists = {n: _artists(copies) for n, copies in recordings.items()}
    classical = _is_classical(recordings)
    first, later, contested = (None, set(), True) if classical else _order(recordings, artists)
    earliest = None if contested else first
    if chosen is not None:
        first, later = chosen, set(recordings)
    if first is None:
        return Roles(None, None, {})
    original = earliest if chosen is None else chosen
    kinds = {}
    for n in recordings:
        if n == original:
            kinds[n] = "original"
        elif classical or (artists[n] & artists[first] and original is not None):
            kinds[n] = "version"
        elif n in later and artists[n] and artists[first] and not artists[n] & artists[first]:
            kinds[n] = "cover"
    return Roles(original, earliest, kinds)


def release_date(info: AudioInfo) -> tuple[int, int, int]:
    """A sort key. A month or a day that is not known counts as later than any that is."""
    return (info.year, info.month or 13, info.day or 32) if info.year > 0 else _UNDATED


def artist_key(artist: str) -> str:
    """The same for "The Beatles", "Beatles, The" and "beatles feat. Billy Preston"."""
    text = _GUESTS.sub("", unicodedata.normalize("NFKD", artist).casefold())
    letters = "".join(filter(str.isalnum, re.sub(r"^the\s|,\s*the$|\band\b", "", text)))
    return letters or text.strip()


def _order(
    recordings: Recordings, artists: Mapping[int, set[str]]
) -> tuple[int | None, set[int], bool]:
    """The recording of the first date, those that surely follow it, and whether one may precede."""
    dates = {n: min(map(release_date, copies)) for n, copies in recordings.items()}
    covers = {
        n for n in recordings if any(_SAYS_COVER.search(_lower(c.title)) for c in recordings[n])
    }
    date, first = min(((dates[n], n) for n in dates.keys() - covers), default=(_UNDATED, 0))
    if date == _UNDATED:
        return None, set(), True
    takes = {n for n, copies in recordings.items() if take_of(copies)}
    if first in takes:  # a demo or a concert may come out before its artist's studio recording
        studio = [n for n in dates.keys() - covers - takes if artists[n] & artists[first]]
        first = min(studio, key=lambda n: (dates[n], n), default=first)
    # An artist's album track dates that artist's concerts too.
    on_time = [
        n
        for n, copies in recordings.items()
        if any(0 < copy.year == dates[n][0] and not _may_be_late(copy) for copy in copies)
    ]
    dated_artists = {key for n in on_time for key in artists[n]}
    composers = _composers(recordings)
    later, contested = set(covers), False
    for n in recordings.keys() - covers - {first}:
        if artists[first] & composers and not artists[n] & composers:
            later.add(n)
        elif n in on_time or artists[n] & dated_artists:
            if _surely_before(date, dates[n]):
                later.add(n)
        elif not artists[n] & artists[first] and any(map(_may_be_late, recordings[n])):
            contested |= n not in takes or first in takes
    # Once the first is known to have been followed, no further version takes that away.
    return first, later, contested and not later


def _surely_before(a: tuple[int, int, int], b: tuple[int, int, int]) -> bool:
    for part_a, part_b, unknown in zip(a, b, _UNDATED, strict=True):
        if part_a != part_b:
            return part_a < part_b != unknown
    return False


def _may_be_late(info: AudioInfo) -> bool:
    """Whether the artist may have recorded the song long before the date in these tags."""
    if _LATE_ALBUM_TYPE.search(_lower(info.album_types)):
        return True  # MusicBrainz gives the album's own first year as the original year
    if 0 < info.year < info.release_year:
        return False
    various = info.compilation or _VARIOUS_ARTISTS.fullmatch(_lower(info.albumartist))
    return bool(
        (various and not info.own_year)
        or _LATE_ALBUM.search(_lower(info.album))
        or _LATE_TITLE.search(_lower(info.title))
        or (info.applause and take_of([info]))
    )


def _composers(recordings: Recordings) -> set[str]:
    credits = {_lower(info.composer) for copies in recordings.values() for info in copies}
    return {artist_key(name.strip()) for text in credits for name in re.split("[;,/&]", text)}


def _is_classical(recordings: Recordings) -> bool:
    """By a title, or by most of the genres: one string quartet does not make a hit classical."""
    votes = []
    for copies in recordings.values():
        if any(_CLASSICAL_TITLE.search(_lower(info.title)) for info in copies):
            return True
        if genres := [_lower(info.genre) for info in copies if info.genre]:
            votes.append(any(map(_CLASSICAL_GENRE.search, genres)))
    return sum(votes) > len(votes) / 2


def _artists(copies: Iterable[AudioInfo]) -> set[str]:
    return {key for info in copies for key in (info.artist_id, artist_key(info.artist)) if key}


def _lower(tag: str) -> str:
    return tag[:_MAX_TAG_CHARACTERS].casefold().strip()
