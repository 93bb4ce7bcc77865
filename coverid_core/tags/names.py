"""What each tag is called in each format."""

from __future__ import annotations

from typing import NamedTuple

Tags = dict[str, str | None]
"""Values by the name of their tag. None stands for no tag."""


class Keys(NamedTuple):
    id3: str
    vorbis: str
    """Also for APEv2."""
    mp4: str
    asf: str


_ITUNES = "----:com.apple.iTunes:"

# As in MusicBrainz Picard's table of tags, which most players follow.
STANDARD_TAGS = {
    "work": Keys("TXXX:WORK", "WORK", "©wrk", "WM/Work"),
    "grouping": Keys("TIT1", "GROUPING", "©grp", "WM/ContentGroupDescription"),
    "original_artist": Keys(
        "TOPE", "ORIGINALARTIST", f"{_ITUNES}ORIGINALARTIST", "WM/OriginalArtist"
    ),
}


def keys_of(name: str) -> Keys:
    """For a standard tag, or for one of our own, which is named after its field."""
    own = name.upper()
    return STANDARD_TAGS.get(name) or Keys(f"TXXX:{own}", own, f"{_ITUNES}{own}", own)
