"""Files as other programs tag them, built from the specifications without the plugin's code.

Each builder takes a random generator and the bytes of an untagged file. It returns a tagged file,
and the pieces of it that must survive byte for byte.
"""

import io
import re
import struct
import zlib

import mutagen
from mutagen.ogg import OggPage

ID3V1 = (b"TAG" + "Песня".encode("cp1251").ljust(30, b"\0") + "Группа".encode("cp1251")).ljust(
    128, b"\0"
)
LYRICS3 = b"LYRICSBEGININD0000210" + b"000021LYRICS200"

# Frames that a conversion between versions drops or rewrites, and some that nobody knows.
_FRAME_IDS = "RVAD TRDA XSOP TSOP TSOA TSOT TMOO TDRL TYER TPE1 TIT2 EQUA TSIZ PRIV GEOB NCON ZZZ9"


def noise(random, most=400):
    """Rich in the bytes that unsynchronisation escapes."""
    return bytes(random.choices(b"\xff\xff\0\xe0\xfeabcdefg", k=random.randrange(1, most)))


def synchsafe(number, width=4):
    return bytes(number >> shift & 127 for shift in range(7 * width - 7, -1, -7))


def unsynchronised(data):
    return re.sub(rb"\xff(?![\x01-\xdf])", b"\xff\0", data)


def id3_tag(random, version):
    escaped, extended = random.random() < 0.3, version > 2 and random.random() < 0.3
    footer = version == 4 and random.random() < 0.2
    plain_sizes = version < 4 or random.random() < 0.2
    frames = []
    for name in random.sample(_FRAME_IDS.split(), random.randrange(1, 9)):
        body = random.choice(
            [b"\0One\0Two/Three", b"\1" + "Группа".encode("utf-16"), b"\0" + noise(random)]
        )
        if version == 2:
            frames.append(name[:3].encode() + len(body).to_bytes(3) + body)
            continue
        body = unsynchronised(body) if escaped and version == 4 else body
        size = len(body).to_bytes(4) if plain_sizes else synchsafe(len(body))
        frames.append(name.encode() + size + bytes([0, 2 * (escaped and version == 4)]) + body)
    padding = bytes(0 if footer else random.choice([0, 3, 10, 1024]))
    header = b""
    if extended and version == 3:
        header = struct.pack(">IHII", 10, 0x8000, len(padding), zlib.crc32(b"".join(frames)))
    elif extended:
        header = b"\0\0\0\x0c\1\x20\5" + synchsafe(zlib.crc32(b"".join(frames) + padding), 5)
    if escaped and version < 4:
        header, frames = unsynchronised(header), [unsynchronised(frame) for frame in frames]
    body = header + b"".join(frames) + padding
    start = bytes([version, 0, 0x80 * escaped | 0x40 * extended | 0x10 * footer])
    tail = start + synchsafe(len(body))
    return b"ID3" + tail + body + (b"3DI" + tail if footer else b""), [b"ID3" + start, *frames]


def ape_tag(random):
    items = []
    for name in random.sample(["Artist", "MP3GAIN_UNDO", "Cover Art (Front)", "x y"], 3):
        value, flags = random.choice([(noise(random), 2), (b"One\0Two", 0), (b"fixed", 1)])
        items.append(struct.pack("<II", len(value), flags) + name.encode() + b"\0" + value)
    body, header = b"".join(items), random.random() < 0.7

    def frame(flags):
        return b"APETAGEX" + struct.pack("<IIII8x", 2000, len(body) + 32, 3, header << 31 | flags)

    return frame(1 << 29) * header + body + frame(0), items


def mp3(version):
    def build(random, bare):
        tag, pieces = id3_tag(random, version)
        ape = ape_tag(random)[0]
        rest = bare + random.choice([b"", ID3V1, ape, ape + ID3V1, ape + LYRICS3 + ID3V1])
        return tag + rest, [*pieces, rest]

    return build


def chunked(random, bare):
    order, name = ("little", b"id3 ") if bare.startswith(b"RIFF") else ("big", b"ID3 ")

    def chunk(name, data):
        return name + len(data).to_bytes(4, order) + data + bytes(len(data) % 2)

    tag, pieces = id3_tag(random, random.choice([2, 3, 4]))
    other = chunk(b"zzzz", noise(random))
    chunks = [bare[12:], other, chunk(random.choice([name, b"ID3 "]), tag)]
    body = bare[8:12] + b"".join(random.sample(chunks, 3))
    trailer = random.choice([b"", ID3V1])
    whole = bare[:4] + len(body).to_bytes(4, order) + body + trailer
    return whole, [*pieces, bare[12:], other, trailer]


def bare_dsf(audio):
    """One channel, in blocks of 4096 bytes."""
    layout = struct.pack(
        "<4sQIIIIIIQII", b"fmt ", 52, 1, 0, 1, 1, 2822400, 1, len(audio) * 8, 4096, 0
    )
    body = layout + b"data" + struct.pack("<Q", 12 + len(audio)) + audio
    return b"DSD " + struct.pack("<QQQ", 28, 28 + len(body), 0) + body


def dsf(random, bare):
    tag, pieces = id3_tag(random, random.choice([3, 4]))
    sizes = struct.pack("<QQ", len(bare) + len(tag), len(bare))
    return bare[:12] + sizes + bare[28:] + tag, [*pieces, bare[28:]]


def wavpack(random, bare):
    tag, pieces = ape_tag(random)
    trailer = random.choice([b"", ID3V1, LYRICS3 + ID3V1])
    return bare + tag + trailer, [*pieces, bare, trailer]


def _comments(random, picture_bytes=0):
    texts = [b"artist=One", b"ARTIST=Two", b"no equals sign", b"LATIN1=se\xf1or", b"EMPTY=", b""]
    texts = [*random.sample(texts, random.randrange(6)), b"ODD=" + noise(random)]
    texts += [b"PICTURE=" + b"x" * picture_bytes] * bool(picture_bytes)
    pieces = [struct.pack("<I", len(text)) + text for text in (b"vendor \xff", *texts)]
    return pieces[0] + struct.pack("<I", len(texts)) + b"".join(pieces[1:]), pieces


def flac(random, bare):
    end = 4
    while not bare[end] & 0x80:
        end += 4 + int.from_bytes(bare[end + 1 : end + 4])
    audio = bare[end + 4 + int.from_bytes(bare[end + 1 : end + 4]) :] + random.choice([b"", ID3V1])
    comments, pieces = _comments(random)
    others = [
        (2, b"riff" + noise(random)),
        (99, noise(random)),
        (1, bytes(random.choice([0, 999]))),
    ]
    blocks = random.sample([(4, comments), *others], random.randrange(5))
    blocks = [(0, bare[8:42]), *blocks]
    prefix = random.choice([b"", b"ID3\3\0\0\0\0\0\x0cTIT2\0\0\0\2\0\0\0x"])
    header = b"".join(
        bytes([kind | 0x80 * (number == len(blocks))]) + len(data).to_bytes(3) + data
        for number, (kind, data) in enumerate(blocks, 1)
    )
    kept = [piece for kind, data in blocks for piece in {1: [], 4: pieces}.get(kind, [data])]
    return prefix + b"fLaC" + header + audio, [prefix + b"fLaC", *kept, audio]


def ogg_pages(data):
    file, pages = io.BytesIO(data), []
    while file.tell() < len(data):
        pages.append(OggPage(file))
    return pages


def ogg(random, bare):
    """The comments often end close to the limit of a page, so that one more is needed."""
    first, header, *audio = ogg_pages(bare)
    opus = header.packets[0].startswith(b"OpusTags")
    comments, _ = _comments(random, random.choice([0, 9000, 150_000]))
    packet = b"OpusTags" + comments + b"\1kept" if opus else b"\3vorbis" + comments + b"\1"
    packets = [packet, *header.packets[1:]]
    if len(packet) < 1000 and random.random() < 0.7:
        room = 255 * (254 - sum(len(other) // 255 + 1 for other in packets[1:])) + 250
        header.packets = [packet.ljust(room, b"\0"), *packets[1:]]
        pages = [header]
    else:
        pages = OggPage.from_packets(packets)
    for number, page in enumerate([*pages, *audio], 1):
        page.serial, page.sequence = first.serial, number
    whole = b"".join(page.write() for page in (first, *pages, *audio))
    return whole, [packet for page in audio for packet in page.packets]


def _through_mutagen(bare, tags):
    file = io.BytesIO(bare)
    loaded = mutagen.File(file)
    loaded.update(tags)
    file.seek(0)
    loaded.save(file)
    return file.getvalue()


def mp4(random, bare):
    """Mutagen makes the room, and odd atoms are then put in it."""
    value = noise(random)
    whole = _through_mutagen(bare, {"©ART": ["One", "Two"], "©cmt": "x" * (len(value) + 18)})
    start = whole.index(b"\xa9cmt") - 4
    genre = b"\0\0\0\x1agnre\0\0\0\x12data" + bytes(8) + b"\0\x12"  # mutagen turns it into text
    unknown = struct.pack(">I4sI4s", len(value) + 16, b"zzzz", len(value) + 8, b"what") + value
    whole = whole[:start] + genre + unknown + whole[start + len(genre + unknown) :]
    return whole, [genre + unknown, b"One", b"Two"]


def asf(random, bare):
    value = noise(random)
    tags = {"WM/Genre": ["One", "Two"], "Odd": [value], "WM/Track": [7], "Title": ["Песня"]}
    return _through_mutagen(bare, tags), [value, "Песня".encode("utf-16-le"), bare[-2000:]]


BUILDERS = {
    "v22.mp3": mp3(2),
    "v23.mp3": mp3(3),
    "v24.mp3": mp3(4),
    "a.wav": chunked,
    "a.aiff": chunked,
    "a.dsf": dsf,
    "a.flac": flac,
    "a.ogg": ogg,
    "a.opus": ogg,
    "a.wv": wavpack,
    "a.wma": asf,
    "a.m4a": mp4,
    "faststart.m4a": mp4,
}
