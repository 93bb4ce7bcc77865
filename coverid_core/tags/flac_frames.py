"""Finds out whether anything follows the last frame of a FLAC stream, whose size nothing states."""

from __future__ import annotations

import re
from functools import cache
from typing import BinaryIO

from coverid_core.tags.tag import read_at

_SYNC = re.compile(rb"\xff[\xf8\xf9]")


def ends_in_a_frame(file: BinaryIO, stream_info: bytes, start: int, end: int) -> bool:
    """Whether the bytes end with a frame, or break off in one. Each ends with its checksum."""
    largest = int.from_bytes(stream_info[7:10]) or 1 << 17
    start = max(start, end - 2 * largest)
    tail = read_at(file, start, max(0, end - start))
    table = _crc_table()
    for sync in reversed([match.start() for match in _SYNC.finditer(tail)][-8:]):
        crc = 0
        for at, byte in enumerate(tail[sync : sync + largest], sync + 1):
            crc = (crc << 8 & 0xFFFF) ^ table[crc >> 8 ^ byte]
            if not crc and (at == len(tail) or _is_cut_frame(tail[at:], stream_info)):
                return True
    return not tail


def _is_cut_frame(data: bytes, stream_info: bytes) -> bool:
    """Whether these bytes begin a frame that is not the last, by the stated count of samples."""
    if not _SYNC.match(data) or len(data) < 12:
        return bool(_SYNC.match(data))
    width = max(1, 8 - (data[4] ^ 0xFF).bit_length())  # the number is coded as in UTF-8
    number = data[4] & (0x7F if width == 1 else 0x7F >> width)
    for byte in data[5 : 4 + width]:
        number = number << 6 | byte & 0x3F
    block, total = int.from_bytes(stream_info[2:4]), int.from_bytes(stream_info[13:18]) % (1 << 36)
    return (number if data[1] & 1 else number * block) + block < total


@cache
def _crc_table() -> list[int]:
    table = []
    for byte in range(256):
        crc = byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x8005 if crc & 0x8000 else 0)) & 0xFFFF
        table.append(crc)
    return table
