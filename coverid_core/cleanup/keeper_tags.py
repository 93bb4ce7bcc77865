"""Gives a file the tags of its duplicate that it lacks. Nothing else in it may change."""

from __future__ import annotations

import os
import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import count
from typing import Any

import mediafile
import mutagen
from mutagen import id3
from mutagen.apev2 import APEBinaryValue, APEExtValue
from mutagen.mp4 import MP4Tags

from coverid_core.audio.formats import container_tags
from coverid_core.audio.identity import audio_key
from coverid_core.cleanup import safe_files
from coverid_core.cleanup.inheritance import inherited, is_empty
from coverid_core.errors import CoveridError
from coverid_core.files.access import system_path
from coverid_core.tags.editing import why_unwritable, write_tags
from coverid_core.tags.inventory import compare, read_inventory

_ALIASES = frozenset({"art", "date", "original_date", "synced_lyrics"})
"""Other names that mediafile has for tags, and one whose frame passes whole instead."""
_TAG_ERRORS = (mediafile.UnreadableFileError, mutagen.MutagenError, ValueError, TypeError)
_FULL_RATING = 255
_FFMPEG_FRAMES = {"TXXX:comment": "comments", "TXXX:USLT": "lyrics"}
"""Where FFmpeg, and so many a converter, puts tags that have frames of their own."""
_TEXT_FRAMES = {
    **{"TPE3": "conductor", "TPE4": "remixer", "TIT3": "subtitle", "TSOT": "titlesort"},
    **{"TSOA": "albumsort", "TOPE": "originalartist", "TOAL": "originalalbum", "TMOO": "mood"},
    **{"TOLY": "originallyricist", "TOWN": "owner", "TRSN": "radiostation", "MVNM": "movementname"},
}
"""Frames that mediafile may not know, and their usual names in other formats."""
_FRAME = "id3:"
_ID3_ONLY = re.compile(r"SYLT|TMCL|W[A-Z]{3}|COMM:[^:]|TXXX:(?![A-Za-z][\w .-]+$)", re.ASCII)
"""Frames that have no name in other formats. They pass whole, as `_FRAME` and their key."""
_CREDITS = (f"{_FRAME}TIPL", f"{_FRAME}TMCL")
"""Lists of roles and people. Those of two copies are merged."""


def _free_form(name: str) -> mediafile.MediaField:
    return mediafile.MediaField(
        mediafile.MP3DescStorageStyle(name),
        mediafile.MP4StorageStyle(f"----:com.apple.iTunes:{name}"),
        mediafile.StorageStyle(name),
        mediafile.ASFStorageStyle(name),
    )


class _File(mediafile.MediaFile):  # type: ignore[misc,unused-ignore]
    """With the tags in which players keep ratings and plays."""

    rating = _free_form("RATING")
    fmps_rating = _free_form("FMPS_RATING")
    fmps_playcount = _free_form("FMPS_PLAYCOUNT")
    play_count = _free_form("PLAY_COUNT")
    playcount = _free_form("PLAYCOUNT")


TAG_NAMES = frozenset({*mediafile.MediaFile.fields(), *_File.fields()} - _ALIASES)
_KNOWN_KEYS = {
    getattr(style, "description", "").lower() or style.key.rpartition(":")[2].lower()
    for field in (*vars(mediafile.MediaFile).values(), *vars(_File).values())
    for style in getattr(field, "_styles", ())
}
_OWN_KEY = re.compile(r"(?:TXXX:|----:com\.apple\.iTunes:)([A-Za-z][\w .-]+)", re.ASCII)
_PLAIN_KEY = re.compile(r"([A-Za-z][\w .-]+)", re.ASCII)
# What encoders, rippers and players note about one file is not true of another.
_OF_THE_FILE = re.compile(
    r"(cover|replay|mp3gain|itun|encod|cuesheet|accurate|ctdb|waveformat|id3v1|serato|traktor).*"
    r"|log|.*(md5|crc|checksum)|.*_(brands?|version|time|id)|handler_name|isvbr|wmfsdk.*"
)


def missing_tags(path: str, donor: str) -> dict[str, Any]:
    """The values that `path` would take from `donor`."""
    own, theirs = read_tags(path), read_tags(donor)
    values = {name: value for name, value in inherited(own, theirs).items() if name not in _CREDITS}
    values |= _missing_credits(own, theirs)
    if any(name.startswith(_FRAME) for name in values) and not _takes_id3(path):
        values = _as_text(values, own)
    if "title" not in theirs and (unread := _container_tags(donor)):
        return inherited(_container_tags(path) | own, unread) | values
    return values


def _missing_credits(own: Mapping[str, Any], theirs: Mapping[str, Any]) -> dict[str, Any]:
    """Frames of only the people that `own` lacks. Arrangers pass as a field of mediafile's."""
    known, frames = _people(own), {}
    for name in filter(theirs.__contains__, _CREDITS):
        new = [
            p for p in theirs[name].people if tuple(p) not in known and p[0].lower() != "arranger"
        ]
        if new:
            frames[name] = type(theirs[name])(encoding=id3.Encoding.UTF8, people=new)
    return frames


def _people(tags: Mapping[str, Any]) -> set[tuple[str, ...]]:
    return {tuple(pair) for name in _CREDITS if name in tags for pair in tags[name].people}


def _takes_id3(path: str) -> bool:
    with suppress(*_TAG_ERRORS):
        return isinstance(_File(system_path(path)).mgfile.tags, id3.ID3)
    return False


def _as_text(values: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """For a file without ID3, each whole frame becomes a text tag, or is added to its end."""
    texts: defaultdict[str, list[str]] = defaultdict(list)
    plain = {name: value for name, value in values.items() if not name.startswith(_FRAME)}
    for frame in (value for name, value in values.items() if name.startswith(_FRAME)):
        if frame.FrameID == "SYLT":
            plain |= _timed_lyrics(frame, {**own, **plain})
        elif frame.FrameID in ("TIPL", "TMCL"):
            texts["credits"] += (": ".join(pair) for pair in frame.people)
        else:
            texts[f"id3_{frame.FrameID.lower()}"].append(frame.pprint().partition("=")[2])
    for name, parts in texts.items():
        earlier = plain.get(name) or own.get(name, "")
        new = [part for part in parts if f"; {part}; " not in f"; {earlier}; "]
        if new:
            plain[name] = "; ".join(filter(None, (earlier, *new)))
    return plain


def _timed_lyrics(frame: Any, tags: Mapping[str, Any]) -> dict[str, str]:
    """Each set has a tag of its own, as two in one would be sung over each other."""
    text = "\n".join(f"[{ms // 60_000:02}:{ms % 60_000 / 1000:05.2f}]{x}" for x, ms in frame.text)
    names = (f"syncedlyrics{number if number > 1 else ''}" for number in count(1))
    name = next(name for name in names if tags.get(name, text) == text)
    return {} if name in tags or not text else {name: text}


def _container_tags(path: str) -> dict[str, Any]:
    """By mediafile's names."""
    tags = container_tags(path)
    genres = [tags.pop("genre")] if "genre" in tags else []
    return {name: value for name, value in (tags | {"genres": genres}).items() if value}


def read_tags(path: str) -> dict[str, Any]:
    """Those that have a value. A format that mediafile does not know has none."""
    try:
        file = _File(system_path(path))
        tags: dict[str, Any] = dict(_custom_tags(file)) | {
            name: getattr(file, name) for name in TAG_NAMES
        }
    except _TAG_ERRORS:
        return {}
    if isinstance(frames := file.mgfile.tags, id3.ID3):
        for key, name in _FFMPEG_FRAMES.items():
            tags[name] = tags[name] or "\n".join(map(str, frames.get(key, ())))
        for key, frame in frames.items():
            if key in _TEXT_FRAMES and _TEXT_FRAMES[key] not in TAG_NAMES:
                tags[_TEXT_FRAMES[key]] = "; ".join(map(str, frame.text))
            # Of the credits in TIPL, mediafile knows only the arranger.
            elif key == "TIPL" or (
                _ID3_ONLY.match(key) and _is_unknown(getattr(frame, "desc", "") or key)
            ):
                tags[_FRAME + key] = frame
        ratings = frames.getall("POPM")
        if stars := max((frame.rating for frame in ratings), default=0):
            tags["fmps_rating"] = tags["fmps_rating"] or f"{stars / _FULL_RATING:.2f}"
        counts = [getattr(frame, "count", 0) for frame in (*ratings, *frames.getall("PCNT"))]
        tags["fmps_playcount"] = tags["fmps_playcount"] or str(max(counts, default=0))
    return {name: value for name, value in tags.items() if not is_empty(value)}


def _custom_tags(file: _File) -> Iterator[tuple[str, str]]:
    """The text tags under names of the user's own, such as MOOD, by the name in lower case."""
    tags = file.mgfile.tags
    pattern = _OWN_KEY if isinstance(tags, id3.ID3 | MP4Tags) else _PLAIN_KEY
    for key in list(tags.keys()) if tags else ():
        name = match[1].lower() if (match := pattern.fullmatch(key)) else None
        if name and _is_unknown(name):
            if isinstance(tags[key], APEBinaryValue | APEExtValue):
                continue
            texts = (
                each.decode(errors="replace") if isinstance(each, bytes) else str(each)
                for each in getattr(tags[key], "text", tags[key])
            )
            yield name, "; ".join(texts)


def _is_unknown(name: str) -> bool:
    """Whether mediafile has no field for a tag, and it is true of any copy."""
    name = name.lower()
    return name not in _KNOWN_KEYS | _ALIASES and not _OF_THE_FILE.fullmatch(name)


def why_untaggable(path: str) -> str:
    if safe_files.is_link(path) or safe_files.status_of(path).st_nlink > 1:
        return "has another name, whose file would change too"
    if not (safe_files.is_writable(path) and safe_files.is_writable(os.path.dirname(path))):
        return "is read-only"
    try:
        _File(system_path(path))
    except _TAG_ERRORS:
        return "is of a format whose tags cannot be written"
    why = why_unwritable(path, {"cover_set": ["1"]})
    return why and f"cannot be tagged: {why}"


def add_tags(
    path: str, values: Mapping[str, Any], before_replacing: Callable[[str], None] = lambda _: None
) -> None:
    """Tag a copy, check it, pass it to `before_replacing`, and put it in the file's place.

    Raises `OSError`, and the file is then as it was.
    """
    path = system_path(path)
    before = safe_files.stamp(path)
    with safe_files.drafted(path, like=path) as draft:
        shutil.copyfile(path, draft)
        with suppress(OSError):
            shutil.copystat(path, draft)  # for the extended attributes
        try:
            _save(path, draft, values)
            _check(path, draft, values)
        except (*_TAG_ERRORS, CoveridError) as error:
            raise OSError(f"the tags of {path} cannot be written: {error}") from error
        before_replacing(draft)
        if safe_files.stamp(path) != before:
            raise OSError(f"another program is changing {path}")


def _save(path: str, draft: str, values: Mapping[str, Any]) -> None:
    file = _File(draft)
    tags = file.mgfile.tags
    # A month is stored only once there is a year, and a list must come after its first value.
    for name in sorted(values, key=lambda name: ("day" in name, "month" in name, name)):
        if name in TAG_NAMES:
            setattr(file, name, values[name])
        elif name in _CREDITS:
            _add_credits(tags, values[name])
        elif name.startswith(_FRAME):
            tags.add(values[name])
        elif isinstance(tags, id3.ID3) and (key := _frame_for(name, tags)):
            tags.add(id3.Frames[key](encoding=id3.Encoding.UTF8, text=[values[name]]))
        else:
            _free_form(name.upper()).__set__(file, values[name])
    if isinstance(tags, id3.ID3):
        _share_plays(tags, values)
    file.save()
    # mutagen has written every entry anew, so only what it added is taken.
    new = read_inventory(draft)
    added = compare(new, read_inventory(path))
    shutil.copyfile(path, draft)
    changes = {name: new.fields[name] for name in (*added.missing, *added.differing)}
    write_tags(draft, changes, repeat_hidden=True)


def _add_credits(tags: id3.ID3, frame: Any) -> None:
    """Before version 2.4, ID3 has one list for musicians and all others."""
    key = frame.FrameID if tags.version >= (2, 4) else "TIPL"
    people = list(tags[key].people) if key in tags else []
    people += [pair for pair in frame.people if pair not in people]
    tags.add(id3.Frames[key](encoding=id3.Encoding.UTF8, people=people))


def _frame_for(name: str, tags: id3.ID3) -> str | None:
    """Older versions of ID3 lack some of `_TEXT_FRAMES`."""
    key = next((key for key, known in _TEXT_FRAMES.items() if known == name), None)
    newer = ("TSOT", "TSOA", "TMOO", "TOWN", "TRSN", "MVNM")
    return None if key in newer and tags.version < (2, 4) else key


def _share_plays(tags: id3.ID3, values: Mapping[str, Any]) -> None:
    """Most players read ratings and plays from ID3's own frames."""
    if "fmps_rating" in values:
        rating = min(_FULL_RATING, max(0, round(float(values["fmps_rating"]) * _FULL_RATING)))
        if not tags.getall("POPM"):
            tags.add(id3.POPM(email="no@email", rating=rating))
    if "fmps_playcount" in values:
        tags.add(id3.PCNT(count=int(float(values["fmps_playcount"]))))


def _check(path: str, draft: str, values: Mapping[str, Any]) -> None:
    if audio_key(draft) != audio_key(path):
        raise ValueError("its audio would change")
    own, new = read_tags(path), read_tags(draft)
    if not _people(own) | _people(values) <= _people(new):
        raise ValueError("some of its credits would be lost")
    for name in own.keys() - values.keys() - set(_CREDITS):
        if _comparable(own[name]) != _comparable(new.get(name)):
            raise ValueError(f"its {name} would change")


def _comparable(value: Any) -> Any:
    return [getattr(each, "data", each) for each in value] if isinstance(value, list) else value
