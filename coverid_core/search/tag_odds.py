"""How likely two tracks are to be one song, going by their tags alone."""

from __future__ import annotations

from collections.abc import Mapping, Set

from coverid_core.model import manifest
from coverid_core.model.odds import MOST_ODDS, TagOdds, log_odds
from coverid_core.search import hints
from coverid_core.search.hints import of_kind

_NUMERALS = set("0123456789ivx")
_NOTE_NAMES = set("abcdefgh")
_LEAST_MISSPELT_LETTERS = 8
_TITLE_END = (_LEAST_MISSPELT_LETTERS - 2) // 2
_TITLE_START = len("title:") + _TITLE_END


def tag_odds(a: Set[str], b: Set[str], holders: Mapping[str, int]) -> TagOdds | None:
    """The odds from two tracks' hints, or None if these suggest nothing.

    ``holders`` says how many tracks have each shared hint. The tags of a track come from one
    source and err together, so the best one counts and they do not add up.
    """
    if a.isdisjoint(b) and not _misspelt(a, b):  # as for nearly all pairs
        return None
    common = {hint for hint in a & b if holders.get(hint, 2) <= manifest.LARGEST_HINT_GROUP}

    def agree(kind: str) -> bool | None:
        own, theirs = of_kind(a, kind), of_kind(b, kind)
        return not own.isdisjoint(theirs) if own and theirs else None

    def odds_of(chance: float, hint: str = "") -> float:
        others = max(holders.get(hint, 2) - 1, 1)
        return log_odds(chance * min(manifest.RARE_HINT_OTHERS / others, 1))

    if agree(hints.ON_ALBUM) and not agree(hints.PART):
        return TagOdds(-MOST_ODDS, (), settle=True)
    if of_kind(common, hints.WORK):
        return TagOdds(log_odds(manifest.SAME_WORK_CHANCE), ("work",), settle=True)
    found: dict[str, float] = {}
    names = [(odds_of(_title_chance(hint), hint), "title") for hint in of_kind(common, hints.TITLE)]
    if not names and of_kind(a, hints.TITLE).isdisjoint(b):
        near = of_kind(common, hints.SPELLING) or _misspelt(a, b)
        names = [
            (odds_of(manifest.NEAR_SPELLING_SHARE * _title_chance(hint), hint), "similar title")
            for hint in near
        ]
    if names:
        odds, name = max(names)
        people = [kind for kind in (hints.ARTIST, hints.COMPOSER) if agree(kind)]
        odds += manifest.SAME_PERSON_ODDS * bool(people)
        odds += manifest.OTHER_COMPOSER_ODDS * (agree(hints.COMPOSER) is False)
        odds += manifest.OTHER_SONG_ODDS * (False in (agree(hints.WORK), agree(hints.LYRICS)))
        found |= dict.fromkeys([name, *people], odds)
    if shared := of_kind(common, hints.RECORDING):
        found["recording id"] = max(odds_of(manifest.SAME_ID_CHANCE, hint) for hint in shared)
    if len(shared := of_kind(common, hints.LYRICS)) >= manifest.LEAST_SHARED_PHRASES:
        found["lyrics"] = max(odds_of(manifest.SAME_ID_CHANCE, hint) for hint in shared)
    return TagOdds(max(found.values()), tuple(found)) if found else None


def _title_chance(hint: str) -> float:
    """Many songs are called "Home", and one "A Whiter Shade of Pale".

    Bytes are counted, as a character of Chinese says about as much as three letters.
    """
    (short, low), (long, high) = manifest.TITLE_CHANCES
    length = len(hint.partition(":")[2].encode(errors="replace"))
    return low + (high - low) * min(max((length - short) / (long - short), 0), 1)


def _misspelt(a: Set[str], b: Set[str]) -> set[str]:
    theirs = of_kind(b, hints.TITLE)
    return {own for own in of_kind(a, hints.TITLE) if any(_one_slip(own, t) for t in theirs)}


def _one_slip(a: str, b: str) -> bool:
    """Whether two titles differ by one letter, or by two swapped.

    Numbers, keys and a last letter do not count: those tell the parts of a series apart.
    """
    if abs(len(a) - len(b)) > 1 or min(len(a), len(b)) - len("title:") < _LEAST_MISSPELT_LETTERS:
        return False
    if a[:_TITLE_START] != b[:_TITLE_START] and a[-_TITLE_END:] != b[-_TITLE_END:]:
        return False  # as for nearly all, and much sooner than what follows would say so
    start = _equal_letters(a, b)
    end = _equal_letters(a[start:][::-1], b[start:][::-1])
    own, theirs = a[start : len(a) - end], b[start : len(b) - end]
    letters = set(own + theirs)
    if not end or letters & _NUMERALS or (len(own) == len(theirs) == 1 and letters <= _NOTE_NAMES):
        return False
    return max(len(own), len(theirs)) == 1 or (len(own) == 2 and own == theirs[::-1])


def _equal_letters(a: str, b: str) -> int:
    """How many letters the two begin with alike."""
    pairs = zip(a, b, strict=False)
    return next((place for place, (x, y) in enumerate(pairs) if x != y), min(len(a), len(b)))
