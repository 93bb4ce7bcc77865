"""Keys from a track's tags. Tracks that share one are compared whatever the shortlist says."""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections.abc import Iterable
from pathlib import Path

from coverid_core.audio.formats import LYRICS_CHARACTERS, SongTags

TITLE, SPELLING, WORK, RECORDING, LYRICS = "title", "spelling", "work", "recording", "lyrics"
ARTIST, COMPOSER, ON_ALBUM, PART = "artist", "composer", "on album", "part"
"""The kinds of hint. The last four only say more about tracks that share another."""

_MAX_TITLE_CHARACTERS = 300
_LEAST_RESPELT_LETTERS = 7
_LYRICS_LETTERS, _PHRASE_LETTERS, _LEAST_PHRASES, _PHRASES_KEPT = 400, 16, 60, 4

_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_DASH = re.compile(r"\s[-\u2013\u2014]\s")
_GUESTS = re.compile(r"\s(?:feat\.?|ft\.|featuring)\s.*", re.DOTALL)
_ACCENTS_AND_APOSTROPHES = re.compile("[\u0300-\u036f'`\u2018\u2019]")
_NOT_ALPHANUMERIC = re.compile(r"[^\w\s]|_")
_NAME_SEPARATOR = re.compile(r"[;,/&\\\u2400\0]|\s(?:and|with|feat\.?|ft\.|featuring)\s")
_NOBODY = frozenset(
    {"various", "variousartists", "va", "unknown", "unknownartist", "artist", "noartist"}
    | {"anonymous", "anon", "traditional", "trad"}
)
_ARTICLES = frozenset({"the", "an"})
_SHORT_FORMS = {"n": "and", "u": "you", "ya": "you", "luv": "love", "nite": "night", "o": "of"}
_NUMERAL = re.compile(r"[ivx]+|.*\d.*")
_ENDING = re.compile(r"(?<=in)g$|s$")
_VOWELS_AND_DOUBLES = re.compile(r"(?<=.)[aeiouy]|(\D)(?=\1)")
_NUMBERED = re.compile(r"\d|\b(?:part|pt|[ivx]{2,})\b")

# Words that describe one release or performance of a song, not the song.
_QUALIFIER = re.compile(
    r"\b(?:a ?capp?ella|acoustic|alternate|alternative|bonus|bootleg|clean|cover|demo|deluxe|dub"
    r"|edit|edition|en vivo|ao vivo|explicit|extended|feat|featuring|from|ft|instrumental|karaoke"
    r"|live|mix|mono|original|outtake|radio|re-?record\w*|rehearsal|re-?master\w*|remix\w*|reprise"
    r"|sessions?|single|stereo|take \d+|unplugged|version|(?:19|20)\d\d)\b"
)

# A title made of these words alone is shared by tracks that have nothing else in common.
_GENERIC_WORD = re.compile(
    r"\d{1,3}|x{0,2}(?:ix|iv|v?i{0,3})|[ab]\d{0,2}"
    r"|(?:(?:audio)?track|title|titel|piste|pista|faixa|traccia|spur|cd|dis[ck]|side|part|pt|no"
    r"|chapter|movement|song|untitled|spar|spor|raita|stopa|utwor|sciezka"
    r"|曲目|音轨|트랙|トラック|трек|дорожка)\d*"
    r"|the|audio|unknown|bonus|hidden|secret|blank|silence|applause|interview|commentary|credits"
    r"|intro|introduction|outro|interlude|intermission|skit|segue|instrumental|reprise|medley|jam"
    r"|main|end|opening|ending|closing|titles|theme|prologue|epilogue|prelude|overture|finale|coda"
    r"|aria|chorale?|recitative|variation|fugue|allemande|courante|sarabande|gigue|minuet"
    r"|menuetto|scherzo|rondo|trio|allegro|allegretto|andante|andantino|adagio|largo|larghetto"
    r"|lento|presto|vivace|moderato|molto|assai|con|brio"
    r"|spirito|fuoco|poco|cantabile|sostenuto|maestoso|moto|ma|non|troppo"
)

HINTS_VERSION = f"{zlib.crc32(Path(__file__).read_bytes()):x}"
"""Changes with this file, so that stored hints are made again."""


def hints_for(tags: SongTags) -> tuple[str, ...]:
    """The keys of one file, sorted. A work's name and a title can match each other."""
    names = [words for text in (tags.title, tags.work) if text for words in _song_words(text)]
    keys = {f"{TITLE}:{''.join(words)}" for words in names}
    keys |= {f"{SPELLING}:{outline}" for words in names if (outline := _outline(words))}
    if names:
        keys |= {f"{ARTIST}:{''.join(words)}" for words in _people(tags.artist)[:1]}
        # Credits give a composer as "John Lennon", "J. Lennon" or "Lennon".
        keys |= {f"{COMPOSER}:{words[-1]}" for words in _people(tags.composer)}
    for kind, text in ((WORK, tags.work_id), (RECORDING, tags.recording_id)):
        if id_ := text[:_MAX_TITLE_CHARACTERS].strip().lower():
            keys.add(f"{kind}:{id_}")
    if tags.album and (work := tags.work_id or tags.work):
        # With another title on the same album, a track is another part of the work.
        place = f"{tags.artist} {tags.album} {work}"
        for kind, text in ((ON_ALBUM, place), (PART, without_notes(tags.title))):
            keys.add(f"{kind}:{''.join(_words(_folded(text[-_MAX_TITLE_CHARACTERS:])))}")
    keys |= {f"{LYRICS}:{phrase:x}" for phrase in _phrases(tags.lyrics)}
    return tuple(sorted(keys))


def pairs_tracks(hint: str) -> bool:
    """Whether two tracks that share this hint are worth comparing for that reason."""
    return not hint.startswith((ARTIST, COMPOSER, ON_ALBUM, PART))


def of_kind(hints: Iterable[str], kind: str) -> set[str]:
    return {hint for hint in hints if hint.startswith(kind)}


def song_names(title: str) -> set[str]:
    """The song that a title names, without case, accents, punctuation or "(live)" and the like.

    A subtitle may be given or left out, so "(I Can't Get No) Satisfaction" has two names.
    """
    return {"".join(words) for words in _song_words(title)}


def _song_words(title: str) -> list[list[str]]:
    text = _folded(title[:_MAX_TITLE_CHARACTERS])
    text = _BRACKETED.sub(lambda part: " " if _QUALIFIER.search(part[1]) else part[0], text)
    head, *tails = _DASH.split(_GUESTS.sub("", text))
    text = " ".join([head, *(tail for tail in tails if not _QUALIFIER.search(tail))])
    without_subtitle = _BRACKETED.sub(
        lambda part: part[0] if _NUMBERED.search(part[1]) else " ", text
    )
    spellings = [_words(spelling) for spelling in {text, without_subtitle}]
    return [words for words in spellings if not all(map(_GENERIC_WORD.fullmatch, words))]


def _outline(words: list[str]) -> str:
    """What stays of a title however it is spelt: "Walkin' the Dogs" and "Walking Dog" are one.

    Short words and numbers stay whole, as "Love" is not "Live" and "Part II" is not "Part III".
    """
    kept = [_SHORT_FORMS.get(word, word) for word in words if word not in _ARTICLES]
    if sum(map(len, kept)) < _LEAST_RESPELT_LETTERS:
        return ""
    stems = [word if len(word) < 4 else _ENDING.sub("", word) for word in kept]
    return "".join(
        stem if len(stem) < 5 or _NUMERAL.fullmatch(stem) else _VOWELS_AND_DOUBLES.sub("", stem)
        for stem in stems
    )


def _people(credit: str) -> list[list[str]]:
    """The words of each name in a credit, without "The"."""
    names = map(_words, _NAME_SEPARATOR.split(_folded(credit[:_MAX_TITLE_CHARACTERS])))
    kept = ([word for word in words if word not in _ARTICLES] for words in names)
    return [words for words in kept if words and "".join(words) not in _NOBODY]


def _phrases(lyrics: str) -> list[int]:
    """A few phrases from the start, picked by their hashes, so that like texts pick like ones."""
    if not lyrics:
        return []
    sung = _BRACKETED.sub(" ", _folded(lyrics[:LYRICS_CHARACTERS]))  # "[Chorus]", "[00:12.30]"
    letters = "".join(_words(sung))[:_LYRICS_LETTERS]
    phrases = {
        zlib.crc32(letters[start : start + _PHRASE_LETTERS].encode(errors="replace"))
        for start in range(len(letters) - _PHRASE_LETTERS + 1)
    }
    # A short text is a note, such as "This song is an instrumental".
    return sorted(phrases)[:_PHRASES_KEPT] if len(phrases) >= _LEAST_PHRASES else []


def _folded(text: str) -> str:
    text = unicodedata.normalize("NFKD", text).casefold()
    return unicodedata.normalize("NFC", _ACCENTS_AND_APOSTROPHES.sub("", text))


def without_notes(title: str) -> str:
    """A title as it is spelt, but for "(Live)", " - 2011 Remaster" and the like."""

    def is_note(text: str) -> bool:
        return bool(_QUALIFIER.search(text.casefold()))

    title = title[:_MAX_TITLE_CHARACTERS]
    head, *tails = _DASH.split(_BRACKETED.sub(lambda p: " " if is_note(p[1]) else p[0], title))
    text = " - ".join([head, *(tail for tail in tails if not is_note(tail))])
    return " ".join(_GUESTS.sub("", text).split()) or title


def _words(text: str) -> list[str]:
    return _NOT_ALPHANUMERIC.sub(_space_unless_mark, text.replace("&", " and ")).split()


def _space_unless_mark(match: re.Match[str]) -> str:
    # The vowel signs of Indic and Thai scripts are marks, which \w leaves out.
    return match[0] if unicodedata.category(match[0]).startswith("M") else " "
