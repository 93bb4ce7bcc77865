"""Whether a recording is live, a demo, a remix or the like, by its tags or else by its applause."""

from __future__ import annotations

import re
from collections.abc import Iterable

from coverid_core.audio.formats import AudioInfo

_MAX_TAG_CHARACTERS = 300
_WORDS = {
    "karaoke": "karaoke|backing track",
    "instrumental": "instrumentals?",
    "live": "live|unplugged|en vivo|ao vivo|en direct|in concert",
    "demo": "demos?",
    "remix": r"remix(?:es|ed)?|rmx|(?:club|dance|dub|extended) mix",
    "acoustic": "acoustic",
    "": "studio",
}
"""The take that changes a song most comes first."""
# In brackets, or after a dash or a colon, as a song or an album may be called "Live Wire".
_NOTES = re.compile(r"[(\[]([^()\[\]]*)[)\]]|(?:\s[-\u2013]|:)\s([^()\[\]]*)")
_NOT_A_NOTE = re.compile(r"\b(?:to|i|we|you|they|long|will) live\b|\blive (?:and|or|it|my|your)\b")
_LIVE_ALBUM = re.compile(
    r"^live!?$|(?<!to )\blive (?:at|in|from)\b|\b(?:unplugged|in concert|(?:en|ao) vivo)\b"
)


def take_of(copies: Iterable[AudioInfo]) -> str:
    """Empty for an ordinary recording. A compilation may leave out what another copy's tags say."""
    said = heard = ""
    for info in copies:
        heard = "live" if info.applause else heard
        title, album = (tag[:_MAX_TAG_CHARACTERS].casefold() for tag in (info.title, info.album))
        notes = [*map("".join, _NOTES.findall(title)), *map("".join, _NOTES.findall(album))]
        notes += [info.album_types.casefold(), "live" * bool(_LIVE_ALBUM.search(album))]
        said = ";".join([said, *(note for note in notes if not _NOT_A_NOTE.search(note))])
    return next(
        (take for take, words in _WORDS.items() if re.search(rf"\b(?:{words})\b", said)), heard
    )
