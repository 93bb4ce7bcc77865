"""Data that a remote worker keeps, so that it is sent once and from then on only named."""

from __future__ import annotations

import copyreg
import io
import pickle
import threading
from collections.abc import Container
from typing import Any, NamedTuple

from coverid_core.errors import CoveridError

MOST_KEPT_BYTES = 512 << 20
"""In each worker process. It then starts again with nothing."""


class Keepable(bytes):
    """Bytes that many tasks will need. To an executor on this machine they are ordinary ones."""

    __slots__ = ()


class NotKeptError(CoveridError):
    """The worker lacks something that was only named."""


class Parcel(NamedTuple):
    """A pickle that names its `Keepable` parts, and some or all of those by their names."""

    pickled: bytes
    parts: dict[int, bytes]

    def without(self, kept: Container[int]) -> Parcel:
        parts = {name: part for name, part in self.parts.items() if name not in kept}
        return Parcel(self.pickled, parts)


def wrap(value: object) -> Parcel:
    parts: dict[int, bytes] = {}

    def by_name(part: Keepable) -> tuple[Any, ...]:
        parts[hash(part)] = bytes(part)
        return _shelf_item, (hash(part),)

    file = io.BytesIO()
    pickler = pickle.Pickler(file)
    pickler.dispatch_table = {**copyreg.dispatch_table, Keepable: by_name}
    pickler.dump(value)
    return Parcel(file.getvalue(), parts)


class _Shelf:
    """What this process keeps. Its threads share it."""

    def __init__(self) -> None:
        self.parts: dict[int, bytes] = {}
        self._size_bytes, self._lock = 0, threading.Lock()

    def unwrap(self, parcel: Parcel) -> Any:
        """Raises `NotKeptError`."""
        with self._lock:
            if self._size_bytes > MOST_KEPT_BYTES:
                self.parts, self._size_bytes = {}, 0
            self._size_bytes += sum(map(len, parcel.without(self.parts).parts.values()))
            self.parts |= parcel.parts
            return pickle.loads(parcel.pickled)


SHELF = _Shelf()


def _shelf_item(name: int) -> bytes:
    try:
        return SHELF.parts[name]
    except KeyError:
        raise NotKeptError from None
