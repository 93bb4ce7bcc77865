"""What the frames of an ID3v2 tag say, and the frames that say something new."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial

from mutagen.id3 import TCON

from coverid_core.tags.id3 import Frame, Id3
from coverid_core.tags.names import KEYS, PICTURE, PLAYS, RATING, ROLES, TOTALS, keys_of, name_of
from coverid_core.tags.tag import Entry, Fields, Picture, Tag, Value, printable, understood
from coverid_core.tags.values import JOINER, pair_text, picture_of, said

_NAMES = {keys.id3: name for name, keys in KEYS.items() if keys.id3}
_NAMES |= {"TYER": "date", "TORY": "originaldate", "XDOR": "originaldate", "GRP1": "grouping"}
_NAMES |= {"XSOP": "artistsort", "XSOA": "albumsort", "XSOT": "titlesort"}
_OF_THE_FILE = frozenset({"RVAD", "RVA2", "RGAD", "MLLT", "ASPI", "SEEK"})
"""Gains and tables for seeking."""
_PRIVATE_OF_THE_FILE = (b"PeakValue\0", b"AverageLevel\0", b"WM/MediaClass")
_ENCODINGS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_MUSICBRAINZ = b"http://musicbrainz.org\0"
_ROLE_NAMES = {role.lower(): name for name, role in ROLES.items()}
_STARS = {13: 1, 1: 2, 54: 3, 64: 4, 118: 5, 128: 6, 186: 7, 196: 8, 242: 9, 255: 10}
"""Half stars, by the byte that Windows and most players write. Others scale it evenly."""
_LANGUAGES = (b"eng", b"XXX", b"und", b"mul", b"mis", b"zxx")


class Id3Tag(Tag):
    """If `data` is empty, a new tag of version 2.`new_version`."""

    def __init__(self, data: bytes, new_version: int = 4) -> None:
        self._id3 = Id3(data, new_version)
        self._frames = {frame.raw: frame for frame in self._id3.frames}
        self.entries = self._entries(self._id3.frames)

    def other_parts(self) -> Iterator[Entry]:
        if rest := self._id3.rest.strip(b"\0"):
            yield Entry("a damaged part of its ID3 tag", rest)

    def render(self, entries: Sequence[Entry]) -> bytes:
        return self._id3.render([entry.raw for entry in entries])

    def repeats(self, name: str) -> bool:
        return name.partition(":")[0] in (PICTURE, "comment", "lyrics")

    def free_entries(self, name: str, texts: Sequence[str]) -> list[Entry]:
        return self._new([("TXXX", self._encoded(keys_of(name).free, *self._fitted(texts)))])

    def native_entries(self, fields: Fields, kept: Sequence[Entry]) -> list[Entry]:
        texts = {n: [v for v in values if isinstance(v, str)] for n, values in fields.items()}
        name = next(iter(fields))
        others = [self._frames[entry.raw] for entry in kept]
        if name == PICTURE:
            return self._new(list(self._pictures(fields[name], kept)))
        if name in (*ROLES, "performer"):
            return self._new(list(self._people(texts)))
        for number, total in TOTALS.items():
            if name in (number, total):
                pair = pair_text({n: values[0] for n, values in texts.items()}, number)
                return self._new([(KEYS[number].id3, self._encoded(pair))])
        try:
            return self._new(list(self._payloads(name, texts[name], others)))
        except (ValueError, OverflowError):
            return []

    def _payloads(
        self, name: str, texts: list[str], others: Sequence[Frame]
    ) -> Iterator[tuple[str, bytes]]:
        kind, _, description = name.partition(":")
        frame_id, is_old = keys_of(name).id3, self._id3.version < 4
        if kind in ("comment", "lyrics"):
            frame_id = KEYS[kind].id3
            # No two may have the same language and description.
            taken = {(each.payload or b"")[1:4] for each in others if each.id == frame_id}
            language = next((each for each in _LANGUAGES if each not in taken), b"eng")
            payload = self._encoded(description, "\n\n".join(texts))
            yield frame_id, payload[:1] + language + payload[1:]
        elif name == RATING:
            byte = {halves / 10: byte for byte, halves in _STARS.items()}.get(float(texts[0]))
            users = (f.payload for f in self._id3.frames if f.id == "POPM" and f not in others)
            user = (next(users, None) or b"no@email").partition(b"\0")[0]
            yield "POPM", user + bytes([0, byte or round(float(texts[0]) * 255)])
        elif name == "syncedlyrics":
            lines = re.findall(r"(?m)^\[(\d+):([\d.]+)\](.*)", texts[0])
            payload = b"\1XXX\2\1\xff\xfe\0\0"  # in UTF-16, timed in milliseconds
            for minutes, seconds, text in lines:
                ms = int(minutes) * 60_000 + round(float(seconds) * 1000)
                payload += f"\ufeff{text}\0".encode("utf-16-le") + ms.to_bytes(4)
            yield "SYLT", payload
        elif name == PLAYS:
            yield "PCNT", int(texts[0]).to_bytes(4)
        elif frame_id == "UFID":
            yield frame_id, _MUSICBRAINZ + texts[0].encode("ascii")
        elif frame_id.startswith("W"):
            yield frame_id, bytes(2 * (frame_id == "WXXX")) + texts[0].encode("latin-1")
        elif is_old and frame_id in ("TDRC", "TDOR"):
            if date := re.match(r"(\d{4})(?:-(\d\d)-(\d\d))?", texts[0]):
                yield "TYER" if name == "date" else "TORY", self._encoded(date[1])
                if name == "date" and date[2]:
                    yield "TDAT", self._encoded(date[3] + date[2])
        elif frame_id:  # taggers write the later frames, such as TSOP, in version 2.3 too
            yield frame_id, self._encoded(*self._fitted(texts))

    def _pictures(
        self, pictures: Sequence[Value], kept: Sequence[Entry]
    ) -> Iterator[tuple[str, bytes]]:
        taken = {v.description for e in kept for _, v in e.says or () if isinstance(v, Picture)}
        for picture in pictures:
            if isinstance(picture, Picture):
                description = picture.description
                while description in taken:  # it is what tells two pictures apart
                    description += " "
                taken.add(description)
                mime = picture.mime.encode("ascii", "replace") + b"\0"
                if self._id3.version == 2:
                    mime = b"PNG" if picture.mime.endswith("png") else b"JPG"
                text = self._encoded(description, "").removesuffix(b"\xff\xfe")
                yield (
                    "APIC",
                    text[:1] + mime + bytes([picture.kind % 256]) + text[1:] + picture.data,
                )

    def _people(self, texts: dict[str, list[str]]) -> Iterator[tuple[str, bytes]]:
        crew = [
            x for n, each in texts.items() if n in ROLES for who in each for x in (ROLES[n], who)
        ]
        players: list[str] = []
        for text in texts.get("performer", ()):
            match = re.fullmatch(r"(.+) \((.+)\)", text)
            players += [match[2], match[1]] if match else ["", text]
        lists = (
            {"TIPL": crew, "TMCL": players} if self._id3.version == 4 else {"IPLS": crew + players}
        )
        return ((frame_id, self._encoded(*each)) for frame_id, each in lists.items() if each)

    def _fitted(self, texts: Sequence[str]) -> Sequence[str]:
        """Before version 2.4 a frame has one value, and players stop reading at a null."""
        return texts if self._id3.version == 4 else [JOINER.join(texts)]

    def _encoded(self, *strings: str) -> bytes:
        if self._id3.version == 4:
            return b"\3" + "\0".join(strings).encode()
        if all(map(str.isascii, strings)):
            return b"\0" + "\0".join(strings).encode()
        return b"\1" + "\0".join(f"\ufeff{part}" for part in strings).encode("utf-16-le")

    def _new(self, payloads: Sequence[tuple[str, bytes]]) -> list[Entry]:
        return self._entries([f for each in payloads if (f := self._id3.new_frame(*each))])

    def _entries(self, frames: Sequence[Frame]) -> list[Entry]:
        date = _old_date(frames)
        return [
            Entry("a date", frame.raw, [("date", date[frame.id])])
            if frame.id in date
            else understood(_label(frame), frame.raw, partial(_read, frame, self._id3.version))
            for frame in frames
        ]


def _label(frame: Frame) -> str:
    if frame.id in ("CHAP", "CTOC"):
        return "chapters"
    owner = b""
    if frame.id in ("PRIV", "TXXX") and frame.payload:
        owner = frame.payload[frame.id == "TXXX" :].partition(b"\0")[0]
    return f"the ID3 frame {frame.id} {printable(owner) if owner.isascii() else ''}".strip()


def _old_date(frames: Sequence[Frame]) -> dict[str, str]:
    """Before version 2.4 a date is spread over three frames. Each is given the whole of it."""
    parts = {}
    for frame in frames:
        if frame.id in ("TYER", "TDAT", "TIME"):
            digits = re.sub(rb"[\0-\3\xfe\xff]", b"", frame.payload or b"").decode("latin-1")
            if frame.id in parts or not re.fullmatch(r"(?!0000)[0-9]{4}", digits):
                return {}
            parts[frame.id] = digits
    if not {"TYER", "TDAT"} <= parts.keys():
        return {}
    date = f"{parts['TYER']}-{parts['TDAT'][2:]}-{parts['TDAT'][:2]}"
    if time := parts.get("TIME"):
        date += f"T{time[:2]}:{time[2:]}"
    return dict.fromkeys(parts, date)


def _read(frame: Frame, version: int) -> Iterator[tuple[str, Value]]:
    kind, data = frame.id, frame.payload
    if data is None:
        raise ValueError(kind)
    name = _NAMES.get(kind, f"id3_{kind.lower()}")
    if (
        not data
        or kind in _OF_THE_FILE
        or (kind == "PRIV" and data.startswith(_PRIVATE_OF_THE_FILE))
    ):
        return
    if kind == "TXXX":
        description, *texts = _strings(data[0], data[1:])
        yield from said(name_of(description) or "id3_txxx", texts)
    elif kind in ("COMM", "USLT"):
        description, *texts = _strings(data[0], data[4:])
        if description.lower().startswith("itun"):
            name = description.lower()
        elif description.lower() not in ("", name, "id3v1 comment"):
            name += f":{description.lower()}"
        yield from said(name, texts)
    elif kind in ("TIPL", "TMCL", "IPLS"):
        strings = _strings(data[0], data[1:])
        for role, who in zip(strings[::2], [*strings[1::2], ""], strict=False):
            text = f"{who} ({role})" if role and role.lower() not in _ROLE_NAMES else who
            yield from said(_ROLE_NAMES.get(role.lower(), "performer"), [text])
    elif kind == "TCON":
        yield from said(name, TCON(text=_strings(data[0], data[1:])).genres)
    elif kind == "APIC":
        rest = data[4:] if version == 2 else data[1:].split(b"\0", 1)[1]
        description, image = _string(data[0], rest[1:])
        yield PICTURE, picture_of(image, rest[0], description)
    elif kind == "POPM":
        byte, *count = data.split(b"\0", 1)[1]
        yield from said(RATING, [f"{_STARS.get(byte, byte / 25.5) / 10:.2g}"])
        yield from said(PLAYS, [str(int.from_bytes(count))])
    elif kind == "PCNT":
        yield from said(PLAYS, [str(int.from_bytes(data))])
    elif kind == "UFID":
        owner, text = data.decode("ascii").split("\0", 1)
        yield from said(name if data.startswith(_MUSICBRAINZ) else f"ufid:{owner.lower()}", [text])
    elif kind == "MCDI":
        yield "cdtoc", data.hex()
    elif kind == "SYLT" and data[4] == 2:  # its times are in milliseconds
        yield from said("syncedlyrics", ["\n".join(_timed_lines(data[0], data[6:]))])
    elif kind == "WXXX":
        description, url = _string(data[0], data[1:])
        yield from said(
            f"url:{description.lower()}" if description else name, [url.decode("latin-1")]
        )
    elif kind.startswith("W"):
        yield from said(name, [data.decode("latin-1")])
    elif kind.startswith("T") or kind in _NAMES:
        yield from said(name, _strings(data[0], data[1:]))
    else:
        raise ValueError(kind)


def _timed_lines(encoding: int, data: bytes) -> Iterator[str]:
    """As the lines of an LRC file."""
    data = _string(encoding, data)[1]
    while data:
        text, rest = _string(encoding, data)
        minutes, ms = divmod(int.from_bytes(rest[:4]), 60_000)
        yield f"[{minutes:02}:{ms / 1000:06.3f}".removesuffix("0") + f"]{text.strip()}"
        data = rest[4:]


def _string(encoding: int, data: bytes) -> tuple[str, bytes]:
    """The first string, and what follows its end."""
    pattern = rb"(?s)((?:..)*?)(?:\0\0|\0?\Z)" if encoding in (1, 2) else rb"([^\0]*)\0?"
    if not (match := re.match(pattern, data)):
        raise ValueError("half a character")
    return match[1].decode(_ENCODINGS[encoding]), data[match.end() :]


def _strings(encoding: int, data: bytes) -> list[str]:
    if encoding in (1, 2) and len(data) % 2:
        data = data.removesuffix(b"\0")
    return [text.lstrip("\ufeff") for text in data.decode(_ENCODINGS[encoding]).split("\0")]
