"""The names that rippers and players give to what they could not identify."""

from __future__ import annotations

import re

_TRACK = (
    r"(audio ?)?(track|title|titel|piste|pista|faixa|traccia|spur|spår|spor|raita|stopa|utwór"
    r"|ścieżka|曲目|音轨|트랙|トラック|трек|дорожка)"
)
_UNKNOWN = (
    r"(unknown|unbekannte[rs]?|onbekende?|okänd|okänt|неизвестный|no|new)"
    r" (artist|album|title|disc|cd|genre|interpret|künstler|titel|artiest|исполнитель|альбом)"
    r"|(artiste|artista|interprète|intérprete|[aá]lbum|titre|genre) "
    r"(inconnu|desconocido|desconhecido|sconosciuto)"
    r"|unknown|untitled|audio cd"
)
_ANY = re.compile(rf"[<\[(]?({_UNKNOWN})[>\])]?( ?\([\d\W_]+[ap]?m?\)| \d{{1,3}})?")
_TITLE = re.compile(rf"(\d+\W+)?{_TRACK}[ _-]*(no\.?)? ?\d{{1,3}}|0\d")
_NAMES = frozenset({"title", "artist", "artists", "album", "albumartist", "albumartists"})
_GENRES = frozenset({"genre", "genres"})


def is_placeholder(name: str, value: object) -> bool:
    """Whether this value of a tag or a field only stands in for one that is not known."""
    if not isinstance(value, str) or not (name in _NAMES or name in _GENRES):
        return False
    text = value.strip().casefold()
    return bool(_ANY.fullmatch(text) or (name == "title" and _TITLE.fullmatch(text)))
