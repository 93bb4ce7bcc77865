"""One name for each tag, what each format calls it, and what it describes.

The names are those of Vorbis comments in lower case, and follow MusicBrainz Picard's table of
tags, as most players do. A tag that is not listed here goes by its own name.
"""

from __future__ import annotations

import re
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

Tags = dict[str, str | None]
"""One text for each name. None stands for no tag."""

PICTURE = "picture"
RATING = "fmps_rating"
"""From 0 to 1."""
PLAYS = "fmps_playcount"
OTHER = "other_"
"""Before the name of a value that gave way to another."""


class Keys(NamedTuple):
    """Empty where the format has none."""

    id3: str = ""
    mp4: str = ""
    asf: str = ""
    ape: str = ""
    free: str = ""
    """The spelling in ID3's and MP4's tags of free names, if not the name in capitals."""


def _musicbrainz(words: str) -> Keys:
    return Keys(asf=f"MusicBrainz/{words}", free=f"MusicBrainz {words}")


KEYS = {
    "title": Keys("TIT2", "©nam", "Title", "Title"),
    "subtitle": Keys("TIT3", "", "WM/SubTitle"),
    "artist": Keys("TPE1", "©ART", "Author", "Artist"),
    "artists": Keys(asf="WM/ARTISTS"),
    "album": Keys("TALB", "©alb", "WM/AlbumTitle", "Album"),
    "albumartist": Keys("TPE2", "aART", "WM/AlbumArtist", "Album Artist"),
    "tracknumber": Keys("TRCK", "trkn", "WM/TrackNumber", "Track"),
    "discnumber": Keys("TPOS", "disk", "WM/PartOfSet", "Disc"),
    "discsubtitle": Keys("TSST", "", "WM/SetSubTitle"),
    "date": Keys("TDRC", "©day", "WM/Year", "Year"),
    "originaldate": Keys("TDOR", "", "WM/OriginalReleaseYear"),
    "releasedate": Keys("TDRL"),
    "genre": Keys("TCON", "©gen", "WM/Genre", "Genre"),
    "comment": Keys("COMM", "©cmt", "Description", "Comment"),
    "description": Keys("", "desc"),
    "lyrics": Keys("USLT", "©lyr", "WM/Lyrics", "Lyrics"),
    "composer": Keys("TCOM", "©wrt", "WM/Composer", "Composer"),
    "lyricist": Keys("TEXT", "", "WM/Writer"),
    "conductor": Keys("TPE3", "", "WM/Conductor"),
    "remixer": Keys("TPE4", "", "WM/ModifiedBy", "MixArtist"),
    "producer": Keys(asf="WM/Producer"),
    "work": Keys("", "©wrk", "WM/Work"),
    "movementname": Keys("MVNM", "©mvn"),
    "movement": Keys("MVIN", "©mvi"),
    "movementtotal": Keys("", "©mvc"),
    "showmovement": Keys("", "shwm"),
    "grouping": Keys("TIT1", "©grp", "WM/ContentGroupDescription"),
    "originalartist": Keys("TOPE", "", "WM/OriginalArtist"),
    "originalalbum": Keys("TOAL", "", "WM/OriginalAlbumTitle"),
    "originallyricist": Keys("TOLY", "", "WM/OriginalLyricist"),
    "originalfilename": Keys("TOFN", "", "WM/OriginalFilename"),
    "titlesort": Keys("TSOT", "sonm", "WM/TitleSortOrder"),
    "artistsort": Keys("TSOP", "soar", "WM/ArtistSortOrder"),
    "albumsort": Keys("TSOA", "soal", "WM/AlbumSortOrder"),
    "albumartistsort": Keys("TSO2", "soaa", "WM/AlbumArtistSortOrder"),
    "composersort": Keys("TSOC", "soco", "WM/ComposerSortOrder"),
    "compilation": Keys("TCMP", "cpil", "WM/IsCompilation"),
    "bpm": Keys("TBPM", "tmpo", "WM/BeatsPerMinute"),
    "initialkey": Keys("TKEY", "", "WM/InitialKey", free="initialkey"),
    "mood": Keys("TMOO", "", "WM/Mood"),
    "language": Keys("TLAN", "", "WM/Language"),
    "script": Keys(asf="WM/Script"),
    "isrc": Keys("TSRC", "", "WM/ISRC"),
    "label": Keys("TPUB", "", "WM/Publisher"),
    "catalognumber": Keys(asf="WM/CatalogNo"),
    "barcode": Keys(asf="WM/Barcode"),
    "media": Keys("TMED", "", "WM/Media"),
    "copyright": Keys("TCOP", "cprt", "Copyright"),
    "license": Keys("WCOP"),
    "website": Keys("WOAR", "", "WM/AuthorURL"),
    "url": Keys("WXXX", "©url", "WM/URL"),
    "owner": Keys("TOWN", "ownr"),
    "radiostation": Keys("TRSN", "", "WM/RadioStationName"),
    "itunesadvisory": Keys("", "rtng"),
    "itunesmediatype": Keys("", "stik"),
    "itunpgap": Keys("", "pgap"),
    "encoder": Keys("TSSE", "©too", "WM/EncodingSettings"),
    "encodedby": Keys("TENC", "©enc", "WM/EncodedBy"),
    "encodingtime": Keys("TDEN", "", "WM/EncodingTime"),
    "taggingtime": Keys("TDTG"),
    "length": Keys("TLEN"),
    "filetype": Keys("TFLT"),
    "filesize": Keys("TSIZ"),
    "musicbrainz_trackid": _musicbrainz("Track Id")._replace(id3="UFID"),
    "musicbrainz_releasetrackid": _musicbrainz("Release Track Id"),
    "musicbrainz_workid": _musicbrainz("Work Id"),
    "musicbrainz_artistid": _musicbrainz("Artist Id"),
    "musicbrainz_albumid": _musicbrainz("Album Id"),
    "musicbrainz_albumartistid": _musicbrainz("Album Artist Id"),
    "musicbrainz_albumcomment": _musicbrainz("Album Comment"),
    "musicbrainz_releasegroupid": _musicbrainz("Release Group Id"),
    "musicbrainz_discid": _musicbrainz("Disc Id"),
    "releasetype": _musicbrainz("Album Type"),
    "releasestatus": _musicbrainz("Album Status"),
    "releasecountry": _musicbrainz("Album Release Country"),
    "acoustid_id": Keys(asf="Acoustid/Id", free="Acoustid Id"),
    "acoustid_fingerprint": Keys(asf="Acoustid/Fingerprint", free="Acoustid Fingerprint"),
    "artist_credit": Keys(asf="beets/Artist Credit", free="Artist Credit"),
    "albumartist_credit": Keys(asf="beets/Album Artist Credit", free="Album Artist Credit"),
}
_SPELLINGS = {
    "albumartist": "album_artist",
    "albumartists": "album_artists,album artists,wm/albumartists",
    "tracktotal": "totaltracks,trackc",
    "disctotal": "totaldiscs,discc",
    "originaldate": "originalyear,original year,wm/originalreleasetime",
    "originalartist": "original_artist",
    "comment": "wm/comments",
    "lyrics": "unsyncedlyrics,unsynced lyrics",
    "label": "publisher,organization",
    "releasetype": "musicbrainz_albumtype",
    "releasestatus": "musicbrainz_albumstatus",
    "encodedby": "encoded_by,encoded-by,encoded by",
}
_BY_SPELLING = {
    spelling.lower(): name
    for name in {*KEYS, *_SPELLINGS}
    for keys in [KEYS.get(name, Keys())]
    # FFmpeg writes a frame that it does not know as a free tag that is named after the frame.
    for spelling in (keys.id3, keys.asf, keys.ape, keys.free, *_SPELLINGS.get(name, "").split(","))
    if spelling.lower() not in ("", "text", "author", *KEYS)
}

TOTALS = {"tracknumber": "tracktotal", "discnumber": "disctotal", "movement": "movementtotal"}
ROLES = {"arranger": "arranger", "engineer": "engineer", "producer": "producer"}
ROLES |= {"mixer": "mix", "djmixer": "DJ-mix"}
"""As ID3's list of people has them. Any other role is that of a performer."""
TOGETHER = (*TOTALS.items(), (*ROLES, "performer"))
"""Names that share one entry in some formats."""


class Scope(Enum):
    """What a tag describes."""

    FILE = "file"
    """It would be false of any other copy, or is worked out from the sound."""
    RELEASE = "release"
    RECORDING = "recording"


_OF_THE_FILE = re.compile(
    r"encode(r|dby|r_?settings|r_options)|encoding( params|time)?|taggingtime|length"
    r"|file(type|size)|(replaygain|r128|mp3gain)_\w+|itun(norm|smpb|pgap|movi)"
    r"|peakvalue|averagelevel"
    r"|accuraterip\w+|ctdb\w+confidence|acoustid_fingerprint|waveformatextensible_channel_mask"
    r"|(major|compatible)_brands?|minor_version|handler_name|vendor_id"
    r"|wmfsdk\w+|isvbr|deviceconformancetemplate|wm/(tool(name|version)|mediaclass\w+)"
    r"|cover_(set|confidence|original|kind|filled|take)"
)
_OF_THE_RELEASE = re.compile(
    r"(album|disc|release|musicbrainz_(album|release|disc)|itunes_cddb|mp4_(cn|pl|sf)id).*"
    r"|track(number|total)|(original)?date|compilation|label|catalognumber|barcode|upc|asin|media"
    r"|script|copyright|picture|cdtoc|cddb.*"
)
_LISTS = re.compile(
    r"(other_|comment|lyrics|id3_w).*|picture|genre|style|mood|performer|isrc|url|website"
    r"|syncedlyrics|description"
)


def name_of(key: str) -> str:
    """For a tag of a free name, as any format spells it."""
    return _BY_SPELLING.get(key.lower(), key.lower())


def keys_of(name: str) -> Keys:
    keys = KEYS.get(name, Keys())
    return keys._replace(free=keys.free or name.upper())


@lru_cache(1024)
def scope_of(name: str) -> Scope:
    name = name.removeprefix(OTHER)
    if _OF_THE_FILE.fullmatch(name):
        return Scope.FILE
    return Scope.RELEASE if _OF_THE_RELEASE.fullmatch(name) else Scope.RECORDING


def is_list(name: str) -> bool:
    """Whether a further value adds to the others, where otherwise it would contradict them."""
    return bool(_LISTS.fullmatch(name))
